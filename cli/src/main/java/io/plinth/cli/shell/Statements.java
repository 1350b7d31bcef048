package io.plinth.cli.shell;

import io.plinth.cli.Failure;
import io.plinth.cli.data.Session;
import io.plinth.cli.rows.Cell;
import io.plinth.cli.rows.PlanRows;
import io.plinth.cli.rows.Rows;
import io.plinth.cli.script.RawStatement;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Utf8;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** Runs one SQL statement at a time, and writes its result. */
final class Statements implements AutoCloseable {
  /** This frees a page at each step but has no columns, so {@code execute} would step it once. */
  private static final Pattern STEPPED =
      Pattern.compile("(?i)pragma\\s+(\\S+\\s*\\.\\s*)?incremental_vacuum\\b");

  private static final Pattern BEGINS = Pattern.compile("(?i)begin|savepoint");
  private static final Pattern PLAN = Pattern.compile("(?i)explain\\s+query\\s+plan\\b");

  private final Session session;
  private final Settings settings;
  private final Statement statement;
  private boolean mayBeInTransaction;
  private boolean warnedOfBytes;

  Statements(Session session, Settings settings) throws SQLException {
    this.session = session;
    this.settings = settings;
    this.statement = session.connection().createStatement();
  }

  void run(String sql, Output out) throws SQLException, Failure {
    if (!settings.timer) {
      execute(sql, out);
      return;
    }
    ThreadMXBean thread = ManagementFactory.getThreadMXBean();
    long real = -System.nanoTime();
    long user = -thread.getCurrentThreadUserTime();
    long processor = -thread.getCurrentThreadCpuTime();
    execute(sql, out);
    real += System.nanoTime();
    processor += thread.getCurrentThreadCpuTime();
    user = Math.min(user + thread.getCurrentThreadUserTime(), processor); // Its clock is coarser.
    out.println(
        String.format(
            Locale.ROOT,
            "Run Time: real %.3f user %f sys %f",
            real / 1e9,
            user / 1e9,
            (processor - user) / 1e9));
  }

  private void execute(String sql, Output out) throws SQLException, Failure {
    mayBeInTransaction |= BEGINS.matcher(sql).lookingAt();
    if (Utf8.hasStrays(sql)) {
      warnOfBytes();
      RawStatement.execute(session.connection(), sql);
    } else if (STEPPED.matcher(sql).lookingAt()) {
      statement.executeUpdate(sql);
    } else if (statement.execute(sql)) {
      session.progress().clear();
      try (ResultSet result = statement.getResultSet()) {
        List<String> columns = columns(result.getMetaData());
        boolean tree = settings.likeSqlite3 && PLAN.matcher(sql).lookingAt();
        write(
            result,
            columns.size(),
            tree ? new PlanRows(out) : settings.display.start(out, columns),
            out);
      }
    }
  }

  private void warnOfBytes() {
    if (!warnedOfBytes && !settings.encoding.raw()) {
      warnedOfBytes = true;
      session.warn(
          "the dump holds text that is not valid UTF-8, which is stored byte for byte. If the file"
              + " was saved in a code page, load it afresh with --encoding");
    }
  }

  private static List<String> columns(ResultSetMetaData description) throws SQLException {
    List<String> columns = new ArrayList<>();
    for (int i = 1; i <= description.getColumnCount(); i++) {
      columns.add(description.getColumnLabel(i));
    }
    return columns;
  }

  private void write(ResultSet result, int columns, Rows rows, Output out)
      throws SQLException, Failure {
    try {
      while (result.next()) {
        session.checkCancelled();
        rows.add(Cell.row(result, columns));
        if (session.progress().atTerminal()) {
          out.flush();
        }
      }
    } finally {
      rows.release();
    }
    rows.end();
  }

  /** Interrupts whatever runs on the connection. */
  void cancel() throws SQLException {
    statement.cancel();
  }

  /** Rolls back a transaction that was left open, and tells whether there was one. */
  boolean rollBack() throws SQLException {
    boolean open = mayBeInTransaction && session.inTransaction();
    if (open) {
      statement.execute("ROLLBACK");
    }
    return open;
  }

  @Override
  public void close() throws SQLException {
    statement.close();
  }
}
