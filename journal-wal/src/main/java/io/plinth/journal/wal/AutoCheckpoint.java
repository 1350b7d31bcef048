package io.plinth.journal.wal;

import io.plinth.api.Checkpointed;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the log near {@code wal_autocheckpoint} frames.
 *
 * <p>A background thread copies the bulk. Under constant load it never quite catches up, so the
 * next writer copies the few frames that remain and restarts the log. At twice the threshold,
 * writers wait for the thread.
 */
final class AutoCheckpoint {
  private static final Logger LOG = LoggerFactory.getLogger(AutoCheckpoint.class);

  /** A checkpoint of up to this many frames costs little more than handing it over would. */
  private static final int SMALL = 100;

  private static final int MOST_PASSES = 3;

  /** How long a writer waits for readers that stand between it and a restart. */
  static final Duration READER_WAIT = Duration.ofMillis(5);

  private final Wal wal;
  private final @Nullable Background background;
  private boolean running;

  /** Whether the thread got so far that a writer should finish. */
  private boolean nearlyDone;

  /** While an old reader blocks checkpoints, the log and length at which to try again. */
  private long blockedSalts;

  private long retryAt;
  private @Nullable StorageException failure;

  /** Takes null for a store whose committers checkpoint by themselves. */
  AutoCheckpoint(Wal wal, @Nullable Background background) {
    this.wal = wal;
    this.background = background;
  }

  /** Called when a connection that committed has let go of its snapshot. */
  void afterCommit(IndexHeader committed, Settings settings) {
    int threshold = settings.autoCheckpoint();
    if (threshold == 0 || committed.frames() < threshold) {
      return;
    }
    boolean inline = background == null || threshold <= SMALL;
    synchronized (this) {
      if (running
          || nearlyDone
          || (committed.salts() == blockedSalts && committed.frames() < retryAt)) {
        return;
      }
      running = true;
      blockedSalts = committed.salts();
      retryAt = inline ? 0 : (long) committed.frames() + threshold / 4;
    }
    if (background == null || inline) {
      work(settings, 0);
      return;
    }
    try {
      background.run(() -> work(settings, MOST_PASSES));
    } catch (Throwable noThread) {
      finished(false, StorageException.from(noThread, wal.log.path()));
    }
  }

  /** With no further passes allowed, makes one and leaves nothing for a writer to finish. */
  private void work(Settings settings, int passes) {
    boolean near = false;
    StorageException failed = null;
    try {
      Checkpoint checkpoint = new Checkpoint(wal, settings);
      int pass = 0;
      do {
        Checkpointed done = checkpoint.pass(Patience.none());
        near =
            passes > 0
                && done != null
                && done.copiedFrames() > 0
                && done.logFrames() - done.copiedFrames() <= settings.autoCheckpoint() / 4;
      } while (near && ++pass < passes && worthAnotherPass(settings));
      wal.index.surfaceFaults();
    } catch (Throwable e) {
      failed = StorageException.from(e, wal.log.path());
    }
    finished(near && failed == null, failed);
  }

  private boolean worthAnotherPass(Settings settings) throws StorageException {
    IndexHeader header = wal.index.header();
    return header != null
        && header.frames() - wal.index.backfilled() > SMALL
        && header.frames() < 2L * settings.autoCheckpoint();
  }

  private synchronized void finished(boolean near, @Nullable StorageException failed) {
    if (failed != null) {
      LOG.warn(
          "a checkpoint of {} failed; its commits stay in the log", wal.storage.path(), failed);
      failure = failed;
    }
    nearlyDone = near;
    running = false;
    notifyAll();
  }

  synchronized void restartBeforeNextWrite(IndexHeader log) {
    blockedSalts = log.salts();
    nearlyDone = true;
  }

  /** Tells a writer that is about to add to the log whether to finish a checkpoint first. */
  synchronized boolean claimFinish(IndexHeader base, Settings settings) throws StorageException {
    int threshold = settings.autoCheckpoint();
    if (threshold > 0 && base.frames() >= 2L * threshold) {
      awaitIdle();
    }
    reportFailure();
    boolean claimed = nearlyDone && base.salts() == blockedSalts;
    nearlyDone = false;
    if (claimed) {
      retryAt = (long) base.frames() + threshold / 4;
    }
    return claimed;
  }

  synchronized void awaitIdle() {
    Patience.waitWhile(this, () -> running);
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
