package io.plinth.jdbc.bridge;

import java.sql.ResultSet;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;
import org.sqlite.jdbc4.JDBC4Statement;

/** sqlite-jdbc's statement, run under its connection's supervision. */
final class PlinthStatement extends JDBC4Statement {
  private final PlinthConnection connection;

  PlinthStatement(PlinthConnection connection) {
    super(connection);
    this.connection = connection;
  }

  @Override
  public boolean execute(String sql) throws SQLException {
    Intent intent = connection.intentOf(sql);
    return connection.supervise(intent, () -> super.execute(direct(intent, sql)));
  }

  @Override
  public ResultSet executeQuery(String sql) throws SQLException {
    Intent intent = connection.intentOf(sql);
    return connection.supervise(intent, () -> super.executeQuery(direct(intent, sql)));
  }

  private String direct(Intent intent, String sql) throws SQLException {
    if (!intent.directed()) {
      return sql;
    }
    internalClose(); // This statement's last result may still hold a read transaction.
    return connection.director().direct(intent, sql);
  }

  @Override
  public long executeLargeUpdate(String sql) throws SQLException {
    return connection.supervise(
        connection.intentOf(sql),
        () -> {
          internalClose();
          return connection.opening(
              () -> connection.director().script(sql, super::executeLargeUpdate));
        });
  }

  @Override
  public long[] executeLargeBatch() throws SQLException {
    Intent first = connection.intentOf(batchPos == 0 ? null : (String) batch[0]);
    return connection.supervise(first, () -> connection.opening(super::executeLargeBatch));
  }

  @Override
  public @Nullable ResultSet getResultSet() throws SQLException {
    pointer = pointer == null ? null : Cursor.over(connection, pointer);
    return super.getResultSet();
  }
}
