package io.plinth.replica.read;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.replica.store.Failures;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One read-only database, with no side files. Transactions read it through its store. */
final class ReplicaVolume implements Volume {
  private final String database;
  private final Views views;

  ReplicaVolume(String database, Views views) {
    this.database = database;
    this.views = views;
  }

  static StorageException readOnly(String path) {
    return new StorageException(
        ResultCode.READONLY, "cannot write to " + path + ": vfs=replica only reads");
  }

  @Override
  public String resolve(String path) {
    return database;
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    if (mode != OpenMode.READ || !exists(path)) {
      throw readOnly(path);
    }
    try {
      var _ = views.current();
    } catch (IOException e) {
      throw new StorageException(
          ResultCode.CANTOPEN, "cannot open " + path + ": " + e.getMessage(), e);
    }
    return new DatabaseFile();
  }

  @Override
  public boolean exists(String path) {
    return path.equals(database);
  }

  @Override
  public void delete(String path) throws StorageException {
    throw readOnly(path);
  }

  @Override
  public void syncDirectory(String path) {}

  @Override
  public boolean createDirectory(String path) throws StorageException {
    throw readOnly(path);
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    throw readOnly(path);
  }

  @Override
  public DatabaseLock lock(String path, VfsFile file) {
    return new NoLock();
  }

  @Override
  public Optional<Store> store() {
    return Optional.of(
        new Store() {
          @Override
          public Pager pager(DatabaseLock lock) {
            return new ReplicaPager(database, views);
          }

          @Override
          public void close() {}
        });
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    try {
      return switch (name) {
        case "replica_sync" -> Optional.of(Long.toString(views.refresh().header().last()));
        case "replica_status" -> Optional.of(views.describe());
        default -> Optional.empty();
      };
    } catch (IOException e) {
      throw Failures.of(e, database);
    }
  }

  @Override
  public Map<String, Long> gauges() {
    return views.gauges();
  }

  @Override
  public void close() {
    views.close();
  }

  /**
   * The database as a file, for reads outside a transaction, such as a guess at its page size. Each
   * call may see a newer state.
   */
  private final class DatabaseFile implements VfsFile {
    @Override
    public int read(long position, MemorySegment into) throws StorageException {
      Pager pager = begin();
      pager.read(position, into);
      return (int) Math.clamp(pager.size() - position, 0, into.byteSize());
    }

    @Override
    public long size() throws StorageException {
      return begin().size();
    }

    private Pager begin() throws StorageException {
      Pager pager = new ReplicaPager(database, views);
      var _ = pager.beginRead(Settings.DEFAULT);
      return pager;
    }

    @Override
    public void write(long position, MemorySegment from) throws StorageException {
      throw readOnly(database);
    }

    @Override
    public void truncate(long size) throws StorageException {
      throw readOnly(database);
    }

    @Override
    public void sync() {}

    @Override
    public boolean moved() {
      return false;
    }

    @Override
    public void close() {}
  }

  /** A replica's files never change, so its readers need no lock. */
  private static final class NoLock implements DatabaseLock {
    private LockLevel level = LockLevel.NONE;

    @Override
    public boolean lock(LockLevel wanted) {
      level = level.atLeast(wanted) ? level : wanted;
      return true;
    }

    @Override
    public void unlock(LockLevel wanted) {
      level = level.atLeast(wanted) ? wanted : level;
    }

    @Override
    public LockLevel level() {
      return level;
    }

    @Override
    public boolean reservedElsewhere() {
      return false;
    }

    @Override
    public Sharing sharing() {
      return Sharing.UNGUARDED;
    }
  }
}
