package io.plinth.runtime.internal.lock;

import java.util.concurrent.ThreadLocalRandom;

/**
 * When the writer queue pauses for other processes. Its monitor guards this.
 *
 * <p>Those can only poll for the lock, and would never find it free between turns. So a run of
 * turns is broken by a gap of about a third of its length, whenever another process may be waiting.
 * It makes no difference whether the turns changed anything.
 */
final class Gaps {
  static final long SHORTEST_RUN = 10_000_000;
  static final long SHORTEST = 5_000_000;
  private static final long LONGEST = 50_000_000;

  /** When the current turn began, and whether it is part of the run. */
  private long turnStart;

  private boolean turnCounts;

  /** The length of the run before the current turn, and the length at which it ends. */
  private long run;

  private long runLimit = SHORTEST_RUN;
  private long next;
  private volatile long end = System.nanoTime();

  /** The time until the last gap ends, which is negative after it. Needs no lock. */
  long nanosLeft() {
    return end - System.nanoTime();
  }

  void startTurn(boolean counts) {
    long now = System.nanoTime();
    run = runUntil(now);
    turnStart = now;
    turnCounts = counts;
  }

  /** The length varies, so that the gaps do not keep missing a poller with a fixed period. */
  void startRun() {
    run = 0;
    runLimit = ThreadLocalRandom.current().nextLong(SHORTEST_RUN, 2 * SHORTEST_RUN);
    turnCounts = false;
  }

  /** A turn may be given out during a gap, which is no part of it. */
  private long runUntil(long now) {
    return turnCounts ? run + Math.max(0, Math.min(now - turnStart, now - end)) : run;
  }

  boolean endRunIfLong() {
    long length = runUntil(System.nanoTime());
    if (length <= runLimit) {
      return false;
    }
    next = Math.clamp(length / 3, SHORTEST, LONGEST);
    startRun();
    return true;
  }

  /** Starts the gap that the last run has earned. */
  void start(long now) {
    end = now + next;
  }
}
