package io.plinth.journal.wal;

/**
 * Decides whether a sync should wait for more commits. Left alone, busy writers settle into two
 * groups that take turns: one writes while the other syncs. Where a sync is slow, it pays to wait
 * for those whom the last one has just released. The caller synchronizes, and gives the time as
 * {@link System#nanoTime} does.
 */
final class SyncGroup {
  /** A faster sync is better overlapped with the next writers' work. */
  private static final long SLOW_SYNC = 600_000;

  private static final long LONGEST_WAIT = 2_000_000;

  /** After a wait in vain, so many syncs go ahead without one. */
  private static final int SYNCS_TO_SKIP = 16;

  private long began;
  private long gatherUntil;

  /** How many commits were waiting when the last sync ended, if it is worth waiting for them. */
  private int expected;

  private boolean waited;
  private int skips;

  /** Returns for how many more nanoseconds a group of this size should wait. */
  long timeToGather(int commits, long now) {
    return commits >= expected ? 0 : Math.max(0, gatherUntil - now);
  }

  /** Tells a committer whether to put the sync off, and notes it if so. */
  boolean putsOff(int commits, long now) {
    boolean waits = timeToGather(commits, now) > 0;
    waited |= waits;
    return waits;
  }

  /**
   * A wait was in vain only if it ran to its end and the group stayed small. A checkpoint can end
   * one early, or keep the writers out until its time has passed.
   */
  void syncBegins(int commits, long now) {
    boolean inVain = waited && now - gatherUntil >= 0 && 2 * commits <= expected;
    skips = inVain ? SYNCS_TO_SKIP : Math.max(0, skips - 1);
    waited = false;
    began = now;
  }

  /** Takes the number of commits that were in the sync, or have come since it began. */
  void syncEnded(int commits, long now) {
    expected = now - began >= SLOW_SYNC && skips == 0 ? commits : 0;
    gatherUntil = now + Math.min(now - began, LONGEST_WAIT);
  }
}
