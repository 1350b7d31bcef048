package io.plinth.itest.codec;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;

/**
 * Another program's SQLite, in a process of its own. Each line of input is a statement, and each
 * line of output the first value of its result. The arguments are {@code LIBRARY.so FILE} or {@code
 * JDBC-URL [EXTENSION]}.
 */
final class PeerShell {
  private static final int ROW = 100;
  private static final int DONE = 101;

  private interface Engine {
    String ask(String sql) throws Throwable;
  }

  private PeerShell() {}

  static void main(String[] args) throws Throwable {
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    if (!args[0].startsWith("jdbc:")) {
      Library library = new Library(Path.of(args[0]), args[1]);
      serve(in, library::ask);
      library.call("close", library.connection);
      return;
    }
    if (args.length > 1) {
      try (Connection loader =
          DriverManager.getConnection("jdbc:sqlite::memory:?enable_load_extension=true")) {
        System.err.println(ask(loader, "select load_extension('" + args[1] + "')"));
      }
    }
    try (Connection connection = DriverManager.getConnection(args[0])) {
      serve(in, sql -> ask(connection, sql));
    }
  }

  private static void serve(BufferedReader in, Engine engine) throws Throwable {
    for (String sql; (sql = in.readLine()) != null; ) {
      System.out.println(engine.ask(sql));
    }
  }

  private static String ask(Connection connection, String sql) {
    try (Statement statement = connection.createStatement()) {
      ResultSet rows = statement.execute(sql) ? statement.getResultSet() : null;
      return rows != null && rows.next() ? rows.getString(1) : "";
    } catch (SQLException e) {
      return "error " + e.getMessage();
    }
  }

  private static final class Library {
    private static final MethodHandle CALL =
        Linker.nativeLinker()
            .downcallHandle(
                FunctionDescriptor.of(
                    JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG));

    private final Arena arena = Arena.global();
    private final MemorySegment result = arena.allocate(ADDRESS);
    private final SymbolLookup symbols;
    private final long connection;

    Library(Path library, String file) throws Throwable {
      symbols = SymbolLookup.libraryLookup(library, arena);
      call("open", arena.allocateFrom(file).address(), result.address());
      connection = result.get(JAVA_LONG, 0);
    }

    long call(String function, long... given) throws Throwable {
      long[] a = Arrays.copyOf(given, 5);
      return (long)
          CALL.invokeExact(
              symbols.findOrThrow("sqlite3_" + function), a[0], a[1], a[2], a[3], a[4]);
    }

    String ask(String sql) throws Throwable {
      long text = arena.allocateFrom(sql).address();
      if ((int) call("prepare_v2", connection, text, -1, result.address()) != 0) {
        return "error " + string(call("errmsg", connection));
      }
      long statement = result.get(JAVA_LONG, 0);
      String answer =
          switch ((int) call("step", statement)) {
            case ROW -> string(call("column_text", statement, 0));
            case DONE -> "";
            default -> "error " + string(call("errmsg", connection));
          };
      call("finalize", statement);
      return answer;
    }

    private static String string(long address) {
      return MemorySegment.ofAddress(address).reinterpret(Integer.MAX_VALUE).getString(0);
    }
  }
}
