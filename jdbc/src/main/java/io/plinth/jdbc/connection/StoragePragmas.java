package io.plinth.jdbc.connection;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.file.FileSettings;
import io.plinth.jdbc.file.PragmaTask;
import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Pragma;
import io.plinth.jdbc.sql.SqlKind.Vacuum;
import java.math.BigInteger;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.sqlite.core.DB;
import org.sqlite.jdbc4.JDBC4PreparedStatement;
import org.sqlite.jdbc4.JDBC4Statement;

/**
 * Makes storage pragmas behave as in stock SQLite. Left to the file, one would run when it is
 * compiled, reach a single database, and answer with one text column named after its value.
 */
final class StoragePragmas {
  /** An unknown pragma does nothing, and has no column. */
  private static final String NOTHING = "PRAGMA plinth_no_such_pragma";

  private final PlinthConnection connection;
  private final ConnectionFiles files;

  StoragePragmas(PlinthConnection connection, ConnectionFiles files) {
    this.connection = connection;
    this.files = files;
  }

  /** Does what must be done outside the engine, and returns the SQL that is left to run. */
  String direct(SqlKind kind, String sql) throws SQLException {
    if (kind instanceof Pragma pragma) {
      List<String> answer = perform(pragma);
      // A query would read the schema, and so take a lock. Nobody looks at a setting's answer.
      return connection.isOpened() ? select(pragma.name(), answer) : NOTHING;
    }
    // A page size that was asked for does not apply in WAL mode, which the engine can't see.
    if (kind instanceof Vacuum vacuum
        && files.idle()
        && query(vacuum.schema(), "journal_mode").equals(List.of("wal"))) {
      var _ = query(vacuum.schema(), "page_size=0");
    }
    return standIn(kind, sql);
  }

  /** Returns SQL with the same columns, which can be compiled without carrying anything out. */
  static String standIn(SqlKind kind, String sql) throws SQLException {
    if (kind instanceof SqlKind.Explain explain) {
      throw DB.newSQLException(
          ResultCode.ERROR.value(),
          "cannot explain PRAGMA " + explain.pragma() + ": Plinth runs it, not the engine");
    }
    return kind instanceof Pragma pragma ? select(pragma.name(), List.of()) : sql;
  }

  /**
   * Detaches a file that {@code vfs=} has put on one of the engine's own VFSes. Its journal would
   * name a super-journal that never exists, so a crash could leave it half committed.
   */
  void refuseForeignAttachment() throws SQLException {
    for (Map.Entry<String, String> each : attached().entrySet()) {
      if (!each.getValue().isEmpty()
          && !each.getKey().equals("temp")
          && !files.serves(each.getValue())) {
        try (Statement statement = new JDBC4Statement(connection)) {
          statement.execute("DETACH " + quote(each.getKey(), "\""));
        }
        throw Errors.cannotOpen(each.getValue(), Errors.VFS_IN_ATTACH, null);
      }
    }
  }

  /** Returns a query with the columns that a pragma has, and these values; or no row for none. */
  private static String select(String pragma, List<String> values) {
    List<String> columns =
        pragma.equals("wal_checkpoint") ? List.of("busy", "log", "checkpointed") : List.of(pragma);
    if (values.isEmpty() && !SqlKind.TAKEN_OVER.contains(pragma)) {
      return NOTHING;
    }
    List<String> terms = new ArrayList<>();
    for (int i = 0; i < columns.size(); i++) {
      String value = i < values.size() ? values.get(i) : "";
      boolean integer =
          value.matches("-?\\d{1,19}") && new BigInteger(value).bitLength() < Long.SIZE;
      String literal = integer ? value : quote(value, "'");
      terms.add(literal + " AS " + quote(columns.get(i), "\""));
    }
    return "SELECT " + String.join(", ", terms) + (values.isEmpty() ? " WHERE 0" : "");
  }

  private List<String> perform(Pragma pragma) throws SQLException {
    String name = pragma.name();
    if (name.equals("journal_mode") || name.equals("wal_checkpoint")) {
      loadSchemas();
    }
    if (pragma.schema() != null) {
      List<String> answer = performOn(pragma.schema(), pragma);
      // This one is the whole connection's, whichever schema it names.
      if (!name.equals("wal_autocheckpoint")) {
        return answer;
      }
    }
    if (name.equals("locking_mode")) {
      Optional<Boolean> keep = FileSettings.keepsLocks(pragma.value());
      if (keep.isEmpty()) {
        return List.of(files.settings.keepsLocks() ? "exclusive" : "normal");
      }
      files.settings.setKeepLocks(keep.get());
    }
    boolean everywhere =
        name.equals("wal_checkpoint")
            || (pragma.value() != null
                && SqlKind.TAKEN_OVER.contains(name)
                && !name.equals("journal_size_limit"));
    List<String> others = everywhere ? List.copyOf(attached().keySet()) : List.of();
    if (name.equals("journal_mode") && !others.isEmpty()) {
      return setEveryJournal(others, pragma);
    }
    List<String> answer = new ArrayList<>(performOn("main", pragma));
    for (String schema : others) {
      List<String> other = performOn(schema, pragma);
      if (name.equals("wal_checkpoint") && other.getFirst().equals("1")) {
        answer.set(0, "1");
      }
    }
    if (name.equals("mmap_size") && pragma.value() != null) {
      files.settings.setMmapSize(pragma.value());
    }
    // The engine offers no pragma to a database in memory, and files may be attached later.
    if (name.equals("wal_autocheckpoint") && pragma.value() != null && files.main() == null) {
      files.settings.setAutoCheckpoint(Integer.parseInt(answer.getFirst()));
    }
    return answer;
  }

