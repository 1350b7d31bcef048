package io.plinth.jdbc.engine;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import org.sqlite.SQLiteErrorCode;

/** A nameless file of the engine's own VFS, in the folder where it keeps its temporary files. */
final class TemporaryFile implements PageStore {
  /** Read-write, create, delete on close, exclusive, temporary journal. */
  private static final int FLAGS = 0x2 | 0x4 | 0x8 | 0x10 | 0x1000;

  private final Routines routines;
  private final String database;
  private final MemorySegment handle;

  TemporaryFile(Routines routines, String database) throws StorageException {
    this.routines = routines;
    this.database = database;
    this.handle = routines.malloc(Native.getInt(routines.defaultVfs() + VfsStruct.FILE_SIZE));
    handle.fill((byte) 0);
    int result = routines.callDefault(VfsStruct.OPEN, 0, handle.address(), FLAGS, 0);
    if (result != Native.OK) {
      routines.free(handle);
      throw failure("create", result);
    }
  }

  /** Reads what has been written, into native memory. */
  @Override
  public void read(long position, MemorySegment page) throws StorageException {
    transfer(VfsStruct.IO_READ, position, page);
  }

  /** Writes from native memory. */
  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    transfer(VfsStruct.IO_WRITE, position, page);
  }

  private void transfer(int method, long position, MemorySegment page) throws StorageException {
    int result = call(method, page.address(), page.byteSize(), position);
    if (result != Native.OK) {
      throw failure(method == VfsStruct.IO_READ ? "read" : "write", result);
    }
  }

  private int call(int method, long a, long b, long c) {
    long function = Native.getLong(Native.getLong(handle.address()) + method);
    return (int) Native.call(function, handle.address(), a, b, c, 0);
  }

  private StorageException failure(String action, int result) {
    return new StorageException(
        result == ResultCode.FULL.value() ? ResultCode.FULL : ResultCode.IOERR,
        ("cannot %s the temporary file for a large transaction on %s (%s)."
                + " Point SQLITE_TMPDIR at a writable folder with room.")
            .formatted(action, database, SQLiteErrorCode.getErrorCode(result).name()));
  }

  void truncate(long size) throws StorageException {
    int result = call(VfsStruct.IO_TRUNCATE, size, 0, 0);
    if (result != Native.OK) {
      throw failure("shrink", result);
    }
  }

  /** Closes and removes the file. */
  @Override
  public void close() {
    call(VfsStruct.IO_CLOSE, 0, 0, 0);
    routines.free(handle);
  }
}
