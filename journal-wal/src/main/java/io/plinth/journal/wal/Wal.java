package io.plinth.journal.wal;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A log with one index of it, and the parts that work on them. */
final class Wal implements AutoCloseable {
  private static final long MAGIC_START = 0x53514c6974652066L; // "SQLite f"

  final Storage storage;
  final Log log;
  final Preallocation preallocation;
  final WalIndex index;
  final IndexLocks locks;
  final Readers readers = new Readers(this);
  final Commits commits = new Commits(this);
  final FrameWriter frames;
  final AutoCheckpoint autoCheckpoint;
  final @Nullable Watch watch;

  /** Set when the watch finds the index out of date, and a new one has taken over. */
  volatile boolean superseded;

  /** How many of the store's superseded indexes still have readers, of whom no other knows. */
  final AtomicInteger outdated;

  /** Set when recovery has refused the log as another database's. Closing then leaves it alone. */
  volatile boolean refused;

  private final @Nullable IndexFile indexFile;
  private final Access access;
  private final boolean openedWritable;

  /** How the index is kept true. */
  private enum Access {
    /** It is in the {@code -shm} file, under SQLite's protocol. */
    SHARED,
    /** It is private, and nobody else can change the log. */
    ALONE,
    /** It is private, and checked at each transaction, because there are no locks. */
    UNLOCKED,
    /** It is private, and checked at each transaction, because this process may not write. */
    ONLOOKER
  }

  private Wal(
      Storage storage,
      Access access,
      @Nullable IndexFile file,
      Resources resources,
      AtomicInteger outdated)
      throws StorageException {
    IndexFile shared = access == Access.SHARED ? file : null;
    boolean watched = access == Access.UNLOCKED || access == Access.ONLOOKER;
    this.storage = storage;
    this.access = access;
    this.outdated = outdated;
    this.indexFile = file;
    this.openedWritable = storage.writable();
    this.log = new Log(storage);
    this.preallocation = new Preallocation(log);
    this.index = new WalIndex(shared, storage.path());
    this.locks = new IndexLocks(shared, storage.path(), resources.sweeper);
    this.frames = new FrameWriter(this, resources.buffers);
    this.watch = watched ? new Watch(this, file, access == Access.ONLOOKER && file == null) : null;
    this.autoCheckpoint =
        new AutoCheckpoint(
            this,
            storage.flag(WalJournal.BACKGROUND, true) && !watched ? resources.background : null);
  }

  /** Chooses how to keep the index, and takes what that needs. The store holds SHARED. */
  static Wal open(Storage storage, Resources resources, AtomicInteger outdated)
      throws StorageException {
    DatabaseLock lock = storage.lock();
    if (storage.immutable() || lock.sharing() == Sharing.ONE_PROCESS) {
      return new Wal(storage, Access.ALONE, null, resources, outdated);
    }
    if (lock.sharing() == Sharing.UNGUARDED) {
      return new Wal(storage, Access.UNLOCKED, null, resources, outdated);
    }
    if (storage.file().sharedMemory().isPresent() && storage.file().locks().isPresent()) {
      return openShared(storage, resources, outdated);
    }
    String cannot = "cannot use the log of " + storage.path() + ": this VFS has no shared memory, ";
    if (!storage.writable()) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          cannot + "and a read-only file cannot be locked against others. Leave vfs= out.");
    }
    if (!lock.lock(LockLevel.EXCLUSIVE)) {
      throw new StorageException(
          ResultCode.BUSY, cannot + "so it needs the file to itself, but " + lock.obstacle());
    }
    return new Wal(storage, Access.ALONE, null, resources, outdated);
  }

  private static Wal openShared(Storage storage, Resources resources, AtomicInteger outdated)
      throws StorageException {
    IndexFile file = IndexFile.open(storage);
    try {
      if (file == null || !file.join()) {
        return new Wal(storage, Access.ONLOOKER, file, resources, outdated);
      }
      Wal wal = new Wal(storage, Access.SHARED, file, resources, outdated);
      // Stock SQLite with read-only access needs both side files to be there.
      var _ = wal.log.open(true);
      return wal;
    } catch (Throwable failure) {
      try (file) {
        throw failure;
      }
    }
  }

  /** Tells whether the database has been opened for writing since this settled for reading. */
  boolean writerArrived() {
    return access == Access.ONLOOKER && !openedWritable && storage.writable();
  }

  void requireWritable() throws StorageException {
    if (access == Access.ONLOOKER || !index.writable()) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot write to %s: %s%s is read-only, or its folder is"
              .formatted(storage.path(), storage.path(), IndexFile.SUFFIX));
    }
    log.requireWritable();
  }

  boolean mayWrite() {
    return access != Access.ONLOOKER
        && index.writable()
        && storage.writable()
        && !log.knownReadOnly();
  }

  /**
   * Tells whether neither the log nor the database makes sense. They may have been written through
   * a VFS that changes their bytes, so the log may hold commits after all.
   */
  boolean isUnreadable() throws StorageException {
    IndexHeader state = index.header();
    VfsFile file = state != null && state.frames() > 0 ? null : log.open(false);
    return file != null && LogHeader.isScrambled(file) && databasePageSize() == 0;
  }

  boolean contested() throws StorageException {
    return access == Access.SHARED && indexFile != null && indexFile.usedElsewhere();
  }

  /** The page size in the database file's own header, or 0 if that is not readable. */
  int databasePageSize() throws StorageException {
    MemorySegment header = MemorySegment.ofArray(new byte[24]);
    storage.file().read(0, header);
    return pageSizeIn(header);
  }

  /** The page size that the first 24 bytes of a database give, or 0 if they are no header. */
  static int pageSizeIn(MemorySegment header) {
    byte[] copy = new byte[24];
    MemorySegment.ofArray(copy).copyFrom(header.asSlice(0, copy.length));
    ByteBuffer fields = ByteBuffer.wrap(copy);
    int field = fields.getInt(16) >>> 16;
    int size = field == 1 ? 65536 : field;
    return fields.getLong(0) == MAGIC_START && Frame.validPageSize(size) ? size : 0;
  }

  @Override
  public void close() throws StorageException {
    autoCheckpoint.awaitIdle();
    locks.close();
    try (indexFile) {
      log.close();
    } finally {
      frames.end();
    }
  }
}
