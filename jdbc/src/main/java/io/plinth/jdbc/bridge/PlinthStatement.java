package io.plinth.jdbc.bridge;

import java.sql.BatchUpdateException;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteException;
import org.sqlite.jdbc4.JDBC4Statement;

/** sqlite-jdbc's statement, run under its connection's supervision. */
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
    Intent intent = connection.intentOf(sql);
    return supervised(intent, () -> super.execute(direct(intent, sql)));
  }

  @Override
  public ResultSet executeQuery(String sql) throws SQLException {
    Intent intent = connection.intentOf(sql);
    return supervised(intent, () -> super.executeQuery(direct(intent, sql)));
  }

  /** The query timeout is a busy timeout, which must also hold for what is done out here. */
  private <T> T supervised(Intent intent, PlinthConnection.Work<T> work) throws SQLException {
    return connection.supervise(
        intent, intent.directed() ? () -> withConnectionTimeout(work::run) : work);
  }

  private String direct(Intent intent, String sql) throws SQLException {
    if (!intent.directed()) {
      return sql;
    }
    internalClose(); // This statement's last result may still hold a read transaction.
    return connection.director().direct(intent, sql);
  }

  @Override
  public long executeLargeUpdate(String script) throws SQLException {
    List<String> pieces = connection.split(script, Thread.currentThread().isVirtual());
    if (pieces.size() == 1) {
      return executePiece(script);
    }
    long changes = 0;
    synchronized (connection) {
      for (String piece : pieces) {
        changes += executePiece(piece);
        clearGeneratedKeys(); // Their open query would be in the way of a VACUUM or a DROP.
      }
      sql = script;
      updateGeneratedKeys();
    }
    return changes;
  }

  private long executePiece(String piece) throws SQLException {
    Intent intent = connection.intentOf(piece);
    return supervised(intent, () -> super.executeLargeUpdate(direct(intent, piece)));
  }

  /** As sqlite-jdbc's, but with each entry supervised. */
  @Override
  public long[] executeLargeBatch() throws SQLException {
    internalClose();
    long[] changes = new long[batch == null ? 0 : batchPos];
    int done = 0;
    synchronized (connection) {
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
    Intent intent = connection.intentOf(entry);
    return connection.supervise(
        intent,
        () -> {
          sql = direct(intent, entry);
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
  public void close() throws SQLException {
    try {
      super.close();
    } catch (SQLiteException e) {
      throw Cursor.closeAfter(e, super::close);
    }
  }

  @Override
  public @Nullable ResultSet getResultSet() throws SQLException {
    pointer = pointer == null ? null : Cursor.over(connection, pointer);
    return super.getResultSet();
  }
}
