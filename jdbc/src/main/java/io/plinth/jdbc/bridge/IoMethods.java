package io.plinth.jdbc.bridge;

import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The {@code sqlite3_io_methods} of every file that is ours. */
final class IoMethods {
  /** Where a {@code sqlite3_file} holds its number, after the pointer to its methods. */
  private static final int NUMBER = 8;

  static final int STRUCT_SIZE = 16;

  /**
   * Safe append, sequential, powersafe overwrite and sub-page read. The engine then does the least
   * work on its undo buffer. What the real disk can do is the journal module's concern.
   */
  private static final int CHARACTERISTICS = 0x200 | 0x400 | 0x1000 | 0x8000;

  private final FileTable files;
  private final long struct;

  private interface Method {
    int call(EngineFile file, long a, long b, long c) throws StorageException;
  }

  IoMethods(FileTable files, Arena arena) {
    this.files = files;
    this.struct = arena.allocate(VfsStruct.IO_VERSION_1_SIZE, 8).address();
    Native.setInt(struct, 1);
    Map.<Integer, Method>of(
            VfsStruct.IO_READ, IoMethods::read,
            VfsStruct.IO_WRITE, IoMethods::write,
            VfsStruct.IO_TRUNCATE, IoMethods::truncate,
            VfsStruct.IO_SIZE, IoMethods::size,
            VfsStruct.IO_LOCK, (file, level, _, _) -> ((MainFile) file).lock((int) level),
            VfsStruct.IO_UNLOCK, (file, level, _, _) -> ((MainFile) file).unlock((int) level),
            VfsStruct.IO_CHECK_RESERVED, IoMethods::notReserved,
            VfsStruct.IO_CONTROL, IoMethods::control)
        .forEach((slot, method) -> set(slot, (f, a, b, c, _) -> guard(method, f, a, b, c), arena));
    set(VfsStruct.IO_CLOSE, (f, _, _, _, _) -> close(f), arena);
    set(VfsStruct.IO_SYNC, (_, _, _, _, _) -> Native.OK, arena);
    set(VfsStruct.IO_SECTOR_SIZE, (_, _, _, _, _) -> 512, arena);
    set(VfsStruct.IO_CHARACTERISTICS, (_, _, _, _, _) -> CHARACTERISTICS, arena);
  }

  private void set(int slot, Native.Callback callback, Arena arena) {
    Native.setLong(struct + slot, Native.pointerTo(callback, arena));
  }

  /** Makes a {@code sqlite3_file} stand for a file, and returns the file's number. */
  int bind(long handle, EngineFile file) {
    int number = files.add(file);
    Native.setInt(handle + NUMBER, number);
    Native.setLong(handle, struct);
    return number;
  }

  @Nullable EngineFile fileOf(long handle) {
    return Native.getLong(handle) == struct ? files.get(Native.getInt(handle + NUMBER)) : null;
  }

  private int guard(Method method, long handle, long a, long b, long c) {
    EngineFile file = null;
    try {
      file = requireNonNull(files.get(Native.getInt(handle + NUMBER)));
      return method.call(file, a, b, c);
    } catch (Throwable failure) {
      return file == null ? Native.IOERR : file.link().fail(failure);
    }
  }

  private int close(long handle) {
    return guard(
        (file, number, _, _) -> {
          files.remove((int) number);
          file.close();
          return Native.OK;
        },
        handle,
        Native.getInt(handle + NUMBER),
        0,
        0);
  }

  private static int read(EngineFile file, long buffer, long length, long position)
      throws StorageException {
    file.read(position, Native.bytes(buffer, length & Integer.MAX_VALUE));
    return Native.OK;
  }

  private static int write(EngineFile file, long buffer, long length, long position) {
    try {
      file.write(position, Native.bytes(buffer, length & Integer.MAX_VALUE));
      return Native.OK;
    } catch (StorageException e) {
      return file.link().failTransaction(e);
    }
  }

  private static int truncate(EngineFile file, long size, long unused, long unusedToo) {
    try {
      file.truncate(size);
      return Native.OK;
    } catch (StorageException e) {
      return file.link().failTransaction(e);
    }
  }

  private static int size(EngineFile file, long result, long unused, long unusedToo)
      throws StorageException {
    Native.setLong(result, file.size());
    return Native.OK;
  }

  private static int notReserved(EngineFile file, long result, long unused, long unusedToo) {
    Native.setInt(result, 0);
    return Native.OK;
  }

  private static int control(EngineFile file, long operation, long argument, long unused) {
    return file instanceof MainFile main
        ? main.control((int) operation, argument)
        : Native.NOT_FOUND;
  }
}
