package io.plinth.journal.wal;

import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Checks a private index against a log that other processes are not locked out of. That happens
 * with no locks at all, and for a reader that may neither create nor write the shared index.
 */
final class Watch {
  private static final long READ_SLOT_0 = 123;

  private final Wal wal;

  /**
   * The index file, if it is read-only here and no process was using it. Transactions hold its read
   * slot 0, which keeps out the checkpoints of any process that arrives.
   */
  private final @Nullable IndexFile unused;

  /** Whether there was no index file. If one appears, another process has opened the database. */
  private final boolean expectsNoIndex;

  private int users;

  Watch(Wal wal, @Nullable IndexFile unused, boolean expectsNoIndex) {
    this.wal = wal;
    this.unused = unused;
    this.expectsNoIndex = expectsNoIndex;
  }

  /** Counts a transaction in, and tells whether the index is still true. Call leave either way. */
  boolean enter() throws StorageException {
    if (users == 0 && unused != null && !unused.locks().tryLock(READ_SLOT_0, 1, Hold.SHARED)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot read " + wal.storage.path() + " yet: a checkpoint is under way");
    }
    users++;
    boolean counted = false;
    try {
      boolean current =
          !(unused != null && unused.usedElsewhere())
              && !indexAppeared()
              && wal.commits.busyOr(this::logUnchanged);
      counted = true;
      return current;
    } finally {
      if (!counted) {
        leave();
      }
    }
  }

  void leave() throws StorageException {
    if (--users == 0 && unused != null) {
      unused.locks().unlock(READ_SLOT_0, 1);
    }
  }

  boolean idle() {
    return users == 0;
  }

  private boolean indexAppeared() throws StorageException {
    return expectsNoIndex && wal.storage.volume().exists(wal.storage.path() + IndexFile.SUFFIX);
  }

  private boolean logUnchanged() throws StorageException {
    IndexHeader known = wal.index.header();
    if (known == null) {
      return true; // Not built yet.
    }
    if (wal.log.replaced()) {
      return false;
    }
    VfsFile log = wal.log.open(false);
    if (log == null) {
      return true;
    }
    if (known.frames() == 0) {
      return LogScan.all(log, wal.log.path(), (_, _) -> {}).frames() == 0;
    }
    Optional<LogHeader> header = LogHeader.read(log, wal.log.path());
    return header.isPresent()
        && header.get().salts() == known.salts()
        && LogScan.after(log, known, (_, _) -> {}).frames() == known.frames();
  }

  /** Called after each read, which a writer that has just arrived may have spoilt. */
  void verify() throws StorageException {
    if (indexAppeared()) {
      throw new StorageException(
          ResultCode.BUSY_SNAPSHOT,
          "cannot go on reading "
              + wal.storage.path()
              + ": another process opened it during this transaction, and this one may not"
              + " create the index that would keep its place. Start the transaction again.");
    }
  }
}
