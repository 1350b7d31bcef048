package io.plinth.journal.wal;

import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The index's eight lock bytes, shared out among this store's connections.
 *
 * <p>A read slot may linger: its file lock is kept after its last reader, so that the next reader
 * needs no system call. {@link ReadRate} says when. Anyone here may take over a lingering slot at
 * once.
 */
final class IndexLocks {
  static final int WRITE = 0;
  static final int CHECKPOINT = 1;
  static final int RECOVER = 2;
  static final int READ_SLOTS = 5;

  private static final Logger LOG = LoggerFactory.getLogger(IndexLocks.class);
  private static final int COUNT = 8;
  private static final long FIRST_BYTE = 120;
  private static final int TAKEN = -1;
  private static final Duration SWEEP_AFTER_FAILURE = Duration.ofMillis(100);

  private final String database;
  private final @Nullable RangeLocks file;
  private final @Nullable ReadRate rate;
  private final Sweeper sweeper;

  /** For each byte, the number of sharers here, or TAKEN. */
  private final int[] holders = new int[COUNT];

  private final Hold[] held = new Hold[COUNT];
  private final boolean[] recent = new boolean[COUNT];
  private boolean sweeping;
  private boolean failing;
  private long failedAt;
  private boolean closed;

  /** Takes the file, or null for an index that no other process sees. */
  IndexLocks(@Nullable IndexFile index, String database, Sweeper sweeper) {
    this.database = database;
    this.file = index == null ? null : index.locks();
    this.rate = index == null ? null : new ReadRate(index);
    this.sweeper = sweeper;
    Arrays.fill(held, Hold.NONE);
  }

  static int read(int slot) {
    return 3 + slot;
  }

  synchronized boolean share(int lock) throws StorageException {
    if (holders[lock] == TAKEN || !hold(lock, Hold.SHARED)) {
      return false;
    }
    holders[lock]++;
    return true;
  }

  synchronized void unshare(int lock, boolean linger) throws StorageException {
    holders[lock]--;
    boolean kept = false;
    try {
      if (linger && rate != null && rate.count()) {
        recent[lock] = true;
        kept = startSweeping();
      }
    } finally {
      if (!kept && holders[lock] == 0) {
        letGo(lock);
      }
    }
  }

  /** Tells whether a byte is in such steady use here that sharing it needs no system call. */
  synchronized boolean lingers(int lock) {
    return sweeping && rate != null && rate.lingering() && held[lock] == Hold.SHARED;
  }

  synchronized boolean take(int lock) throws StorageException {
    if (holders[lock] != 0 || !hold(lock, Hold.EXCLUSIVE)) {
      return false;
    }
    holders[lock] = TAKEN;
    return true;
  }

  boolean take(int lock, Backoff backoff) throws StorageException {
    while (!take(lock)) {
      if (!backoff.pause()) {
        return false;
      }
    }
    return true;
  }

  /** Names the process that holds a byte, for a message; or nothing, where that is not known. */
  String holder(int lock) {
    OptionalLong process = file == null ? OptionalLong.empty() : file.holder(FIRST_BYTE + lock, 1);
    return process.isPresent() ? " (process " + process.getAsLong() + ")" : "";
  }

  synchronized void release(int lock) throws StorageException {
    holders[lock] = 0;
    letGo(lock);
  }

  /** Turns a taken lock into a shared one. If this fails, the lock is no longer held. */
  synchronized boolean downgrade(int lock) throws StorageException {
    holders[lock] = 0;
    try {
      return share(lock);
    } finally {
      if (holders[lock] == 0) {
        letGo(lock);
      }
    }
  }

  private boolean hold(int lock, Hold wanted) throws StorageException {
    if (file == null || held[lock] == wanted) {
      return true;
    }
    if (!file.converts()) {
      letGo(lock);
    }
    if (!file.tryLock(FIRST_BYTE + lock, 1, wanted)) {
      return false;
    }
    held[lock] = wanted;
    return true;
  }

  private void letGo(int lock) throws StorageException {
    if (file == null || held[lock] == Hold.NONE) {
      return;
    }
    try {
      file.unlock(FIRST_BYTE + lock, 1);
      held[lock] = Hold.NONE;
    } catch (Throwable failure) {
      // The caller reports this. The sweep tries again, or else the lock's next user does.
      var _ = startSweeping();
      throw failure;
    }
  }

  /** Tells whether a thread is sweeping. No slot may linger without one. */
  private boolean startSweeping() {
    sweeping = sweeping || sweeper.add(this::sweepAndLog);
    return sweeping;
  }

  /** Logged outside the monitor, since a log appender may be using this database. */
  private record Warning(String format, Throwable cause) {}

  private boolean sweepAndLog() {
    List<Warning> warnings = new ArrayList<>();
    boolean again = sweep(warnings);
    for (Warning warning : warnings) {
      LOG.warn(warning.format(), database, warning.cause());
    }
    return again;
  }

  /**
   * Releases the locks that nobody here has used since the last sweep.
   *
   * @return whether another sweep is needed
   */
  private synchronized boolean sweep(List<Warning> warnings) {
    if (closed || !sweeping) {
      return false;
    }
    boolean lingering = mayStillLinger(warnings);
    if (!lingering && failing && System.nanoTime() - failedAt < SWEEP_AFTER_FAILURE.toNanos()) {
      return true;
    }
    boolean again = lingering;
    for (int lock = 0; lock < COUNT; lock++) {
      boolean kept = lingering && recent[lock];
      recent[lock] = false;
      if (!kept && holders[lock] == 0 && held[lock] != Hold.NONE && !tryLetGo(lock, warnings)) {
        again = true;
      }
    }
    sweeping = again;
    return again;
  }

  private boolean mayStillLinger(List<Warning> warnings) {
    try {
      return rate != null && rate.lingering() && rate.review();
    } catch (Throwable failure) {
      warnings.add(
          new Warning(
              "cannot tell whether another process uses the index of {}; taking it that one does",
              failure));
      return false;
    }
  }

  private boolean tryLetGo(int lock, List<Warning> warnings) {
    try {
      letGo(lock);
      failing = false;
    } catch (Throwable failure) {
      if (!failing) {
        warnings.add(
            new Warning(
                "cannot release an idle lock on the index of {}; will keep trying", failure));
      }
      failing = true;
      failedAt = System.nanoTime();
    }
    return !failing;
  }

  /** Stops touching the file, whose closing then releases whatever is left. */
  synchronized void close() {
    closed = true;
  }
}
