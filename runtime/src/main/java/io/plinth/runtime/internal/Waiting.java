package io.plinth.runtime.internal;

import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Ways to wait that an interrupt does not end. The thread's interrupt status is kept. */
final class Waiting {
  private static final long FIRST_PAUSE = 50_000;
  private static final long LONGEST_PAUSE = 4_000_000;

  static final Waiting NOT_AT_ALL = new Waiting(Duration.ZERO);

  private final boolean waits;
  private final long deadline;
  private long pause = FIRST_PAUSE;

  Waiting(Duration limit) {
    this.waits = limit.isPositive();
    this.deadline = waits ? System.nanoTime() + TimeUnit.NANOSECONDS.convert(limit) : 0;
  }

  static Waiting upTo(Duration limit) {
    return limit.isPositive() ? new Waiting(limit) : NOT_AT_ALL;
  }

  long nanosLeft() {
    return waits ? deadline - System.nanoTime() : 0;
  }

  /** Pauses before another try, for a random time so that rivals fall out of step. */
  boolean pause() {
    long left = nanosLeft();
    if (left > 0) {
      park(Math.min(left, ThreadLocalRandom.current().nextLong(pause / 2, pause)));
      pause = Math.min(LONGEST_PAUSE, pause * 2);
    }
    return left > 0;
  }

  /** Waits on a monitor that the caller holds until a condition is true; false if time ran out. */
  boolean until(Object monitor, BooleanSupplier condition) {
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

  static void park(long nanos) {
    boolean interrupted = Thread.interrupted();
    LockSupport.parkNanos(nanos);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
