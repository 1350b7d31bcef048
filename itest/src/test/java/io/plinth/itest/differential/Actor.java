package io.plinth.itest.differential;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;

import io.plinth.itest.support.Driver;
import io.plinth.itest.support.FileSizeLimit;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.condition.OS;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/** One connection of a replay, with its cursor and its prepared statements. See {@link Allowed}. */
final class Actor implements AutoCloseable {
  private static final String SKIPPED = "skipped";

  private final Driver driver;
  private final Connection connection;
  private final Map<String, PreparedStatement> prepared = new HashMap<>();
  private Statement reading;
  private ResultSet cursor;
  private boolean manual;

  Actor(Driver driver, Connection connection) {
    this.driver = driver;
    this.connection = connection;
  }

  /** Returns all that the application can see of a step, and of its transaction afterwards. */
  String perform(Step step) throws SQLException {
    String result = attempt(() -> act(step));
    if (manual && (result.startsWith("SQLITE_") || step.kind() == Step.Kind.ON_FULL_DISK)) {
      result += ", rollback() " + attempt(this::rollback);
    }
    if (manual) {
      return result + "; getAutoCommit() " + connection.getAutoCommit();
    }
    return result + (inTransaction() ? "; in a transaction" : "; in none");
  }

  /** Has stock notice a change of journal mode, unless the file is locked. */
  void readHeaders() throws SQLException {
    outcome(connection, "pragma main.schema_version");
    outcome(connection, "pragma aux.schema_version");
  }

  private String act(Step step) throws SQLException {
    return switch (step.kind()) {
      case SQL -> execute(step.sql());
      case ALONE -> locksLater(step) ? SKIPPED : executeEach(step.sql());
      case PREPARED -> executePrepared(step.sql());
      case BOUNDARY -> manual ? SKIPPED : execute(step.sql());
      case OPEN_CURSOR -> openCursor(step.sql());
      case NEXT_ROW -> nextRow();
      case CLOSE_CURSOR -> closeCursor();
      case JDBC_BEGIN -> manual || inTransaction() ? SKIPPED : setManual(true);
      case JDBC_COMMIT -> manual ? commit() : SKIPPED;
      case JDBC_ROLLBACK -> manual ? rollback() : SKIPPED;
      case JDBC_END -> manual ? commit() + setManual(false) : SKIPPED;
      case ON_FULL_DISK -> OS.LINUX.isCurrentOs() ? onFullDisk(step.sql()) : SKIPPED;
      case CLOSE -> throw new IllegalArgumentException("the replay closes connections");
    };
  }

  private String execute(String sql) throws SQLException {
    String rows = rows(connection, sql).toString();
    return sql.contains("wal_checkpoint") ? rows.replaceAll("\\|\\d+", "|n") : rows;
  }

  /** In a transaction that has written to a log, stock takes the exclusive lock only afterwards. */
  private boolean locksLater(Step step) throws SQLException {
    return step.sql().contains("locking_mode") && (manual || inTransaction());
  }

  private String executeEach(String script) throws SQLException {
    StringBuilder results = new StringBuilder();
    for (String sql : script.split("; ", -1)) {
      results.append(execute(sql));
    }
    return results.toString();
  }

  private String executePrepared(String sql) throws SQLException {
    if (!prepared.containsKey(sql)) {
      prepared.put(sql, connection.prepareStatement(sql));
    }
    PreparedStatement statement = prepared.get(sql);
    try {
      return statement.execute()
          ? rows(statement.getResultSet(), false).toString()
          : statement.getUpdateCount() + " changed";
    } catch (SQLException e) {
      // One that met a lock is still active, and would keep its transaction open.
      if (driver == Driver.STOCK || e.getErrorCode() == SQLiteErrorCode.SQLITE_BUSY.code) {
        attempt(
            () -> {
              prepared.remove(sql).close();
              return "";
            });
      }
      throw e;
    }
  }

  private String openCursor(String sql) throws SQLException {
    closeCursor();
    reading = connection.createStatement();
    return advance(
        () -> {
          cursor = reading.executeQuery(sql);
          return nextRow();
        });
  }

  private String nextRow() throws SQLException {
    return cursor == null
        ? SKIPPED
        : advance(() -> cursor.next() ? cursor.getInt(1) + "|" + cursor.getInt(2) : closeCursor());
  }

  private String advance(Action action) throws SQLException {
    try {
      return action.result();
    } catch (SQLException e) {
      attempt(this::closeCursor);
      throw e;
    }
  }

  private String closeCursor() throws SQLException {
    try (var _ = reading) {
      reading = null;
      cursor = null;
      return "closed";
    }
  }

  private String setManual(boolean on) throws SQLException {
    connection.setAutoCommit(!on);
    manual = on;
    return "";
  }

  private String commit() throws SQLException {
    connection.commit();
    return "committed";
  }

  private String rollback() throws SQLException {
    if (driver == Driver.STOCK && !inTransaction()) {
      run(connection, "begin");
    } else {
      connection.rollback();
    }
    return "rolled back";
  }

  /** Nothing spills, so both drivers first need the space at the same point: the commit. */
  private String onFullDisk(String insert) throws SQLException {
    boolean mainCommitsAlone =
        (manual || inTransaction()) && one(connection, "pragma main.journal_mode").equals("wal");
    String sql = mainCommitsAlone ? insert.replace("aux.", "main.") : insert;
    spillAbove(100_001);
    String result;
    try (var _ = new FileSizeLimit(Replay.DISK)) {
      result =
          attempt(
              () -> execute(sql) + (manual ? commit() : inTransaction() ? execute("commit") : ""));
    }
    if (!manual && inTransaction()) {
      result += ", rollback " + attempt(() -> execute("rollback"));
    }
    spillAbove(1);
    // Stock keeps the locks of a file that failed until the last cursor closes.
    String rest =
        "; then "
            + attempt(() -> execute(Generator.query("main")))
            + " "
            + attempt(this::nextRow)
            + " "
            + closeCursor();
    return (FileSizeLimit.struck(result) ? "no space" : result) + rest;
  }

  private void spillAbove(int pages) throws SQLException {
    run(connection, "pragma main.cache_spill=" + pages + "; pragma aux.cache_spill=" + pages);
  }

  /** Asks the engine itself. A deferred BEGIN takes no lock. */
  private boolean inTransaction() throws SQLException {
    if (!outcome(connection, "begin").equals("done")) {
      return true;
    }
    run(connection, "commit");
    return false;
  }

  interface Action {
    String result() throws SQLException;
  }

  /** Returns an action's result, or its failure's code. */
  static String attempt(Action action) {
    try {
      return action.result();
    } catch (SQLiteException e) {
      return e.getResultCode().name();
    } catch (SQLException e) {
      return e.toString();
    }
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }
}
