package io.plinth.cli.data;

import io.plinth.cli.Failure;
import io.plinth.cli.rows.Cell;
import io.plinth.cli.rows.Literals;
import io.plinth.cli.text.Progress;
import java.io.File;
import java.io.PrintStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;

/** The connection that the user works on, with the means to warn them and to be stopped by them. */
public final class Session {
  /** Several statements that belong together. */
  interface Work {
    void run() throws SQLException, Failure;
  }

  private final Connection connection;
  private final Progress progress;
  private final PrintStream errors;
  private volatile boolean cancelled;

  public Session(Connection connection, Progress progress, PrintStream errors) {
    this.connection = connection;
    this.progress = progress;
    this.errors = errors;
  }

  public Connection connection() {
    return connection;
  }

  public Progress progress() {
    return progress;
  }

  public void warn(String message) {
    report(new Failure("warning: " + message));
  }

  /** Tells of a failure after which the work goes on. */
  public void report(Throwable failure) {
    progress.clear();
    errors.print(Failure.report(failure));
    if (Boolean.getBoolean("plinth.trace")) {
      failure.printStackTrace(errors);
    }
  }

  public void setCancelled(boolean cancelled) {
    this.cancelled = cancelled;
  }

  public boolean isCancelled() {
    return cancelled;
  }

  /** The engine forgets an interrupt that arrives between statements. */
  public void checkCancelled() throws Failure {
    if (cancelled) {
      throw new Failure("interrupted");
    }
  }

  public void execute(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  /** Returns the whole of a small result as text, with an empty string for NULL. */
  public List<List<String>> query(String sql, String... parameters) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      for (int i = 0; i < parameters.length; i++) {
        statement.setString(i + 1, parameters[i]);
      }
      List<List<String>> rows = new ArrayList<>();
      try (ResultSet result = statement.executeQuery()) {
        while (result.next()) {
          int columns = result.getMetaData().getColumnCount();
          rows.add(Cell.row(result, columns).stream().map(Cell::text).toList());
        }
      }
      return rows;
    }
  }

  /** Returns the first column of a small result. */
  public List<String> column(String sql, String... parameters) throws SQLException {
    return query(sql, parameters).stream().map(List::getFirst).toList();
  }

  public boolean inTransaction() throws SQLException {
    try {
      execute("BEGIN"); // JDBC has no way to ask. This takes no lock.
    } catch (SQLException e) {
      if (String.valueOf(e.getMessage()).contains("within a transaction")) {
        return true;
      }
      throw e;
    }
    execute("COMMIT");
    return false;
  }

  /** Does all of some work or none of it, within the user's transaction if there is one. */
  void atomically(Work work) throws SQLException, Failure {
    boolean nested = inTransaction();
    execute(nested ? "SAVEPOINT plinth" : "BEGIN");
    try {
      work.run();
      execute(nested ? "RELEASE plinth" : "COMMIT");
    } catch (SQLException | Failure | RuntimeException e) {
      try {
        if (inTransaction()) { // Some errors make the engine roll back by itself.
          execute(nested ? "ROLLBACK TO plinth" : "ROLLBACK");
          if (nested) {
            execute("RELEASE plinth");
          }
        } else if (nested) {
          warn(
              "this error has rolled back the whole transaction, and later statements commit by"
                  + " themselves");
        }
      } catch (SQLException later) {
        e.addSuppressed(later);
      }
      throw e;
    }
  }

  /** Writing to an open database would destroy it, and even closing it would drop its locks. */
  public void refuseIfOpen(Path file) throws SQLException, Failure {
    for (List<String> database : query("PRAGMA database_list")) {
      if (!database.get(2).isEmpty() && FileNames.belongsTo(database.get(2), file)) {
        throw new Failure(
            "%s belongs to the open database \"%s\". Name another file"
                .formatted(file, database.get(1)));
      }
    }
  }

  /** Refuses a database whose file ends inside a page. A transaction must be open. */
  void requireWhole(String schema) throws SQLException, Failure {
    String pragma = "PRAGMA " + Literals.quoted(schema) + ".";
    int pageSize = Integer.parseInt(column(pragma + "page_size").getFirst());
    for (List<String> database : query("PRAGMA database_list")) {
      // The file is not opened, as closing it could drop locks. A log may hold what it lacks.
      File file = new File(database.get(2));
      if (database.get(1).equalsIgnoreCase(schema)
          && file.isFile()
          && file.length() % pageSize != 0
          && new File(file + "-wal").length() == 0) {
        // Only now, since this fails on a damaged schema, which is no reason to refuse a copy.
        long pages = Long.parseLong(column(pragma + "page_count").getFirst());
        new FileHeader(pageSize, pages).requireWhole(file.length(), file + ": ");
      }
    }
  }
}
