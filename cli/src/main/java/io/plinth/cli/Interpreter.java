package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.runtime.Plinth;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** Runs scripts on a connection and writes their results. */
final class Interpreter implements AutoCloseable {
  /** This frees a page at each step but has no columns, so {@code execute} would step it once. */
  private static final Pattern STEPPED =
      Pattern.compile("(?i)pragma\\s+(\\S+\\s*\\.\\s*)?incremental_vacuum\\b");

  private static final Pattern BEGINS = Pattern.compile("(?i)begin|savepoint");

  private final Statement statement;
  private final DotCommands dotCommands;
  private final Rows.Format format;
  private final Output out;
  private final Progress progress;
  private boolean mayBeInTransaction;
  private volatile boolean cancelled;

  Interpreter(
      Plinth runtime, Connection connection, Rows.Format format, Output out, Progress progress)
      throws SQLException {
    this.statement = connection.createStatement();
    this.dotCommands = new DotCommands(runtime, connection, out);
    this.format = format;
    this.out = out;
    this.progress = progress;
  }

  /**
   * Runs a script up to its first failure.
   *
   * @param numbered whether a failure names its line even if that is the first
   * @return false if the script says to quit
   */
  boolean run(Script script, boolean numbered) throws Failure {
    cancelled = false;
    for (Script.Entry entry; (entry = script.next()) != null; ) {
      try {
        checkCancelled();
        if (!entry.isDotCommand()) {
          execute(entry.text());
        } else if (!dotCommands.run(entry.text())) {
          return false;
        }
      } catch (SQLException | StorageException | Failure e) {
        String where = numbered || entry.line() > 1 ? "line " + entry.line() + ": " : "";
        throw new Failure(where + Failure.describe(e), e);
      } finally {
        progress.clear();
        out.flush();
      }
    }
    return true;
  }

  private void execute(String sql) throws SQLException, Failure {
    mayBeInTransaction |= BEGINS.matcher(sql).lookingAt();
    if (STEPPED.matcher(sql).lookingAt()) {
      statement.executeUpdate(sql);
    } else if (statement.execute(sql)) {
      progress.clear();
      try (ResultSet result = statement.getResultSet()) {
        write(result);
      }
    }
  }

  private void write(ResultSet result) throws SQLException, Failure {
    ResultSetMetaData description = result.getMetaData();
    List<String> columns = new ArrayList<>();
    for (int i = 1; i <= description.getColumnCount(); i++) {
      columns.add(description.getColumnLabel(i));
    }
    Rows rows = format.start(out, columns);
    try {
      while (result.next()) {
        checkCancelled();
        List<Cell> row = new ArrayList<>(columns.size());
        for (int i = 1; i <= columns.size(); i++) {
          row.add(Cell.read(result, i));
        }
        rows.add(row);
        if (progress.atTerminal()) {
          out.flush();
        }
      }
    } finally {
      rows.release();
    }
    rows.end();
  }

  /** The engine forgets an interrupt that arrives between statements. */
  private void checkCancelled() throws Failure {
    if (cancelled) {
      throw new Failure("interrupted");
    }
  }

  /** Stops the running script. Any thread may call this. */
  void cancel() throws SQLException {
    cancelled = true;
    statement.cancel();
  }

  /** Rolls back a transaction that was left open, and tells whether there was one. */
  boolean rollBack() throws SQLException {
    if (!mayBeInTransaction) {
      return false;
    }
    try {
      statement.execute("ROLLBACK"); // JDBC has no way to ask.
      return true;
    } catch (SQLException e) {
      if (String.valueOf(e.getMessage()).contains("no transaction is active")) {
        return false;
      }
      throw e;
    }
  }

  @Override
  public void close() throws SQLException {
    statement.close();
  }
}
