package io.plinth.journal.wal;

import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** A bounded wait for something that has to be polled. Interrupts are kept, not obeyed. */
final class Backoff {
  private static final long FIRST_PAUSE = 20_000;
  private static final long LONGEST_PAUSE = 2_000_000;

  private long left;
  private long pause = FIRST_PAUSE;

  Backoff(Duration limit) {
    this.left = limit.toNanos();
  }

  static Backoff none() {
    return new Backoff(Duration.ZERO);
  }

  /** Waits a little. Returns false, at once, if the time is used up. */
  boolean pause() {
    if (left <= 0) {
      return false;
    }
    long start = System.nanoTime();
    boolean interrupted = false;
    for (long rest; (rest = Math.min(pause, left) - (System.nanoTime() - start)) > 0; ) {
      interrupted |= park(rest);
    }
    restore(interrupted);
    left -= System.nanoTime() - start;
    pause = Math.min(LONGEST_PAUSE, pause + pause / 2);
    return true;
  }

  /**
   * Waits to be unparked, for a time or with {@code Long.MAX_VALUE} for ever. It may return sooner.
   *
   * @return whether it cleared the interrupt status. The caller {@link #restore}s that only when it
   *     has finished waiting, since setting it would end the next park.
   */
  static boolean park(long nanos) {
    boolean interrupted = Thread.interrupted();
    if (nanos == Long.MAX_VALUE) {
      LockSupport.park();
    } else {
      LockSupport.parkNanos(nanos);
    }
    return interrupted;
  }

  /** Waits on a monitor that the caller holds, for as long as a condition is true. */
  static void waitWhile(Object monitor, BooleanSupplier condition) {
    waitWhile(monitor, condition, ChronoUnit.FOREVER.getDuration());
  }

  /** As {@link #waitWhile(Object, BooleanSupplier)}, but no longer than a limit. */
  static void waitWhile(Object monitor, BooleanSupplier condition, Duration limit) {
    long start = System.nanoTime();
    long most = TimeUnit.NANOSECONDS.convert(limit);
    boolean interrupted = false;
    for (long left; condition.getAsBoolean() && (left = most - (System.nanoTime() - start)) > 0; ) {
      try {
        TimeUnit.NANOSECONDS.timedWait(monitor, left);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    restore(interrupted);
  }

  static void restore(boolean interrupted) {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
