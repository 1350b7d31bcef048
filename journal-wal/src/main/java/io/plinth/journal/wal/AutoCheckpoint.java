package io.plinth.journal.wal;

import io.plinth.api.Checkpointed;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the log near {@code wal_autocheckpoint} frames.
 *
 * <p>A background thread syncs the log as it grows, and copies it at the threshold. Under constant
 * load it never catches up, so the next writer copies what has come since and restarts the log. At
 * twice the threshold, writers wait for the thread.
 *
 * <p>A reader that begins during a background copy stands in the way of the restart, where in stock
 * it would have begun after the copy. So if the log gets to twice the threshold in spite of a
 * checkpoint, a committer copies it at once whenever no reader keeps that from finishing.
 */
final class AutoCheckpoint {
  private static final Logger LOG = LoggerFactory.getLogger(AutoCheckpoint.class);

  /** A checkpoint of up to this many frames costs little more than handing it over would. */
  private static final int SMALL = 100;

  /** The log is synced this many times on its way to the threshold. */
  private static final int INSTALMENTS = 4;

  /** How long a writer waits for readers that stand between it and a restart. */
  static final Duration READER_WAIT = Duration.ofMillis(5);

  private enum State {
    /** Nothing is under way, so a commit may start a task. */
    IDLE,
    /** A sync or a copy is under way. */
    RUNNING,
    /** The thread got so far that the next writer should finish, and restart the log. */
    NEARLY_DONE
  }

  private final Wal wal;
  private final @Nullable Background background;
  private State state = State.IDLE;
  private int lastInstalment;

  /** A recovered log that should restart before anything is added to it, or null. */
  private @Nullable IndexHeader fragile;

  /** While an old reader blocks checkpoints, the log and length at which to try again. */
  private long blockedSalts;

  private long retryAt;
  private @Nullable StorageException failure;

  /** Whether the last task failed, so that the next waits for the log to grow. */
  private boolean failing;

  /**
   * Creates the checkpointer of one log.
   *
   * @param background null if committers are to checkpoint on their own threads
   */
  AutoCheckpoint(Wal wal, @Nullable Background background) {
    this.wal = wal;
    this.background = background;
  }

  /** Called when a connection that committed has let go of its snapshot. */
  void afterCommit(IndexHeader committed, Settings settings) {
    int threshold = settings.autoCheckpoint();
    Background thread = threadFor(threshold);
    if (threshold == 0 || committed.frames() < threshold) {
      if (thread != null && settings.synchronous() == Settings.Synchronous.NORMAL) {
        syncAhead(committed, threshold, thread);
      }
      return;
    }
    if (thread != null && committed.frames() >= 2L * threshold) {
      copyOverdue(committed, settings);
    }
    synchronized (this) {
      if (state != State.IDLE
          || (committed.salts() == blockedSalts && committed.frames() < retryAt)) {
        return;
      }
      state = State.RUNNING;
      blockedSalts = committed.salts();
      retryAt = thread == null ? 0 : (long) committed.frames() + threshold / 4;
    }
    if (thread == null || !start(thread, () -> copyBulk(settings))) {
      perform(() -> copyInline(settings));
    }
  }

  private void copyOverdue(IndexHeader committed, Settings settings) {
    synchronized (this) {
      if (state != State.IDLE || failing || committed.salts() != blockedSalts) {
        return;
      }
      state = State.RUNNING;
    }
    perform(
        () -> {
          new Checkpoint(wal, settings).passIfWhole();
          return false;
        });
  }

  private @Nullable Background threadFor(int threshold) {
    return threshold > SMALL ? background : null;
  }

  /** Checkpoints on the committer's thread. Tells whether it copied some frames, but not all. */
  private boolean copyInline(Settings settings) throws StorageException {
    int before = wal.index.backfilled();
    Checkpointed done = new Checkpoint(wal, settings).pass(Backoff.none());
    return done != null && done.copiedFrames() > before && done.copiedFrames() < done.logFrames();
  }

