package io.plinth.jdbc.engine;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.VarHandle;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.HashSet;
import java.util.Properties;
import java.util.Set;
import java.util.stream.LongStream;
import org.sqlite.core.CoreStatement;
import org.sqlite.core.NativeDB;
import org.sqlite.jdbc4.JDBC4Connection;

/**
 * Gets hold of the engine's public function table, for which sqlite-jdbc's library exports no
 * symbol. This is the only class that relies on private struct layouts: that a statement starts
 * with its connection, and a connection with its VFS.
 *
 * <p>From that VFS it links in a copy whose "shared library" is a Java method, and loads that as an
 * extension on a private connection. An extension's entry point is handed the table.
 */
final class Bootstrap {
  private long table;

  private Bootstrap() {}

  /** The function table, and the names of the pragmas that the engine has. */
  record Entry(Routines routines, Set<String> pragmas) {}

  @SuppressWarnings("LockOnNonEnclosingClassLiteral") // The one lock that all copies can see.
  static Entry enter() throws SQLException {
    requireNativeAccess();
    loadLibrary();
    requireSuitableEngine();
    // Other copies of this class may share the engine, and its list of VFSes.
    synchronized (NativeDB.class) {
      return new Bootstrap().obtain();
    }
  }

  private static void requireNativeAccess() throws SQLException {
    try {
      var _ = MemorySegment.NULL.reinterpret(1);
    } catch (IllegalCallerException denied) {
      throw noNativeAccess(denied);
    }
  }

  private static SQLException noNativeAccess(IllegalCallerException denied) {
    return new SQLException(
        "Plinth needs native access. Start Java with --enable-native-access="
            + (Bootstrap.class.getModule().isNamed()
                ? "io.plinth.jdbc,io.plinth.vfs.unix,org.xerial.sqlitejdbc"
                : "ALL-UNNAMED"),
        denied);
  }

  /** Unpacking the library takes a while, which another thread spends on linking native calls. */
  static void prepare() throws SQLException {
    requireNativeAccess();
    WarmUp.start();
    loadLibrary();
  }

  private static void loadLibrary() throws SQLException {
    Throwable cause = NativeLibrary.load();
    if (cause == null) {
      return;
    }
    if (cause instanceof IllegalCallerException denied) {
      throw noNativeAccess(denied);
    }
    throw new SQLException(
        "cannot load SQLite's native library, which is unpacked into "
            + System.getProperty("org.sqlite.tmpdir", System.getProperty("java.io.tmpdir"))
            + ". If that folder is missing, read-only, full or mounted noexec, start Java with"
            + " -Dorg.sqlite.tmpdir= and one that is not.",
        cause);
  }

  @SuppressWarnings("MustBeClosedChecker") // See the comment at the arena.
  private Entry obtain() throws SQLException {
    long defaultVfs = findDefaultVfs();
    // Never freed if the table does not arrive, because the copy then can't be unlinked safely.
    Arena arena = Arena.ofShared();
    long loader = VfsStruct.copy(defaultVfs, arena);
    long entryPoint =
        Native.pointerTo(
            (_, _, routines, _, _) -> {
              table = routines;
              return Native.OK;
            },
            arena);
    long anyHandle = Native.pointerTo((_, _, _, _, _) -> entryPoint, arena);
    for (int method : new int[] {VfsStruct.DL_OPEN, VfsStruct.DL_SYM, VfsStruct.DL_CLOSE}) {
      Native.setLong(loader + method, anyHandle);
    }
    Native.setLong(loader + VfsStruct.NEXT, Native.getLong(defaultVfs + VfsStruct.NEXT));
    // Other threads may be walking the list, so the copy must be whole before it is linked in.
    VarHandle.fullFence();
    Native.setLong(defaultVfs + VfsStruct.NEXT, loader);

    Set<String> pragmas = new HashSet<>();
    Properties extensions = new Properties();
    extensions.setProperty("enable_load_extension", "true");
    String name = "file::memory:?cache=private&vfs=" + VfsStruct.name(loader);
    try (Connection connection = new JDBC4Connection(name, name, extensions);
        Statement statement = connection.createStatement()) {
      statement.execute("select load_extension('plinth', 'plinth')");
      try (ResultSet names = statement.executeQuery("pragma pragma_list")) {
        while (names.next()) {
          pragmas.add(names.getString(1));
        }
      }
    }
    Routines routines = new Routines(table, defaultVfs);
    routines.unregister(loader);
    arena.close();
    return new Entry(routines, Set.copyOf(pragmas));
  }

  private static void requireSuitableEngine() throws SQLException {
    if (ValueLayout.ADDRESS.byteSize() != 8) {
      throw new SQLException("Plinth needs a 64-bit system");
    }
    EngineVersion version = EngineVersion.loaded();
    if (version.isTooOld()) {
      throw version.refusal("which is too old", null);
    }
    try {
      if (!version.isTested() && !layoutsHold()) {
        throw version.refusal("whose structures are laid out differently", null);
      }
    } catch (LinkageError e) {
      throw version.refusal("whose classes have changed (" + e.getMessage() + ")", e);
    }
  }

  /**
   * Follows a word only once it has behaved like the pointer that it is taken for. A statement's
   * first word must go with its connection, and the first word there with the connection's VFS.
   */
  private static boolean layoutsHold() throws SQLException {
    try (Connection one = open(":memory:");
        Connection two = open(":memory:");
        Connection otherVfs = open("file:layout?vfs=memdb")) {
      long first = firstWordOfStatement(one, "select 1");
      long second = firstWordOfStatement(two, "select 1");
      long third = firstWordOfStatement(otherVfs, "select 1");
      if (first != firstWordOfStatement(one, "select 2 union select 3")
          || LongStream.of(first, second, third).filter(Bootstrap::isPointer).distinct().count()
              < 3) {
        return false;
      }
      long vfs = Native.getLong(first);
      return isPointer(vfs) && vfs == Native.getLong(second) && vfs != Native.getLong(third);
    }
  }

  private static boolean isPointer(long word) {
    return word > 0xffff && word % 8 == 0;
  }

  private static Connection open(String name) throws SQLException {
    return new JDBC4Connection(name, name, new Properties());
  }

  private static long firstWordOfStatement(Connection connection, String sql) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      return Native.getLong(((CoreStatement) statement).pointer.safeRunLong((_, at) -> at));
    }
  }

  private static long findDefaultVfs() throws SQLException {
    try (Connection connection = open(":memory:")) {
      long vfs = Native.getLong(firstWordOfStatement(connection, "select 1"));
      String name = VfsStruct.name(vfs);
      if (!name.equals("unix") && !name.equals("win32")) {
        throw new SQLException(
            "SQLite's default VFS is " + name + ", which Plinth is not tested on");
      }
      return vfs;
    }
  }
}
