package io.plinth.jdbc.connection;

import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Plain;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.Codes;
import org.sqlite.core.DB;
import org.sqlite.jdbc4.JDBC4PreparedStatement;

/** sqlite-jdbc's prepared statement, run through its connection's runner. */
final class PlinthPreparedStatement extends JDBC4PreparedStatement {
  private final PlinthConnection connection;
  private final GeneratedKey key;
  private final SqlKind kind;
  private final String original;

  private boolean needsCompiling;

  /** The columns' names, and how often the engine had recompiled the statement by then. */
  private String @Nullable [] names;

  private int recompilations;

  /** A pragma of ours is carried out by each execution, so only its columns are compiled now. */
  PlinthPreparedStatement(PlinthConnection connection, SqlKind kind, String sql, boolean keep)
      throws SQLException {
    super(connection, StoragePragmas.standIn(kind, sql));
    this.connection = connection;
    this.key = new GeneratedKey(connection);
    this.kind = kind;
    this.original = sql;
    this.names = rs.colsMeta;
    if (keep) {
      borrow(connection.runner().statements.admit(sql, kind, pointer, rs.colsMeta, paramCount));
    }
  }

  /** sqlite-jdbc insists on compiling something, so it is given what is quickest. */
  PlinthPreparedStatement(PlinthConnection connection, StatementCache.Entry kept)
      throws SQLException {
    super(connection, "END");
    this.connection = connection;
    this.key = new GeneratedKey(connection);
    this.kind = kept.kind();
    this.original = kept.sql();
    this.names = kept.names();
    var _ = pointer.close();
    sql = kept.sql();
    rs.colsMeta = kept.names();
    columnCount = kept.names().length;
    paramCount = kept.parameters();
    connection.runner().statements.takeOut(kept);
    borrow(kept);
  }

  private void borrow(StatementCache.@Nullable Entry entry) throws SQLException {
    if (entry != null) {
      pointer = new BorrowedPointer(connection.engine(), connection.runner().statements, entry);
    }
  }

  /** Runs a single execution, or else a batch, which has no query timeout. */
  private <T> T run(boolean single, StatementRunner.Work<T> work) throws SQLException {
    OpenCursor.closeBeforeReuse(rs);
    return connection
        .runner()
        .statement(
            kind,
            original,
            single ? getQueryTimeout() : 0,
            () -> {
              checkOpen();
              try {
                finishUnreadWrite();
                if (needsCompiling || kind.directed()) {
                  compile();
                }
                if (single) {
                  connection.runner().lockFirst(kind, getQueryTimeout());
                }
                return work.run();
              } catch (SQLException e) {
                keepOpen(e);
                throw e;
              }
            });
  }

  /**
   * Ends the last execution of a write whose rows nobody asked for. That may commit it, and
   * sqlite-jdbc would ignore a failure.
   */
  private void finishUnreadWrite() throws SQLException {
    if (resultsWaiting && kind == Plain.WRITE) {
      resultsWaiting = false;
      int code = (int) pointer.safeRunLong(DB::reset);
      if (code != Codes.SQLITE_OK) {
        getDatabase().throwex(code);
      }
    }
  }

  private void compile() throws SQLException {
    rs.close();
    sql = withConnectionTimeout(() -> connection.pragmas().direct(kind, original));
    prepare();
    rs.colsMeta = pointer.safeRun(DB::column_names);
    columnCount = rs.colsMeta.length;
    needsCompiling = false;
  }

  private void prepare() throws SQLException {
    names = null;
    getDatabase().prepare(this);
  }

  /**
   * Keeps this statement usable after an error. sqlite-jdbc closes a statement after most errors,
   * but an error during a swap is temporary. Compiling the SQL again may need storage, so a
   * placeholder that needs none stands in until the next execution.
   */
  private void keepOpen(SQLException failure) {
    try {
      if (pointer.isClosed() && !connection.isClosed()) {
        needsCompiling = true;
        sql = "SELECT 1";
        prepare();
      }
    } catch (SQLException e) {
      failure.addSuppressed(e);
    }
  }

  @Override
  public boolean execute() throws SQLException {
    return run(true, super::execute);
  }

  @Override
  public ResultSet executeQuery() throws SQLException {
    return run(true, super::executeQuery);
  }

  @Override
  public long executeLargeUpdate() throws SQLException {
    // With columns it is refused, and a pragma must not be carried out first.
    return columnCount != 0 ? super.executeLargeUpdate() : run(true, super::executeLargeUpdate);
  }

  @Override
  public long[] executeLargeBatch() throws SQLException {
    if (batchQueryCount == 0) {
      return run(false, super::executeLargeBatch);
    }
    synchronized (connection.runner().outerMonitor()) {
      try {
        return Thread.currentThread().isVirtual()
            ? executeSingly()
            : run(false, this::executeTogether);
      } finally {
        clearBatch(); // Also if its transaction could not begin, or a second try would double it.
      }
    }
  }

  private long[] executeTogether() throws SQLException {
    if (batchQueryCount > 1) {
      connection.runner().transaction.beforeSeveralStatements();
    }
    return super.executeLargeBatch();
  }

  /** One entry at a time, so that each can wait outside the engine. */
  private long[] executeSingly() throws SQLException {
    Object[] values = batch;
    long[] changes = new long[batchQueryCount];
    for (int i = 0; i < changes.length; i++) {
      int from = i * paramCount;
      changes[i] = run(false, () -> executeEntry(values, from));
    }
    return changes;
  }

  private long executeEntry(Object[] values, int from) throws SQLException {
    connection.runner().lockFirst(kind, 0); // A batch has no query timeout.
    batch = Arrays.copyOfRange(values, from, from + paramCount);
    batchQueryCount = 1;
    return super.executeLargeBatch()[0];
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

  /**
   * sqlite-jdbc asks the engine for the name of each column at each execution, which costs as much
   * as reading its value. The names can change only when the statement is compiled again.
   */
  @Override
  public @Nullable ResultSet getResultSet() throws SQLException {
    pointer = CursorPointer.over(connection, pointer);
    connection.runner().beforeCursor(rs);
    if (columnCount == 0 || rs.colsMeta != null || exhaustedResults || pointer.isClosed()) {
      return super.getResultSet();
    }
    int now = connection.recompilations(pointer);
    rs.colsMeta = now == recompilations ? names : null;
    ResultSet result = super.getResultSet();
    names = rs.colsMeta;
    recompilations = now;
    return result;
  }
}