  /** Most of a checkpoint's time goes into syncing the log, which need not wait until then. */
  private void syncAhead(IndexHeader committed, int threshold, Background thread) {
    int instalment = committed.frames() / (threshold / INSTALMENTS);
    synchronized (this) {
      if (state != State.IDLE || instalment == lastInstalment) {
        return;
      }
      lastInstalment = instalment;
      state = instalment > 0 ? State.RUNNING : State.IDLE;
    }
    if (instalment > 0 && !start(thread, this::syncLog)) {
      finished(false, null); // The checkpoint syncs the log in any case.
    }
  }

  private boolean syncLog() throws StorageException {
    Readers.Snapshot snapshot =
        wal.readers.take(false); // Any slot but 0 keeps the log from restarting.
    try {
      if (snapshot.slot() != 0) {
        wal.log.sync(snapshot.header(), snapshot.header().frames());
      }
    } finally {
      wal.readers.release(snapshot, false);
    }
    return false;
  }

  private boolean copyBulk(Settings settings) throws StorageException {
    Checkpointed done = new Checkpoint(wal, settings).pass(Backoff.none());
    return done != null
        && done.copiedFrames() > 0
        && done.logFrames() - done.copiedFrames() <= settings.autoCheckpoint() / 4;
  }

  /** Work that tells whether it got so far that a writer should finish. */
  private interface Task {
    boolean run() throws StorageException;
  }

  /** Returns false if there is no thread, and the task is still the caller's. */
  private boolean start(Background thread, Task task) {
    try {
      return thread.tryCheckpoint(() -> perform(task));
    } catch (Throwable e) {
      failed(e);
      return true;
    }
  }

  private void perform(Task task) {
    try {
      boolean near = task.run();
      wal.index.surfaceFaults();
      finished(near, null);
    } catch (Throwable e) {
      failed(e);
    }
  }

  private void failed(Throwable cause) {
    StorageException failed = StorageException.from(cause, wal.log.path());
    finished(false, failed);
    // Last, since a log appender may be writing to this database, and waiting for this task.
    LOG.warn("a checkpoint of {} failed; its commits stay in the log", wal.storage.path(), failed);
  }

  private synchronized void finished(boolean near, @Nullable StorageException failed) {
    // A writer finds out for itself whether the disk is still full, and its log may have room.
    if (failed != null && failed.code() != ResultCode.FULL) {
      failure = failed;
    }
    failing = failed != null;
    state = near ? State.NEARLY_DONE : State.IDLE;
    notifyAll();
  }

  synchronized void restartBeforeNextWrite(IndexHeader log) {
    fragile = log;
  }

  /**
   * Tells a writer that is about to add to the log whether to finish a checkpoint first.
   *
   * @param movedOn whether the writer began before the last commit was published. Its own read mark
   *     has then kept that committer's checkpoint from finishing.
   */
  synchronized boolean claimFinish(IndexHeader base, Settings settings, boolean movedOn)
      throws StorageException {
    int threshold = settings.autoCheckpoint();
    if (threshold > 0 && base.frames() >= 2L * threshold) {
      awaitIdle();
    }
    reportFailure();
    boolean claimed = fragile != null && base.salts() == fragile.salts();
    fragile = null;
    if (state == State.NEARLY_DONE) {
      claimed |= base.salts() == blockedSalts && (movedOn || threadFor(threshold) != null);
      state = State.IDLE;
    }
    if (claimed) {
      blockedSalts = base.salts();
      retryAt = (long) base.frames() + threshold / 4;
    }
    return claimed;
  }

  synchronized void awaitIdle() {
    Backoff.waitWhile(this, () -> state == State.RUNNING);
  }

  /** Throws, once, a failure that happened when no statement was there to be told. */
  synchronized void reportFailure() throws StorageException {
    StorageException failed = failure;
    failure = null;
    if (failed != null) {
      throw new StorageException(
          failed.code(),
          failed.getMessage() + " (in an automatic checkpoint; earlier commits are in the log)",
          failed);
    }
  }
}