  /**
   * Goes in stock's order. As there, a failure leaves each file in or out of WAL mode as it was,
   * and one that had already been switched to WAL is left in {@code delete} mode.
   */
  private List<String> setEveryJournal(List<String> attached, Pragma pragma) throws SQLException {
    Map<String, String> converted = new LinkedHashMap<>();
    try {
      for (String schema : attached.reversed()) {
        String before = query(schema, "journal_mode").getFirst();
        if (performOn(schema, pragma).equals(List.of("wal")) != before.equals("wal")) {
          converted.put(schema, before.equals("wal") ? "wal" : "delete");
        }
      }
      return performOn("main", pragma);
    } catch (SQLException e) {
      for (Map.Entry<String, String> each : converted.entrySet()) {
        try {
          var _ = query(each.getKey(), "journal_mode=" + each.getValue());
        } catch (SQLException second) {
          e.addSuppressed(second);
        }
      }
      throw e;
    }
  }

  /**
   * Stock loads the schemas before some pragmas, which therefore wait for any file that is locked.
   */
  private void loadSchemas() throws SQLException {
    new JDBC4PreparedStatement(connection, "SELECT 1 FROM main.sqlite_master").close();
  }

  private List<String> performOn(String schema, Pragma pragma) throws SQLException {
    if (pragma.name().equals("journal_mode")
        && FileSettings.meansWal(pragma.value())
        && files.idle()
        && (files.main() != null || !schema.equalsIgnoreCase("main"))
        && !query(schema, "journal_mode").equals(List.of("wal"))
        && query(schema, "page_count").equals(List.of("0"))) {
      storeFirstPage(schema);
    }
    List<String> row = query(schema, pragma.name() + " " + pragma.argument());
    return pragma.name().equals("wal_checkpoint") && row.size() == 1
        ? List.of(row.getFirst().split(",", -1))
        : row;
  }

  /**
   * Only the engine knows the page size, encoding and vacuum mode that a new database is to have.
   * Any write transaction makes it store them, and this one does nothing else.
   */
  private void storeFirstPage(String schema) throws SQLException {
    // In stock, query_only does not stand in the way of a change of journal.
    boolean lifted = !connection.isReadOnly() && QueryOnly.isSet(connection);
    if (lifted) {
      connection.forgetStatements();
      var _ = ask("main", "query_only=0");
    }
    try {
      var _ = query(schema, "incremental_vacuum(1)");
    } finally {
      if (lifted) {
        var _ = ask("main", "query_only=1");
      }
    }
  }

  /** The file of each schema but the main one; empty for those in memory. */
  private Map<String, String> attached() throws SQLException {
    Map<String, String> files = new LinkedHashMap<>();
    try (Statement statement = new JDBC4Statement(connection);
        ResultSet rows = statement.executeQuery("PRAGMA database_list")) {
      while (rows.next()) {
        files.put(rows.getString("name"), rows.getString("file"));
      }
    }
    files.remove("main");
    return files;
  }

  /** Returns a pragma's first row, or nothing. */
  private List<String> query(String schema, String pragma) throws SQLException {
    List<String> row;
    List<PragmaTask> tasks = new ArrayList<>(1);
    files.settings.handTasksTo(tasks::add);
    try {
      row = ask(schema, pragma);
    } finally {
      files.settings.handTasksTo(null);
    }
    try {
      return tasks.isEmpty() ? row : List.of(run(tasks.getLast(), schema));
    } catch (StorageException e) {
      throw Errors.of(e);
    }
  }

  private String run(PragmaTask task, String schema) throws SQLException, StorageException {
    if (!files.exposed() && files.main() != null) {
      return task.run();
    }
    // Setting or clearing a BusyHandler ends the timeout, and only the engine hears of that. Nor
    // does anyone else hear of a pragma that goes to a database in memory.
    int timeout = Integer.parseInt(ask("main", "busy_timeout").getFirst());
    files.settings.setBusyTimeout(timeout);
    if (timeout > 0 || !files.exposed()) {
      return task.run();
    }
    return task.runUnderBusyHandler(
        () -> {
          try {
            var _ = ask(schema, "schema_version");
          } catch (SQLException expected) {
            // The task has its own result.
          }
        });
  }

  private List<String> ask(String schema, String pragma) throws SQLException {
    List<String> row = new ArrayList<>();
    try (Statement statement = new JDBC4Statement(connection)) {
      if (statement.execute("PRAGMA " + quote(schema, "\"") + "." + pragma)) {
        try (ResultSet rows = statement.getResultSet()) {
          boolean found = rows.next();
          for (int i = 1; found && i <= rows.getMetaData().getColumnCount(); i++) {
            row.add(rows.getString(i));
          }
        }
      }
    }
    return row;
  }

  private static String quote(String text, String mark) {
    return mark + text.replace(mark, mark + mark) + mark;
  }
}
