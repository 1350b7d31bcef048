package io.plinth.journal.wal;

import static io.plinth.journal.wal.Peer.MANUAL;
import static io.plinth.journal.wal.Peer.finish;
import static io.plinth.journal.wal.Peer.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.api.FileKind;
import io.plinth.api.Pager;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import java.io.OutputStream;
import java.io.PrintStream;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/**
 * An appender that stores lines in a database holds its lock while it does. A background thread
 * that logs waits for that lock, and so must not keep the database from the appender meanwhile.
 */
@Timeout(60)
class LogAppenderTest {
  private final PrintStream original = System.err;
  private final CountDownLatch logging = new CountDownLatch(1);
  private final CountDownLatch appenderFree = new CountDownLatch(1);

  /** Stops the thread that logs some words. The tests' logger writes to standard error. */
  private void holdUpTheLine(String words) {
    System.setErr(
        new PrintStream(OutputStream.nullOutputStream()) {
          @Override
          public void println(String line) {
            try {
              if (line.contains(words)) {
                logging.countDown();
                appenderFree.await();
              }
            } catch (InterruptedException e) {
              throw new IllegalStateException(e);
            }
          }
        });
  }

  @AfterEach
  void restoreLogging() {
    System.setErr(original);
  }

  private <T> T whileTheLineWaits(Callable<T> work) throws Exception {
    FutureTask<T> task = new FutureTask<>(work);
    try {
      logging.await();
      Thread.ofPlatform().daemon().start(task);
      return task.get(20, TimeUnit.SECONDS);
    } finally {
      appenderFree.countDown();
    }
  }

  @Test
  void aFailedCheckpointReachesTheNextWriterWhileItsWarningWaits() throws Exception {
    holdUpTheLine("a checkpoint of");
    try (Peer peer = new Peer(new SimulatedDisk())) {
      peer.faults.hook(
          FaultPlan.once(1).only(Operation.WRITE).only(call -> call.kind() == FileKind.DATABASE));
      Pager pager = peer.writer(MANUAL.withAutoCheckpoint(200));
      for (int page = 2; page < 250; page++) {
        put(pager, page, 1);
      }
      finish(pager);

      logging.await(); // A reader that began sooner could keep the checkpoint from copying.
      Pager next = peer.writer(MANUAL);
      assertThat(whileTheLineWaits(() -> catchThrowable(() -> put(next, 2, 2))))
          .hasMessageContaining("in an automatic checkpoint");
      next.rollback();
      next.endRead();
    }
  }

  @Test
  void aCheckpointThatFoundTheDiskFullIsOnlyLogged() throws Exception {
    holdUpTheLine("a checkpoint of");
    try (Peer peer = new Peer(new SimulatedDisk())) {
      peer.faults.hook(
          FaultPlan.once(1)
              .diskFull()
              .only(Operation.WRITE)
              .only(call -> call.kind() == FileKind.DATABASE));
      Pager pager = peer.writer(MANUAL.withAutoCheckpoint(200));
      for (int page = 2; page < 250; page++) {
        put(pager, page, 1);
      }
      finish(pager);

      logging.await();
      assertThat(whileTheLineWaits(() -> catchThrowable(() -> peer.commit(2, 2)))).isNull();
    }
  }

  @Test
  void readersGoOnWhileTheWarningOfAStuckLockWaits() throws Exception {
    holdUpTheLine("cannot release an idle lock");
    try (Peer peer = new Peer(new SimulatedDisk())) {
      peer.commit(2, 7);
      Pager pager = peer.pager();
      pager.beginRead(MANUAL);
      peer.faults.hook(FaultPlan.from(1).only(Operation.UNLOCK));
      assertThatThrownBy(pager::endRead).isInstanceOf(StorageException.class);

      Callable<Integer> read =
          () -> {
            peer.record(); // Ends the fault.
            return peer.read(2);
          };
      assertThat(whileTheLineWaits(read)).isEqualTo(7);
    }
  }
}
