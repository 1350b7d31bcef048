package io.plinth.journal.wal;

import io.plinth.api.StorageException;
import java.time.Duration;

/**
 * Decides whether read slots may linger. A lingering slot is in the way of another process's
 * checkpoint, so that is allowed only while no other process has the index open, and reads follow
 * so closely that some slot would be held much of the time anyway. The caller synchronizes.
 */
final class ReadRate {
  /** How often the decision is made again, and so how long a newcomer can be kept waiting. */
  static final Duration PERIOD = Duration.ofMillis(1);

  private static final int READS_IN_A_PERIOD = 16;

  private final IndexFile file;
  private boolean lingering;
  private long periodStart = System.nanoTime();
  private int reads;

  ReadRate(IndexFile file) {
    this.file = file;
  }

  boolean lingering() {
    return lingering;
  }

  /** Counts a read that has ended, and tells whether its slot may linger. */
  boolean count() throws StorageException {
    reads++;
    return lingering || (reads >= READS_IN_A_PERIOD && review());
  }

  /** Decides for the next period, by the reads since the last decision. */
  boolean review() throws StorageException {
    long now = System.nanoTime();
    boolean dense = reads * PERIOD.toNanos() >= READS_IN_A_PERIOD * (now - periodStart);
    periodStart = now;
    reads = 0;
    lingering = false;
    lingering = dense && !file.usedElsewhere();
    return lingering;
  }
}
