package io.plinth.journal.wal;

import io.plinth.api.StorageException;
import io.plinth.journal.wal.Commits.Pending;
import java.time.Duration;

/**
 * An unpublished commit that is later than a transaction's snapshot. While the transaction has read
 * only pages that are the same in both, it can still turn out to be of either.
 */
final class CommitAhead {
  final Pending commit;
  private final Wal wal;
  private final int firstFrame;
  private final Duration patience;

  CommitAhead(Wal wal, IndexHeader snapshot, Pending commit, Duration patience) {
    this.wal = wal;
    this.commit = commit;
    this.patience = patience;
    // Under slot 0 the log may have restarted, and then all of its frames are new.
    this.firstFrame = commit.header.restartedSince(snapshot) ? 1 : snapshot.frames() + 1;
  }

  /**
   * Tells whether any of a range of bytes may differ. Once the commit has failed, the next writer
   * reuses its frames, and the answer means nothing.
   */
  boolean changes(long position, long length) throws StorageException {
    int pageSize = commit.header.pageSize();
    boolean found = false;
    for (long at = position - position % pageSize; at < position + length; at += pageSize) {
      found |= wal.index.find((int) (at / pageSize + 1), firstFrame, commit.header.frames()) != 0;
    }
    wal.index.surfaceFaults();
    return found;
  }

  /** Tells whether the newest state is this commit, and not a repeat of it after a failure. */
  boolean is(IndexHeader newest) {
    return commit.header.equals(newest) && !wal.commits.failed(commit);
  }

  /** Waits as a reader. A failure is reported to those who committed, and is no concern here. */
  boolean arrives() {
    return wal.commits.publishedWithin(commit, patience);
  }
}
