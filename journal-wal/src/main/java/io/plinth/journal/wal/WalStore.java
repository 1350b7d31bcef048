package io.plinth.journal.wal;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One database's log, from the first connection to the last. */
final class WalStore implements Store {
  private static final Logger LOG = LoggerFactory.getLogger(WalStore.class);

  private final Storage storage;
  private final Resources resources;
  private volatile Wal current;
  private boolean closed;

  /** Whether any connection has earned the right to have the log cleaned up at close. */
  private volatile boolean owned;

  /** Whether any has committed or checkpointed, and so could make sense of the database. */
  private volatile boolean understood;

  WalStore(Storage storage, Resources resources) throws StorageException {
    this.storage = storage;
    this.resources = resources;
    if (!storage.lock().lock(LockLevel.SHARED)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot read " + storage.path() + ": " + storage.lock().obstacle());
    }
    try {
      current = Wal.open(storage, resources, new AtomicInteger());
    } catch (Throwable failure) {
      storage.lock().unlock(LockLevel.NONE);
      throw failure;
    }
    resources.buffers.storeOpened();
  }

  @Override
  public Pager pager(DatabaseLock lock) {
    return new WalPager(this);
  }

  /** Returns the log and index for a transaction, which gives them back with {@link #leave}. */
  Wal enter() throws StorageException {
    Wal wal = current;
    return wal.watch == null ? wal : enterWatched();
  }

  private synchronized Wal enterWatched() throws StorageException {
    while (true) {
      Wal wal = current;
      if (wal.watch == null || (wal.watch.enter() && !wal.writerArrived())) {
        return wal;
      }
      try {
        Wal successor = Wal.open(storage, resources, wal.outdated);
        wal.outdated.incrementAndGet(); // Before the successor can checkpoint.
        current = successor;
        wal.superseded = true;
      } finally {
        leave(wal);
      }
    }
  }

  void leave(Wal wal) throws StorageException {
    Watch watch = wal.watch;
    if (watch != null) {
      synchronized (this) {
        watch.leave();
        if (wal.superseded && watch.idle()) {
          wal.outdated.decrementAndGet();
          wal.close();
        }
      }
    }
  }

  /**
   * Notes who uses the store. Without locks, another process may be using the log unseen, so only a
   * commit or a checkpoint earns the right to remove it.
   */
  void usedBy(Settings settings, boolean writing) {
    if (writing && !understood) {
      understood = true;
    }
    if (!owned
        && !settings.readOnly()
        && (writing || storage.lock().sharing() != Sharing.UNGUARDED)) {
      owned = true;
    }
  }

  @Override
  public boolean contested() throws StorageException {
    return current.contested();
  }

  @Override
  public Map<String, Long> gauges() {
    try {
      return Map.of("log_size", current.log.size());
    } catch (StorageException e) {
      LOG.warn("{}; log_size is left out", e.getMessage());
      return Map.of();
    }
  }

  @Override
  public void close() throws StorageException {
    closeLast(Settings.DEFAULT);
  }

  @Override
  public synchronized void closeLast(Settings settings) throws StorageException {
    if (closed) {
      return;
    }
    closed = true;
    try (DatabaseLock _ = storage.lock()) {
      boolean emptied;
      try (Wal wal = current) {
        wal.autoCheckpoint.awaitIdle();
        // In stock a read-only connection leaves the log, so its setting must not put it at risk.
        emptied = emptyIfLast(wal, settings.readOnly() ? Settings.DEFAULT : settings);
        if (!emptied) {
          wal.autoCheckpoint.reportFailure();
        }
      }
      // If the database has moved, these names may be another database's by now.
      if (emptied && !storage.file().moved()) {
        remove(storage.path() + IndexFile.SUFFIX);
        remove(storage.path() + Log.SUFFIX);
      }
    } finally {
      resources.buffers.storeClosed();
    }
  }

  /** In a read-only folder the files have to stay. They hold nothing that the database lacks. */
  private void remove(String path) throws StorageException {
    try {
      storage.volume().delete(path);
    } catch (StorageException e) {
      if (e.code() != ResultCode.IOERR_DELETE) {
        throw e;
      }
      LOG.warn("{}; it stays, and does no harm", e.getMessage());
    }
  }

  private boolean emptyIfLast(Wal wal, Settings settings) throws StorageException {
    if (!owned || wal.refused || !wal.mayWrite() || !storage.lock().lock(LockLevel.EXCLUSIVE)) {
      return false;
    }
    if (wal.watch != null && !wal.watch.enter()) {
      return false; // Someone else has written since, and the log is theirs to remove.
    }
    if (storage.file().moved() && !wal.commits.isOwn(wal.index.header())) {
      return false; // The log may have served another file that took this one's name.
    }
    if (!understood && wal.isUnreadable()) {
      return false;
    }
    Checkpointed done = new Checkpoint(wal, settings).run(CheckpointMode.FULL, Backoff.none());
    wal.index.surfaceFaults();
    return !done.busy();
  }
}
