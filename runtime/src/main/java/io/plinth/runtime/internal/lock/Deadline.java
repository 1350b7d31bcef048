package io.plinth.runtime.internal.lock;

import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * A time limit, and ways to wait within it that an interrupt does not end. The thread's interrupt
 * status is kept.
 */
public final class Deadline {
  private static final long FIRST_PAUSE = 50_000;
  private static final long LONGEST_PAUSE = 4_000_000;
  private static final long WHILE_INTERRUPTED = 1_000_000;

  public static final Deadline NOW = new Deadline(Duration.ZERO);

  private final boolean waits;
  private final long deadline;
  private long pause = FIRST_PAUSE;

  public Deadline(Duration limit) {
    this.waits = limit.isPositive();
    this.deadline = waits ? System.nanoTime() + TimeUnit.NANOSECONDS.convert(limit) : 0;
  }

  public static Deadline after(Duration limit) {
    return limit.isPositive() ? new Deadline(limit) : NOW;
  }

  public long nanosLeft() {
    return waits ? deadline - System.nanoTime() : 0;
  }

  /** Pauses before another try, for a random time so that rivals fall out of step. */
  public boolean pause() {
    long left = nanosLeft();
    if (left > 0) {
      park(Math.min(left, ThreadLocalRandom.current().nextLong(pause / 2, pause)));
      pause = Math.min(LONGEST_PAUSE, pause * 2);
    }
    return left > 0;
  }

  /** Waits on a monitor that the caller holds until a condition is true; false if time ran out. */
  public boolean until(Object monitor, BooleanSupplier condition) {
    boolean interrupted = false;
    for (long left; !condition.getAsBoolean() && (left = nanosLeft()) > 0; ) {
      try {
        TimeUnit.NANOSECONDS.timedWait(monitor, left);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return condition.getAsBoolean();
  }

  /**
   * Waits to be unparked, and may return sooner. An interrupt leaves a permit, which would end
   * every wait at once, so that is used up first. As it may have been a real one, the wait is then
   * short.
   */
  static void park(long nanos) {
    if (Thread.interrupted()) {
      LockSupport.parkNanos(1);
      LockSupport.parkNanos(Math.min(nanos, WHILE_INTERRUPTED));
      Thread.currentThread().interrupt();
    } else {
      LockSupport.parkNanos(nanos);
    }
  }
}
