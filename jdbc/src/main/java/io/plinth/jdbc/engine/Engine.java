package io.plinth.jdbc.engine;

import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The VFS through which the engine reaches Plinth. One serves all connections. */
public final class Engine {
  private static final int OPEN_READ_ONLY = 0x1;
  private static final int OPEN_READ_WRITE = 0x2;
  private static final int OPEN_CREATE = 0x4;
  private static final int OPEN_MAIN_DB = 0x100;
  private static final int OPEN_MAIN_JOURNAL = 0x800;
  private static final int OPEN_SUPER_JOURNAL = 0x4000;
  private static final int ACCESS_EXISTS = 0;
  private static final int MAX_PATH = 4096;

  @SuppressWarnings("MustBeClosedChecker") // It lives until close().
  private final Arena arena = Arena.ofShared();

  private final FileTable files = new FileTable();
  private final EngineVfs databases;
  private final Routines routines;
  private final IoMethods methods;
  private final Set<String> pragmas;
  private final long vfs;
  private final String vfsName;

  /** A twin of the VFS, for connections whose temporary files are all encrypted. */
  private final long confidentialVfs;

  /** How many connections on the plain VFS have attached an encrypted database. */
  private final AtomicInteger encryptingAll = new AtomicInteger();

  private final Pinned pinned;

  /** Registers a VFS with the engine, which opens its databases through the argument. */
  public Engine(EngineVfs databases) throws SQLException {
    this.databases = databases;
    Bootstrap.Entry entry = Bootstrap.enter();
    routines = entry.routines();
    pragmas = entry.pragmas();
    methods = new IoMethods(routines, files, arena);
    vfs = VfsStruct.copy(routines.defaultVfs(), arena);
    vfsName = VfsStruct.name(vfs);
    Native.setInt(vfs + VfsStruct.MAX_PATH, MAX_PATH);
    for (int slot :
        new int[] {
          VfsStruct.OPEN, VfsStruct.DELETE, VfsStruct.ACCESS, VfsStruct.FULL_PATH, VfsStruct.SLEEP
        }) {
      Native.setLong(vfs + slot, Native.lastingPointerTo(new Method(this, slot), arena));
    }
    pinned = Pinned.in(arena);
    confidentialVfs = VfsStruct.copy(vfs, arena);
    routines.register(vfs);
    routines.register(confidentialVfs);
  }

  /** Loads the library, and starts other slow parts of making the first one beside the caller. */
  public static void prepare() throws SQLException {
    Bootstrap.prepare();
  }

  private record Method(Engine engine, int slot) implements Native.Callback {
    @Override
    public long call(long vfs, long a, long b, long c, long d) {
      try {
        return switch (vfs == 0 ? 0 : slot) {
          case VfsStruct.OPEN -> engine.open(vfs, a, b, (int) c, d);
          case VfsStruct.DELETE -> (int) b == 0 ? Native.OK : engine.deleteDurably(a);
          case VfsStruct.ACCESS -> engine.access(a, (int) b, c);
          case VfsStruct.FULL_PATH -> engine.fullPath(a, (int) b, c);
          case VfsStruct.SLEEP -> engine.sleep((int) a);
          default -> Native.OK;
        };
      } catch (Throwable failure) {
        try {
          return engine.databases.fail(failure);
        } catch (Throwable another) {
          return Native.IOERR; // Such as a class that is gone. It would end the JVM.
        }
      }
    }
  }

  /**
   * The name that selects this VFS in a URI given to the engine.
   *
   * @param confidential whether the connection's temporary files are to be encrypted
   */
  public String vfsName(boolean confidential) {
    return confidential ? VfsStruct.name(confidentialVfs) : vfsName;
  }

  /**
   * Makes or withdraws a demand that every new temporary file be encrypted. The engine does not say
   * for which connection it opens one, and a connection cannot change its VFS.
   */
  public void encryptAllTemporaryFiles(boolean demand) {
    encryptingAll.addAndGet(demand ? 1 : -1);
  }

  int fail(Throwable failure) {
    return databases.fail(failure);
  }

  /** Tells whether the engine has a pragma of this lower-case name. */
  public boolean knowsPragma(String name) {
    return pragmas.contains(name);
  }

  /** Returns the connection of a {@code sqlite3_stmt}. */
  public EngineConnection connectionOf(long statement) {
    return new EngineConnection(routines, routines.connectionOf(statement));
  }

  /** Tells how often the engine has compiled a {@code sqlite3_stmt} again by itself. */
  public int recompilations(long statement) {
    return routines.recompilations(statement);
  }

  /** Tells how many bytes a {@code sqlite3_stmt} takes. */
  public int memoryOf(long statement) {
    return routines.memoryOf(statement);
  }

