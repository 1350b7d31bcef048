package io.plinth.asyncio.internal;

import java.time.Duration;

/**
 * Decides when other processes are due a turn. They cannot be seen waiting, and under constant load
 * the queue never empties by itself. Time with the file locked builds up a debt, and time with it
 * free pays that off, so a load that leaves gaps of its own is never made to pause.
 */
final class Turns {
  private final long hold;
  private final long gap;
  private long debt;
  private long since = System.nanoTime();
  private boolean held;

  /** After each {@code hold} of unbroken locking, the file is left free for {@code gap}. */
  Turns(Duration hold, Duration gap) {
    this.hold = hold.toNanos();
    this.gap = gap.toNanos();
  }

  /** SQLite's busy handler tries at least every 100 ms, and sqlite-jdbc gives up after 3 s. */
  static Turns standard() {
    return new Turns(Duration.ofSeconds(2), Duration.ofMillis(110));
  }

  /** Notes whether the file is locked against readers from now on. */
  void held(boolean nowHeld) {
    long now = System.nanoTime();
    double elapsed = (double) (now - since);
    debt = (long) Math.clamp(debt + (held ? elapsed : -elapsed * hold / gap), 0, 2.0 * hold);
    since = now;
    held = nowHeld;
  }

  /**
   * Tells whether a turn is due. One in which connections here go on reading lets in only readers,
   * so it comes a little later, in the hope of a better one.
   */
  boolean due(boolean stillReading) {
    held(held);
    return debt >= (stillReading ? hold + hold / 8 : hold);
  }

  /** Clears the debt, and returns how many nanoseconds the file must now be left free. */
  long give() {
    debt = 0;
    return gap;
  }
}
