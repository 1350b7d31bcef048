package io.plinth.jdbc.engine;

import static java.util.Objects.requireNonNull;

import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The {@code sqlite3_io_methods} of every file that is ours. */
final class IoMethods {
  /**
   * Safe append, sequential, powersafe overwrite and sub-page read. The engine then does the least
   * work on its journal. What the real disk can do is the journal module's concern.
   */
  private static final int CHARACTERISTICS = 0x200 | 0x400 | 0x1000 | 0x8000;

  // The file controls that matter.
  private static final int PRAGMA = 14;
  private static final int SYNC = 21;
  private static final int COMMIT_PHASE_TWO = 22;
  private static final int CONNECTION = 30;

  /** In the order of the engine's numbers for them. */
  private static final LockLevel[] LEVELS = LockLevel.values();

  private final Routines routines;
  private final FileTable files;
  private final long struct;

  IoMethods(Routines routines, FileTable files, Arena arena) {
    this.routines = routines;
    this.files = files;
    this.struct = arena.allocate(VfsStruct.IO_VERSION_1_SIZE, 8).address();
    Native.setInt(struct, 1);
    // Three methods do nothing. Syncing is the journal module's job, no journal ever exists for
    // the engine to check, and powersafe overwrite fixes the sector size.
    long nothing = Native.lastingPointerTo(new Method(this, VfsStruct.IO_SYNC), arena);
    for (int slot = VfsStruct.IO_CLOSE; slot < VfsStruct.IO_VERSION_1_SIZE; slot += 8) {
      boolean idle =
          slot == VfsStruct.IO_SYNC
              || slot == VfsStruct.IO_CHECK_RESERVED
              || slot == VfsStruct.IO_SECTOR_SIZE;
      Native.setLong(
          struct + slot, idle ? nothing : Native.lastingPointerTo(new Method(this, slot), arena));
    }
  }

  /** Makes a {@code sqlite3_file} stand for a file. */
  void bind(long handle, EngineFile file) {
    files.add(handle, file);
    Native.setLong(handle, struct);
  }

  @Nullable EngineFile fileOf(long handle) {
    return Native.getLong(handle) == struct ? files.get(handle) : null;
  }

  /** A record, because the JIT then takes the slot for a constant. */
  private record Method(IoMethods methods, int slot) implements Native.Callback {
    @Override
    public long call(long handle, long a, long b, long c, long unused) {
      if (handle == 0 || slot == VfsStruct.IO_SYNC) {
        return Native.OK;
      }
      if (slot == VfsStruct.IO_CHARACTERISTICS) {
        return CHARACTERISTICS;
      }
      EngineFile file = null;
      try {
        file = requireNonNull(methods.files.get(handle));
        switch (slot) {
          case VfsStruct.IO_READ -> file.read(c, Native.bytes(a, b & Integer.MAX_VALUE));
          case VfsStruct.IO_WRITE -> file.write(c, Native.bytes(a, b & Integer.MAX_VALUE));
          case VfsStruct.IO_TRUNCATE -> file.truncate(a);
          case VfsStruct.IO_SIZE -> Native.setLong(a, file.size());
          case VfsStruct.IO_LOCK -> methods.lock((EngineDatabase) file, handle, LEVELS[(int) a]);
          case VfsStruct.IO_UNLOCK -> ((EngineDatabase) file).unlock(LEVELS[(int) a]);
          case VfsStruct.IO_CLOSE -> {
            methods.files.remove(handle);
            file.close();
          }
          default -> {
            // Only xFileControl is left.
            return file instanceof EngineDatabase database
                ? methods.control(database, handle, (int) a, b)
                : Native.NOT_FOUND;
          }
        }
        return Native.OK;
      } catch (Throwable failure) {
        try {
          return file == null ? Native.IOERR : file.fail(failure);
        } catch (Throwable another) {
          return Native.IOERR; // Such as a class that is gone. It would end the JVM.
        }
      }
    }
  }

  private void lock(EngineDatabase file, long handle, LockLevel level) throws StorageException {
    try {
      file.lock(level);
    } catch (StorageException e) {
      files.expectSleep(handle);
      throw e;
    }
  }

  private int control(EngineDatabase file, long handle, int operation, long argument)
      throws StorageException {
    switch (operation) {
      case SYNC -> {
        if (argument != 0) {
          files.expectDeletion(handle, argument);
        }
        file.flushed();
      }
      case COMMIT_PHASE_TWO -> file.phaseTwo();
      case CONNECTION -> file.openedBy(new EngineConnection(routines, Native.getLong(argument)));
      case PRAGMA -> {
        return pragma(file, argument);
      }
      default -> {
        return Native.NOT_FOUND;
      }
    }
    return Native.OK;
  }

  /** Takes the engine's array of result, name and value. */
  private int pragma(EngineDatabase file, long arguments) throws StorageException {
    String name = Native.string(Native.getLong(arguments + 8)).toLowerCase(Locale.ROOT);
    long value = Native.getLong(arguments + 16);
    try {
      String answer = file.pragma(name, value == 0 ? null : Native.string(value));
      if (answer == null) {
        return Native.NOT_FOUND;
      }
      Native.setLong(arguments, routines.string(answer));
      return Native.OK;
    } catch (StorageException e) {
      if (e.code() != ResultCode.ERROR) {
        throw e;
      }
      Native.setLong(arguments, routines.string(e.getMessage()));
      return e.code().value();
    }
  }
}
