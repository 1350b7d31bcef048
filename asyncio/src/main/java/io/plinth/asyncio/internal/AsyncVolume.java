package io.plinth.asyncio.internal;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.asyncio.internal.Operation.SyncDirectory;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One database's files behind one queue. Lock directories go straight to the base, even after a
 * failure, so that a lock can always be released.
 */
final class AsyncVolume extends ForwardingVolume {
  private final Volume base;
  private final Supplier<Turns> turns;
  private final Backlog backlog;
  private final Directory directory;
  private final List<DeferredLock> locks = new ArrayList<>();
  private final AtomicBoolean closed = new AtomicBoolean();
  private volatile @Nullable String database;
  private boolean locking = true;

  AsyncVolume(Volume base, Supplier<Turns> turns) {
    super(base);
    this.base = base;
    this.turns = turns;
    this.backlog = new Backlog(base);
    this.directory = new Directory(base, backlog);
  }

  Backlog backlog() {
    return backlog;
  }

  /** The path of the database, once it has been opened. */
  Optional<String> database() {
    return Optional.ofNullable(database);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    VfsFile file = directory.open(path, kind, mode, like);
    if (kind == FileKind.DATABASE && database == null) {
      database = path;
      backlog.name(path);
    }
    return file;
  }

  @Override
  public boolean exists(String path) throws StorageException {
    return directory.exists(path);
  }

  @Override
  public void delete(String path) throws StorageException {
    directory.delete(path);
  }

  @Override
  public void syncDirectory(String path) throws StorageException {
    synchronized (backlog) {
      backlog.awaitRoom(Operation.OVERHEAD);
      backlog.add(new SyncDirectory(path));
    }
  }

  @Override
  public DatabaseLock lock(String path, VfsFile file) throws StorageException {
    VfsFile below = file instanceof AsyncFile queued ? queued.base() : null;
    return base.lock(path, below == null ? file : below);
  }

  @Override
  public DatabaseLock guard(DatabaseLock lock) {
    synchronized (backlog) {
      DeferredLock deferred = new DeferredLock(base.guard(lock), backlog, turns.get(), locking);
      locks.add(deferred);
      backlog.whenEmpty(deferred::settle);
      return deferred;
    }
  }

  boolean locking() {
    synchronized (backlog) {
      return locking;
    }
  }

  void locking(boolean on) throws StorageException {
    synchronized (backlog) {
      for (DeferredLock lock : locks) {
        lock.locking(on);
      }
      locking = on;
    }
  }

  @Override
  public void flush() throws StorageException {
    backlog.flush();
    base.flush();
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    Optional<Setting> setting = Setting.named(name);
    if (setting.isPresent()) {
      if (value != null) {
        setting.get().set(this, value, ResultCode.ERROR);
      }
      return Optional.of(setting.get().get(this));
    }
    if (!name.equals("async_flush") && !name.equals("async_depth")) {
      return base.control(name, value);
    }
    if (value != null) {
      throw new StorageException(ResultCode.ERROR, "PRAGMA " + name + " takes no value");
    }
    if (name.equals("async_flush")) {
      flush();
    }
    return Optional.of(Long.toString(backlog.depth()));
  }

  @Override
  public Map<String, Long> gauges() {
    Map<String, Long> gauges = new HashMap<>(base.gauges());
    gauges.merge("queue_depth", backlog.depth(), Long::sum);
    return gauges;
  }

  @Override
  public void close() throws StorageException {
    if (closed.getAndSet(true)) {
      return;
    }
    Failures failures = new Failures(backlog.name());
    failures.attempt(backlog::close);
    failures.attempt(base::close);
    failures.attempt(() -> OpenVolumes.remove(this));
    failures.rethrow();
  }
}
