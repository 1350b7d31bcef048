package io.plinth.jdbc.bridge;

import static java.util.Objects.requireNonNull;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The VFS through which the engine reaches Plinth. One serves all connections. */
final class Engine {
  /** The connection on whose behalf this thread is in the engine, when a file may be opened. */
  static final ScopedValue<Link> CALLER = ScopedValue.newInstance();

  private static final int OPEN_READ_ONLY = 0x1;
  private static final int OPEN_READ_WRITE = 0x2;
  private static final int OPEN_MAIN_DB = 0x100;
  private static final int OPEN_MAIN_JOURNAL = 0x800;
  private static final int OPEN_SUPER_JOURNAL = 0x4000;
  private static final int ACCESS_EXISTS = 0;
  private static final int MAX_PATH = 4096;

  final Routines routines;
  final String vfsName;

  @SuppressWarnings("MustBeClosedChecker") // It lives until close().
  private final Arena arena = Arena.ofShared();

  private final FileTable files = new FileTable();
  private final IoMethods methods;
  private final Set<String> pragmas;
  private final long vfs;

  /**
   * The file that this thread last found busy, or last prepared to commit. The engine's next step,
   * sleeping or dealing with a super-journal, names no file. A number pins no class loader.
   */
  private final ThreadLocal<@Nullable Integer> recent = new ThreadLocal<>();

  private interface Method {
    int call(long a, long b, long c, long d) throws StorageException;
  }

  Engine() throws SQLException {
    Bootstrap.Entry entry = Bootstrap.enter();
    routines = entry.routines();
    pragmas = entry.pragmas();
    methods = new IoMethods(files, arena);
    vfs = VfsStruct.copy(routines.defaultVfs(), arena);
    vfsName = VfsStruct.name(vfs);
    long fileSize = vfs + VfsStruct.FILE_SIZE;
    Native.setInt(fileSize, Math.max(Native.getInt(fileSize), IoMethods.STRUCT_SIZE));
    Native.setInt(vfs + VfsStruct.MAX_PATH, MAX_PATH);
    set(VfsStruct.OPEN, this::open);
    set(VfsStruct.DELETE, (_, syncDirectory, _, _) -> delete((int) syncDirectory != 0));
    set(VfsStruct.ACCESS, (name, kind, result, _) -> access(name, (int) kind, result));
    set(VfsStruct.FULL_PATH, (name, room, result, _) -> fullPath(name, (int) room, result));
    set(VfsStruct.SLEEP, (micros, _, _, _) -> sleep((int) micros));
    routines.register(vfs);
  }

  private void set(int slot, Method method) {
    Native.Callback guarded =
        (_, a, b, c, d) -> {
          try {
            return method.call(a, b, c, d);
          } catch (Throwable failure) {
            return CALLER.isBound() ? CALLER.get().fail(failure) : Native.IOERR;
          }
        };
    Native.setLong(vfs + slot, Native.pointerTo(guarded, arena));
  }

  boolean knowsPragma(String name) {
    return pragmas.contains(name);
  }

  void remember(int fileNumber) {
    recent.set(fileNumber);
  }

  private @Nullable MainFile recentFile() {
    Integer number = recent.get();
    return number != null && files.get(number) instanceof MainFile file ? file : null;
  }

  private int open(long name, long handle, long wideFlags, long flagsOut) throws StorageException {
    int flags = (int) wideFlags;
    Native.setLong(handle, 0);
    if (name == 0 || (flags & (OPEN_MAIN_DB | OPEN_MAIN_JOURNAL | OPEN_SUPER_JOURNAL)) == 0) {
      return routines.callDefault(VfsStruct.OPEN, name, handle, flags, flagsOut);
    }
    if ((flags & OPEN_MAIN_JOURNAL) != 0) {
      MainFile owner = (MainFile) requireNonNull(methods.fileOf(routines.databaseOf(name)));
      methods.bind(handle, owner.openUndo());
    } else if ((flags & OPEN_SUPER_JOURNAL) != 0) {
      MainFile member = recentFile();
      if (member == null) {
        return ResultCode.CANTOPEN.value();
      }
      methods.bind(handle, new SuperJournalFile(member.link()));
    } else if (CALLER.isBound()) {
      MainFile file = CALLER.get().open(name, flags);
      file.setNumber(methods.bind(handle, file));
      flags = file.readOnly() ? (flags & ~OPEN_READ_WRITE) | OPEN_READ_ONLY : flags;
    } else {
      return ResultCode.CANTOPEN.value();
    }
    if (flagsOut != 0) {
      Native.setInt(flagsOut, flags);
    }
    return Native.OK;
  }

  /** The engine asks for a directory sync at a commit point, and nowhere else that concerns us. */
  private int delete(boolean syncDirectory) {
    MainFile member = syncDirectory ? recentFile() : null;
    return member != null && member.awaitsSuperJournal() ? member.link().commit(null) : Native.OK;
  }

  private int access(long name, int kind, long result) {
    if (kind != ACCESS_EXISTS) {
      return routines.callDefault(VfsStruct.ACCESS, name, kind, result, 0);
    }
    Native.setInt(result, 0); // It asks only about journals and logs.
    return Native.OK;
  }

  private int fullPath(long name, int room, long result) throws StorageException {
    if (!CALLER.isBound()) {
      return ResultCode.CANTOPEN.value();
    }
    Native.bytes(result, room).setString(0, CALLER.get().resolve(Native.string(name)));
    return Native.OK;
  }

  private int sleep(int micros) {
    MainFile file = recentFile();
    if (file == null || !file.retryFor(Duration.ofNanos(1000L * micros))) {
      routines.callDefault(VfsStruct.SLEEP, micros, 0, 0, 0);
    }
    return micros;
  }

  /** Frees the callbacks. No connection may be open, nor be opened later. */
  void close() {
    routines.unregister(vfs);
    // If the engine could not close some file, it may call yet: leaking is better than a crash.
    if (files.isEmpty()) {
      arena.close();
    }
  }
}
