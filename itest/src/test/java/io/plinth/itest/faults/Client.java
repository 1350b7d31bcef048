package io.plinth.itest.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.itest.Sql;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.sqlite.SQLiteErrorCode;

/** An application's connection, which keeps the model in step with what it is told. */
final class Client implements AutoCloseable {
  final Machine machine;
  private final Config config;
  private final Workload workload;
  private final History history;
  private String journal;
  private Connection connection;
  private ResultSet cursor;
  private int tally;
  private final Map<String, PreparedStatement> statements = new HashMap<>();

  Client(Machine machine, Config config, Workload workload, History history) {
    this.machine = machine;
    this.config = config;
    this.workload = workload;
    this.history = history;
    this.journal = config.journal();
  }

  Connection connection() throws SQLException {
    if (connection == null) {
      Connection opened =
          machine.connect(
              Recovery.MAIN, config.medium().parameters + "&busy_timeout=60000&" + config.codec());
      try {
        configure(opened);
      } catch (SQLException e) {
        try (opened) {
          throw e;
        }
      }
      connection = opened;
    }
    return connection;
  }

  /** Prepares a statement once for each connection and then reuses it, as applications do. */
  PreparedStatement prepared(String sql) throws SQLException {
    if (!statements.containsKey(sql)) {
      statements.put(sql, connection().prepareStatement(sql));
    }
    return statements.get(sql);
  }

  private void configure(Connection opened) throws SQLException {
    if (workload.attached()) {
      Sql.run(opened, "attach 'file:" + Recovery.AUX + "?" + config.codec() + "' as aux");
    }
    for (String schema : workload.schemas()) {
      Sql.run(opened, "pragma " + schema + ".synchronous=" + config.level());
      if (Sql.one(opened, "pragma " + schema + ".page_count").equals("0")) {
        Sql.run(opened, "pragma " + schema + ".page_size=" + workload.pageSize());
      }
    }
    // So small that the engine hands pages over in the midst of most transactions.
    Sql.run(opened, "pragma cache_size=5");
    Sql.run(opened, workload.pragmas());
    if (workload == Workload.MIXED_JOURNALS) {
      setJournal(opened, "main.", journal);
      setJournal(opened, "aux.", config.wal() ? "delete" : "wal");
    } else {
      setJournal(opened, "", journal);
    }
  }

  private static void setJournal(Connection opened, String schema, String mode)
      throws SQLException {
    assertThat(Sql.one(opened, "pragma " + schema + "journal_mode=" + mode)).isEqualTo(mode);
  }

  /** Commits an edit, and counts the commit in a TEMP and a memory table. */
  void commitCounted(Edit edit) throws SQLException {
    assertTallies();
    commit(
        List.of(
            Edit.sql("update temp.tally set n = n + 1; update memory.tally set n = n + 1"), edit));
    tally++;
    assertTallies();
  }

  /** A step that failed is repeated, so this also sees what a failed commit has left. */
  private void assertTallies() throws SQLException {
    String found = Sql.one(connection(), "select a.n, b.n from temp.tally a, memory.tally b");
    Violation.unless(
        found.equals(tally + "|" + tally), () -> tally + " commits were counted as " + found);
  }

  void openCursor() throws SQLException {
    cursor = prepared("select id from main.t").executeQuery();
    assertThat(cursor.next()).isTrue();
  }

  void closeCursor() throws SQLException {
    ResultSet open = cursor;
    cursor = null;
    if (open != null) {
      open.close();
    }
  }

  boolean hasCursor() {
    return cursor != null;
  }

  void commit(List<Edit> edits) throws SQLException {
    int version = begin(edits);
    finish(history.propose(edits, version), () -> Sql.run(connection, "commit"));
  }

  /** Reads a row, and then commits an edit. Returns false if another writer got in between. */
  boolean readAndCommit(int id, Edit edit) throws SQLException {
    Sql.run(connection(), "begin");
    String seen = Sql.one(connection, "select version from t where id = " + id);
    int version = history.versions(1);
    try {
      edit.run(this, version);
    } catch (SQLException e) {
      if (e.getErrorCode() != SQLiteErrorCode.SQLITE_BUSY.code) {
        throw e;
      }
      return false;
    }
    Contents.Row row = history.current().main().get(id);
    String newest = row == null ? "" : "" + row.version();
    Violation.unless(seen.equals(newest), () -> "a writer read " + seen + " for " + newest);
    finish(history.propose(List.of(edit), version), () -> Sql.run(connection, "commit"));
    return true;
  }

  /** Runs one statement as a transaction of its own. */
  void autocommit(Edit edit) throws SQLException {
    connection();
    int version = history.versions(1);
    finish(history.propose(List.of(edit), version), () -> edit.run(this, version));
  }

  void rollback(List<Edit> edits) throws SQLException {
    begin(edits);
    Sql.run(connection, "rollback");
  }

  private int begin(List<Edit> edits) throws SQLException {
    prepared("begin immediate").executeUpdate();
    int version = history.versions(edits.size());
    for (int i = 0; i < edits.size(); i++) {
      edits.get(i).run(this, version + i);
    }
    return version;
  }

  private interface Ending {
    void run() throws SQLException;
  }

  private void finish(int state, Ending ending) throws SQLException {
    try {
      ending.run();
    } catch (SQLException e) {
      // A log commits by itself, so the other file may fail after it, as in SQLite.
      boolean partly = workload == Workload.MIXED_JOURNALS && config.wal();
      if (!outcomeUnknown(e) && !config.async() && !partly) {
        history.withdraw();
      }
      throw e;
    }
    history.acknowledge(state, journal);
  }

  /** Only an error that says so both to a program and to a person counts. */
  static boolean outcomeUnknown(SQLException error) {
    return error.getCause() instanceof StorageException cause
        && cause.outcomeUnknown()
        && error.getMessage().contains("outcome of the commit is unknown");
  }

  void checkpoint(String mode) throws SQLException {
    String[] answer = Sql.one(connection(), "pragma wal_checkpoint(" + mode + ")").split("\\|", -1);
    if (journal.equals("wal") && answer[0].equals("0") && answer[1].equals(answer[2])) {
      history.checkpointed();
    }
  }

  /** Converts the file to the other format. */
  void convert() throws SQLException {
    String other = !journal.equals("wal") ? "wal" : config.wal() ? "delete" : config.journal();
    assertThat(Sql.one(connection(), "pragma journal_mode=" + other)).isEqualTo(other);
    journal = other;
  }

  void flush() throws SQLException {
    for (String schema : workload.schemas()) {
      Sql.rows(connection(), "pragma " + schema + ".async_flush");
    }
    history.flushed();
  }

  Contents read() throws SQLException {
    return new Contents(
        Contents.read(connection(), "main"),
        workload.attached() ? Contents.read(connection(), "aux") : Map.of());
  }

  /** Rolls back the transaction that an error interrupted, unless the engine has. */
  void abandon() throws SQLException {
    try {
      if (connection != null) {
        Sql.run(connection, "rollback");
      }
    } catch (SQLException e) {
      if (!e.getMessage().contains("no transaction is active")) {
        throw e;
      }
    }
  }

  /** The next use opens a new connection. */
  @Override
  public void close() throws SQLException {
    Connection open = connection;
    statements.clear();
    connection = null;
    cursor = null;
    tally = 0;
    if (open != null) {
      open.close();
      history.flushed();
    }
  }
}