  /** Returns the way for a virtual thread to keep its carrier. */
  public Pinned pinned() {
    return pinned;
  }

  /** Creates a temporary file for a database's sake. */
  public PageStore temporaryFile(String database, boolean encrypted) throws StorageException {
    return encrypted ? new EncryptedFile(this, database) : plainTemporaryFile(database);
  }

  TemporaryFile plainTemporaryFile(String database) throws StorageException {
    return new TemporaryFile(routines, database);
  }

  /** Returns the database whose journal the engine calls by this name, if it is one of ours. */
  @Nullable EngineDatabase databaseOf(long journalName) {
    return (EngineDatabase) methods.fileOf(routines.databaseOf(journalName));
  }

  private int open(long through, long name, long handle, int given, long flagsOut)
      throws StorageException {
    int flags = given;
    Native.setLong(handle, 0);
    if (name == 0 || (flags & (OPEN_MAIN_DB | OPEN_MAIN_JOURNAL | OPEN_SUPER_JOURNAL)) == 0) {
      if (through != confidentialVfs && encryptingAll.get() == 0) {
        return routines.callDefault(VfsStruct.OPEN, name, handle, flags, flagsOut);
      }
      methods.bind(handle, new EncryptedFile(this, "an encrypted database"));
    } else if ((flags & OPEN_MAIN_JOURNAL) != 0) {
      EngineDatabase owner = requireNonNull(databaseOf(name));
      try {
        methods.bind(handle, owner.openJournal());
      } catch (Throwable failure) {
        return owner.fail(failure);
      }
    } else if ((flags & OPEN_SUPER_JOURNAL) != 0) {
      files.expectDeletion(0, 0);
      methods.bind(handle, new SuperJournalFile(this));
    } else {
      EngineDatabase file = databases.open(request(name, flags));
      methods.bind(handle, file);
      flags = file.readOnly() ? (flags & ~OPEN_READ_WRITE) | OPEN_READ_ONLY : flags;
    }
    if (flagsOut != 0) {
      Native.setInt(flagsOut, flags);
    }
    return Native.OK;
  }

  private EngineVfs.Request request(long name, int flags) {
    Map<String, String> parameters = new LinkedHashMap<>();
    for (Map.Entry<String, Long> parameter : routines.parameters(name).entrySet()) {
      String value = Native.string(parameter.getValue());
      parameters.put(parameter.getKey().toLowerCase(Locale.ROOT), value);
      // The engine reads this next, and would stop making the lock calls that mark its
      // transactions. Leaving locks out is the stack's job.
      if (parameter.getKey().equals("nolock") && !value.isEmpty()) {
        Native.bytes(parameter.getValue(), 1).fill((byte) '0');
      }
    }
    return new EngineVfs.Request(
        name,
        Native.string(name),
        parameters,
        (flags & OPEN_READ_ONLY) != 0,
        (flags & OPEN_CREATE) != 0);
  }

  /** The engine asks for a directory sync at a commit point, and nowhere else that concerns us. */
  private int deleteDurably(long name) {
    EngineDatabase member = files.takeAwaitingDeletion(name);
    if (member != null) {
      try {
        member.superJournalDeleted();
      } catch (Throwable failure) {
        return member.fail(failure);
      }
    }
    return Native.OK;
  }

  private int access(long name, int kind, long result) {
    if (kind != ACCESS_EXISTS) {
      return routines.callDefault(VfsStruct.ACCESS, name, kind, result, 0);
    }
    Native.setInt(result, 0); // It asks only about journals and logs.
    return Native.OK;
  }

  private int fullPath(long name, int room, long result) throws StorageException {
    String path = databases.resolve(Native.string(name));
    if (path.getBytes(StandardCharsets.UTF_8).length + "-journal".length() > MAX_PATH) {
      throw StorageException.cannotOpen(
          path, "its journal's path would be longer than " + MAX_PATH + " bytes");
    }
    Native.bytes(result, room).setString(0, path);
    return Native.OK;
  }

  private int sleep(int micros) {
    EngineDatabase file = files.sleeper();
    if (file == null || !file.sleep(Duration.ofNanos(1000L * micros))) {
      routines.callDefault(VfsStruct.SLEEP, micros, 0, 0, 0);
    }
    return micros;
  }

  /** Frees the callbacks. No connection may be open, nor be opened later. */
  public void close() {
    routines.unregister(vfs);
    routines.unregister(confidentialVfs);
    // If the engine could not close some file, it may call yet: leaking is better than a crash.
    if (files.isEmpty()) {
      arena.close();
    }
  }
}
