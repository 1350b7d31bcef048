package io.plinth.runtime.internal.lock;

import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;

/**
 * A time limit, and ways to wait within it that an interrupt does not end. The thread's interrupt
 * status is kept.
 */
public final class Deadline {
  private static final long FIRST_PAUSE = 50_000;
  private static final long LONGEST_PAUSE = 4_000_000;

  public static final Deadline NOW = new Deadline(Duration.ZERO);

  private final boolean waits;
  private long deadline;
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

  /** Moves the limit on. No other thread may be looking at it. */
  public void extend(long nanos) {
    if (waits) {
      deadline += nanos;
    }
  }

  /** Pauses before another try, for a random time so that rivals fall out of step. */
  public boolean pause() {
    long left = nanosLeft();
    if (left > 0) {
      long length = Math.min(left, ThreadLocalRandom.current().nextLong(pause / 2, pause));
      long end = System.nanoTime() + length;
      parkWhile(() -> end - System.nanoTime());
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
   * Parks for as long as a function gives, again and again, until that gives no more time. The
   * interrupt status is set again only at the end, since setting it would end the next park.
   */
  static void parkWhile(LongSupplier nanos) {
    boolean interrupted = false;
    try {
      for (long left; (left = nanos.getAsLong()) > 0; ) {
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(left);
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
