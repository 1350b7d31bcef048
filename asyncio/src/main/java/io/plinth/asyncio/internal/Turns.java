package io.plinth.asyncio.internal;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * Decides when other processes are due a turn. They cannot be seen waiting, and under constant load
 * the queue never empties by itself. Time with the file locked builds up a debt, and time with it
 * free pays that off, so a load that leaves gaps of its own is never made to pause.
 */
final class Turns {
  /** How long the file may stay locked without a break. sqlite-jdbc gives up after 3 s. */
  private static final long HOLD = Duration.ofMillis(1500).toNanos();

  /** How long it is then left free. SQLite's busy handler tries at least every 100 ms. */
  private static final long GAP = Duration.ofMillis(110).toNanos();

  private final LongSupplier nanoClock;
  private long debt;
  private long since;
  private boolean held;

  Turns(LongSupplier nanoClock) {
    this.nanoClock = nanoClock;
    this.since = nanoClock.getAsLong();
  }

  /** Notes whether the file is locked against readers from now on. */
  void held(boolean nowHeld) {
    long now = nanoClock.getAsLong();
    double elapsed = (double) (now - since);
    debt = (long) Math.clamp(debt + (held ? elapsed : -elapsed * HOLD / GAP), 0, 2.0 * HOLD);
    since = now;
    held = nowHeld;
  }

  /**
   * Tells whether a turn is due.
   *
   * @param stillReading whether connections here would keep their read lock during the turn. It
   *     would then let in only readers, so it is put off a little, in the hope of one that lets in
   *     writers too.
   */
  boolean due(boolean stillReading) {
    held(held);
    return debt >= (stillReading ? HOLD + HOLD / 8 : HOLD);
  }

  /** Clears the debt, and returns how many nanoseconds the file must now be left free. */
  long give() {
    debt = 0;
    return GAP;
  }
}
