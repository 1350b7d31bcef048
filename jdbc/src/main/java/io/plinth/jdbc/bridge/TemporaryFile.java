package io.plinth.jdbc.bridge;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import org.sqlite.SQLiteErrorCode;

/** A nameless file of the engine's own VFS, in the folder where it keeps its temporary files. */
final class TemporaryFile {
  /** Read-write, create, delete on close, exclusive, temporary journal. */
  private static final int FLAGS = 0x2 | 0x4 | 0x8 | 0x10 | 0x1000;

  /** The engine's VFS is made for transfers of a page at most. */
  private static final int LARGEST = 65536;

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

  /** Reads or writes, as the method says. */
  void transfer(int method, long position, MemorySegment buffer) throws StorageException {
    for (long done = 0; done < buffer.byteSize(); done += LARGEST) {
      long length = Math.min(LARGEST, buffer.byteSize() - done);
      int result = call(method, buffer.address() + done, length, position + done);
      if (result != Native.OK) {
        throw failure(method == VfsStruct.IO_READ ? "read" : "write", result);
      }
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

  void close() {
    call(VfsStruct.IO_CLOSE, 0, 0, 0);
    routines.free(handle);
  }
}
