package io.plinth.runtime.internal.lock;

import io.plinth.runtime.internal.lock.WriterQueue.Ticket;
import org.jspecify.annotations.Nullable;

/**
 * When the writer queue keeps its turn for sessions that poll. Its monitor guards this.
 *
 * <p>A session with no busy timeout, or with a busy handler of its own, never joins the line. While
 * others wait there, it would not find the turn free. So every so often it is given a chance.
 */
final class Pollers {
  /** How long a chance lasts. */
  static final long CHANCE = Gaps.SHORTEST;

  /** For how long after it last asked a session is taken to be polling. */
  private static final long POLLING = 200_000_000;

  private @Nullable Ticket last;
  private long polledAt;
  private long chanceAt = System.nanoTime() - CHANCE;

  /** Whether the line has stood still since the last chance. There is then no other. */
  private boolean given;

  /** Whether that chance has yet to be taken. */
  private boolean open;

  void notePoll(Ticket ticket) {
    last = ticket;
    polledAt = System.nanoTime();
  }

  void served(Ticket ticket) {
    last = ticket.equals(last) ? null : last;
    open = false;
  }

  void lineMoved() {
    given = false;
    open = false;
  }

  /** Called as a turn ends while others wait. */
  boolean startChanceIfDue(long now) {
    last = now - polledAt > POLLING ? null : last;
    if (last == null || given || now - chanceAt <= CHANCE + Gaps.SHORTEST_RUN) {
      return false;
    }
    given = true;
    open = true;
    chanceAt = now;
    return true;
  }

  /** Tells whether a free turn is theirs alone just now. */
  boolean haveChance() {
    return open && System.nanoTime() - chanceAt < CHANCE;
  }
}
