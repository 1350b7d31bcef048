package io.plinth.itest.support;

import io.plinth.itest.faults.Machine;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/** Stops one sync of a file on a simulated disk, until the test lets it succeed or fail. */
public final class HeldSync {
  private final SimulatedDisk disk = new SimulatedDisk();
  private final String path;
  private final AtomicBoolean holding = new AtomicBoolean();
  private final AtomicInteger syncs = new AtomicInteger();
  private final CountDownLatch reached = new CountDownLatch(1);
  private final CountDownLatch released = new CountDownLatch(1);
  private volatile boolean failing;

  public HeldSync(String path) {
    this.path = path;
  }

  public Machine newMachine() {
    return new Machine(disk, this::intercept);
  }

  /** Holds the next sync, and counts from that one on. */
  public void holdNext() {
    syncs.set(0);
    holding.set(true);
  }

  public void awaitHeld() throws InterruptedException {
    reached.await();
  }

  public void failOnRelease(boolean fail) {
    failing = fail;
  }

  public void release() {
    released.countDown();
  }

  public int count() {
    return syncs.get();
  }

  private Verdict intercept(IoCall call) throws Exception {
    if (call.operation() == Operation.SYNC && call.path().equals(path)) {
      syncs.incrementAndGet();
      if (holding.getAndSet(false)) {
        reached.countDown();
        released.await();
        if (failing) {
          disk.failSync(path);
          throw call.failure();
        }
      }
    }
    return Verdict.PROCEED;
  }
}
