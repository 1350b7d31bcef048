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
  private static final String TESTED_VERSION = "3.54.1";

  private long table;

  private Bootstrap() {}

  /** The function table, and the names of the pragmas that the engine has. */
  record Entry(Routines routines, Set<String> pragmas) {}

  @SuppressWarnings("LockOnNonEnclosingClassLiteral") // The one lock that all copies can see.
  static Entry enter() throws SQLException {
    requireNativeAccess();
    loadLibrary();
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

  private static void loadLibrary() throws SQLException {
    Throwable cause = null;
    try {
      if (NativeDB.load()) {
        return;
      }
    } catch (IllegalCallerException denied) {
      throw noNativeAccess(denied);
    } catch (Exception | UnsatisfiedLinkError e) {
      cause = e;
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

  private static long findDefaultVfs() throws SQLException {
    try (JDBC4Connection connection =
            new JDBC4Connection(":memory:", ":memory:", new Properties());
        PreparedStatement statement = connection.prepareStatement("select 1")) {
      String version = connection.libversion();
      if (!version.equals(TESTED_VERSION) || ValueLayout.ADDRESS.byteSize() != 8) {
        throw new SQLException(
            ("Plinth is tested with sqlite-jdbc %s on 64-bit systems, and found %s."
                    + " Make your build use org.xerial:sqlite-jdbc:%1$s.0.")
                .formatted(TESTED_VERSION, version));
      }
      long address = ((CoreStatement) statement).pointer.safeRunLong((_, pointer) -> pointer);
      long vfs = Native.getLong(Native.getLong(address));
      String name = VfsStruct.name(vfs);
      if (!name.equals("unix") && !name.equals("win32")) {
        throw new SQLException(
            "SQLite's default VFS is " + name + ", which Plinth is not tested on");
      }
      return vfs;
    }
  }
}
