package io.plinth.runtime.internal.wiring;

import io.plinth.api.RangeLocks;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** The database's file as a stack and its journals see it, whichever handle is behind it. */
final class DatabaseFile implements VfsFile {
  private volatile VfsFile handle;
  private volatile @Nullable VfsFile readOnlyHandle;

  DatabaseFile(VfsFile handle) {
    this.handle = handle;
  }

  /** Moves on to a writable handle. The old one stays open for its locks and unfinished reads. */
  void switchTo(VfsFile writable) {
    readOnlyHandle = handle;
    handle = writable;
  }

  /**
   * As in SQLite, a file of one byte is an empty database. SQLite itself writes such a byte on
   * macOS's FAT volumes, and so does {@code echo > app.db}.
   */
  @Override
  public long size() throws StorageException {
    long size = handle.size();
    return size == 1 ? 0 : size;
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    return handle.read(position, into);
  }

  @Override
  public int fetch(long position, MemorySegment into) throws StorageException {
    return handle.fetch(position, into);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    handle.write(position, from);
  }

  @Override
  public void truncate(long size) throws StorageException {
    handle.truncate(size);
  }

  @Override
  public void sync() throws StorageException {
    handle.sync();
  }

  @Override
  public boolean moved() throws StorageException {
    return handle.moved();
  }

  @Override
  public Optional<String> identity() {
    return handle.identity();
  }

  @Override
  public OptionalLong freeSpace() {
    return handle.freeSpace();
  }

  @Override
  public Optional<RangeLocks> locks() {
    return handle.locks();
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return handle.sharedMemory();
  }

  @Override
  public void close() throws StorageException {
    try (VfsFile _ = readOnlyHandle) {
      handle.close();
    }
  }
}
