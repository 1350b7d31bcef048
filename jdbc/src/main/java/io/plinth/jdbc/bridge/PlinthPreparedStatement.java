package io.plinth.jdbc.bridge;

import io.plinth.jdbc.bridge.Intent.Pragma;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.DB;
import org.sqlite.jdbc4.JDBC4PreparedStatement;

/** sqlite-jdbc's prepared statement, run under its connection's supervision. */
final class PlinthPreparedStatement extends JDBC4PreparedStatement {
  private final PlinthConnection connection;
  private final Intent intent;
  private final String original;

  /** A pragma of ours is carried out by each execution, so only its columns are compiled now. */
  PlinthPreparedStatement(PlinthConnection connection, Intent intent, String sql)
      throws SQLException {
    super(connection, intent instanceof Pragma p ? Director.select(p.name(), List.of()) : sql);
    this.connection = connection;
    this.intent = intent;
    this.original = sql;
  }

  private <T> T supervised(PlinthConnection.Work<T> work) throws SQLException {
    if (!intent.directed()) {
      return connection.supervise(intent, work);
    }
    return connection.supervise(
        intent,
        () -> {
          checkOpen();
          rs.close();
          sql = connection.director().direct(intent, original);
          getDatabase().prepare(this);
          rs.colsMeta = pointer.safeRun(DB::column_names);
          columnCount = rs.colsMeta.length;
          return work.run();
        });
  }

  @Override
  public boolean execute() throws SQLException {
    return supervised(super::execute);
  }

  @Override
  public ResultSet executeQuery() throws SQLException {
    return supervised(super::executeQuery);
  }

  @Override
  public long executeLargeUpdate() throws SQLException {
    return supervised(super::executeLargeUpdate);
  }

  @Override
  public long[] executeLargeBatch() throws SQLException {
    return supervised(super::executeLargeBatch);
  }

  @Override
  public @Nullable ResultSet getResultSet() throws SQLException {
    pointer = Cursor.over(connection, pointer);
    return super.getResultSet();
  }
}
