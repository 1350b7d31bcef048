package io.plinth.jdbc.connection;

import io.plinth.jdbc.sql.Script;
import io.plinth.jdbc.sql.SqlKind;
import java.sql.BatchUpdateException;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.DB;
import org.sqlite.jdbc4.JDBC4Statement;

/** sqlite-jdbc's statement, run through its connection's runner. */
final class PlinthStatement extends JDBC4Statement {
  private final PlinthConnection connection;
  private final GeneratedKey key;

  PlinthStatement(PlinthConnection connection) {
    super(connection);
    this.connection = connection;
    this.key = new GeneratedKey(connection);
  }

  @Override
  public boolean execute(String sql) throws SQLException {
    SqlKind kind = connection.inspect(sql);
    return run(kind, sql, () -> super.execute(direct(kind, sql)));
  }

  @Override
  public ResultSet executeQuery(String sql) throws SQLException {
    SqlKind kind = connection.inspect(sql);
    return run(kind, sql, () -> super.executeQuery(direct(kind, sql)));
  }

  /**
   * The query timeout is a busy timeout, so it must also cover the part of a statement that runs
   * outside the engine.
   */
  private <T> T run(SqlKind kind, String sql, StatementRunner.Work<T> work) throws SQLException {
    OpenCursor.closeBeforeReuse(rs);
    StatementRunner runner = connection.runner();
    return runner.statement(
        kind,
        sql,
        getQueryTimeout(),
        () -> {
          runner.lockFirst(kind, getQueryTimeout());
          return kind.directed() ? withConnectionTimeout(work::run) : work.run();
        });
  }

  private String direct(SqlKind kind, String sql) throws SQLException {
    if (!kind.directed()) {
      return sql;
    }
    internalClose(); // This statement's last result may still hold a read transaction.
    return connection.pragmas().direct(kind, sql);
  }

  @Override
  public long executeLargeUpdate(String script) throws SQLException {
    List<String> pieces = connection.split(script, Thread.currentThread().isVirtual());
    if (pieces.size() == 1) {
      return executePiece(script);
    }
    long changes = 0;
    synchronized (connection.runner().outerMonitor()) {
      for (String piece : pieces) {
        changes += executePiece(piece);
        clearGeneratedKeys(); // Their open query would be in the way of a VACUUM or a DROP.
      }
      sql = script;
      var _ =
          connection
              .runner()
              .asDriver(
                  () -> {
                    updateGeneratedKeys();
                    return false;
                  });
    }
    return changes;
  }

  private long executePiece(String piece) throws SQLException {
    boolean several = Script.mayHaveSeveral(piece);
    SqlKind kind = connection.inspect(piece, several);
    synchronized (connection.runner().outerMonitor()) {
      try {
        return run(
            kind,
            piece,
            () -> {
              if (several) {
                connection.runner().transaction.beforeSeveralStatements();
              }
              return super.executeLargeUpdate(direct(kind, piece));
            });
      } finally {
        if (several) {
          connection.forgetStatements(); // The kind is only that of its first statement.
        }
      }
    }
  }

  /** As sqlite-jdbc's, but with each entry run as a statement. */
  @Override
  public long[] executeLargeBatch() throws SQLException {
    internalClose();
    long[] changes = new long[batch == null ? 0 : batchPos];
    int done = 0;
    synchronized (connection.runner().outerMonitor()) {
      try {
        for (; done < changes.length; done++) {
          changes[done] = executeEntry((String) batch[done]);
        }
        return changes;
      } catch (SQLException e) {
        int[] counts = Arrays.stream(changes).mapToInt(count -> (int) count).toArray();
        throw new BatchUpdateException(
            "batch entry " + done + ": " + e.getMessage(), null, 0, counts, e);
      } finally {
        clearBatch();
      }
    }
  }

  private long executeEntry(String entry) throws SQLException {
    SqlKind kind = connection.inspect(entry);
    return connection
        .runner()
        .statement(
            kind,
            entry,
            () -> {
              connection.runner().lockFirst(kind, 0); // A batch has no query timeout.
              sql = direct(kind, entry);
              getDatabase().prepare(this);
              try {
                return getDatabase().executeUpdate(this, null);
              } finally {
                pointer.close();
              }
            });
  }

  @Override
  public void updateGeneratedKeys() throws SQLException {
    clearGeneratedKeys();
    if (!key.note(sql)) {
      super.updateGeneratedKeys();
    }
  }

  @Override
  public ResultSet getGeneratedKeys() throws SQLException {
    ResultSet noted = key.result();
    return noted != null ? noted : super.getGeneratedKeys();
  }

  @Override
  protected void clearGeneratedKeys() throws SQLException {
    key.clear();
    super.clearGeneratedKeys();
  }

  @Override
  public void cancel() throws SQLException {
    connection.cancel();
  }

  @Override
  public DB getDatabase() {
    return ((PlinthConnection) conn).engine();
  }

  @Override
  public long getLargeUpdateCount() throws SQLException {
    return connection.runner().asDriver(super::getLargeUpdateCount);
  }

  @Override
  public void close() throws SQLException {
    CursorPointer.closeStatement(connection, super::close);
  }

  @Override
  public @Nullable ResultSet getResultSet() throws SQLException {
    pointer = pointer == null ? null : CursorPointer.over(connection, pointer);
    connection.runner().beforeCursor(rs);
    return super.getResultSet();
  }
}
