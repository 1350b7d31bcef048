package io.plinth.jdbc.connection;

import io.plinth.api.ResultCode;
import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Plain;
import java.sql.SQLException;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteConfig.TransactionMode;
import org.sqlite.SQLiteConnectionConfig;
import org.sqlite.core.DB;

/**
 * Keeps JDBC's idea of the transaction in step with the engine's.
 *
 * <p>While auto-commit is off the engine always has a deferred {@code BEGIN} in effect, which holds
 * no lock. If the transaction mode asks for more, the first statement replaces it.
 */
final class JdbcTransaction {
  private static final Logger LOG = LoggerFactory.getLogger(JdbcTransaction.class);

  private static final String DEFER = "PRAGMA defer_foreign_keys";

  /** How far the transaction has come, while auto-commit is off. */
  private enum Phase {
    /** It has had no statement. */
    IDLE,
    /** It has had one. */
    ACTIVE,
    /** The engine has rolled it back after an error. It can only be ended, not committed. */
    UNDONE,
    /**
     * The application has ended it in SQL, so statements commit by themselves until it begins one.
     */
    SUSPENDED
  }

  private final PlinthConnection connection;
  private final DB database;
  private final ConnectionFiles files;
  private final StatementRunner runner;
  private volatile Phase phase = Phase.IDLE;

  /**
   * Whether the engine has a {@code BEGIN} or {@code SAVEPOINT} in effect, whoever asked for it.
   */
  private boolean begun;

  /** Whether an error ended the last transaction, and the application has not ended it since. */
  private boolean endedByError;

  JdbcTransaction(
      PlinthConnection connection, DB database, ConnectionFiles files, StatementRunner runner) {
    this.connection = connection;
    this.database = database;
    this.files = files;
    this.runner = runner;
  }

  private SQLiteConnectionConfig config() {
    return connection.getConnectionConfig();
  }

  private boolean manual() {
    return !config().isAutoCommit();
  }

  /** Tells whether a statement would commit by itself. */
  boolean autoCommit() {
    return !manual() || phase == Phase.SUSPENDED;
  }

  /** Takes a query timeout of zero for none. */
  void beforeStatement(SqlKind kind, String sql, Duration queryTimeout) throws SQLException {
    if (kind == Plain.COMMIT) {
      refuseIfUndone();
    }
    // After an error, the application may start afresh with BEGIN, as it has to in stock.
    boolean afresh = manual() && endedByError && SqlKind.begins(sql) && !files.writing();
    if (afresh) {
      endHidden();
      phase = Phase.IDLE;
      endedByError = false;
    }
    boolean managed = !autoCommit() && !afresh;
    boolean first =
        managed && phase == Phase.IDLE && kind != Plain.COMMIT && kind != Plain.ROLLBACK;
    TransactionMode mode = first ? mode() : TransactionMode.DEFERRED;
    if (kind.writes()) {
      files.place.beforeWrite();
    }
    boolean writes = kind.writes() || mode != TransactionMode.DEFERRED;
    boolean ordered =
        !files.place.isTaken()
            && !files.settings.readOnly()
            && (writes || (kind == Plain.QUERY && (begun || managed)));
    if (ordered) {
      files.place.take(writes ? 0 : SqlKind.shapeOf(sql), queryTimeout);
    }
    if (mode != TransactionMode.DEFERRED && !files.writing()) {
      endHidden();
      var _ = runner.submit(() -> beginWrite(mode));
      connection.setCurrentTransactionMode(mode);
      begun = true;
    } else if (managed && !begun) {
      begin();
    }
    if (ordered || mode != TransactionMode.DEFERRED) {
      runner.refuseIfCancelled();
    }
  }

  /**
   * Called as a batch or script starts. If its transaction is rolled back, more may be lost than
   * the statement that failed.
   */
  void beforeSeveralStatements() {
    if (manual() && phase == Phase.IDLE) {
      phase = Phase.ACTIVE;
    }
  }

  /** Ends the deferred transaction, and keeps the one setting that a commit would reset. */
  private void endHidden() throws SQLException {
    if (files.autocommit()) {
      return;
    }
    boolean deferring = connection.mayHaveSetFlags() && EngineFlag.is(connection, DEFER, true);
    exec("commit");
    if (deferring) {
      connection.forgetStatements();
      exec(DEFER + "=1");
    }
  }

  private TransactionMode mode() throws SQLException {
    if (connection.isReadOnly()) {
      return TransactionMode.DEFERRED;
    }
    TransactionMode mode = config().getTransactionMode();
    // sqlite-jdbc takes a transaction that is not marked read-only for a writer, in this setting.
    if (mode == TransactionMode.DEFERRED && database.getConfig().isExplicitReadOnly()) {
      mode = TransactionMode.IMMEDIATE;
    }
    // Under query_only the write lock would be refused even before the statement that ends that.
    return mode != TransactionMode.DEFERRED && QueryOnly.isSet(connection)
        ? TransactionMode.DEFERRED
        : mode;
  }

  private boolean exec(String sql) throws SQLException {
    database.exec(sql, false);
    return false;
  }

  private boolean beginWrite(TransactionMode mode) throws SQLException {
    runner.lockFirst(Plain.BEGIN_WRITE, 0);
    return exec("begin " + mode.getValue());
  }

  private void begin() throws SQLException {
    exec("begin");
    begun = true;
  }

  /**
   * Called after each outermost call, however it ended. Never throws an {@code SQLException}.
   *
   * @param statement whether it was one of the application's statements
   */
  void afterCall(SqlKind kind, boolean statement, boolean failed) {
    if (failed || kind.controls()) {
      begun = !files.autocommit();
    }
    if (!begun) {
      files.place.afterAutoCommit();
    }
    if (!manual()) {
      return;
    }
    if (begun) {
      phase = statement && phase != Phase.UNDONE ? Phase.ACTIVE : phase;
    } else if (statement && (!failed || phase == Phase.SUSPENDED)) {
      phase = Phase.SUSPENDED;
      endedByError = false;
    } else if (phase != Phase.SUSPENDED) {
      boolean told = kind == Plain.COMMIT || kind == Plain.ROLLBACK;
      endedByError = !told && (failed || endedByError);
      // If only the first statement has failed, nothing is lost, and the transaction may go on.
      restart(told || phase == Phase.IDLE ? Phase.IDLE : Phase.UNDONE);
    }
  }

  private void restart(Phase next) {
    phase = next;
    connection.setFirstStatementExecuted(false);
    connection.setCurrentTransactionMode(config().getTransactionMode());
    try {
      begin();
    } catch (SQLException e) {
      LOG.debug("cannot begin a transaction yet; the next statement will, or report why not", e);
    }
  }

  private void refuseIfUndone() throws SQLException {
    if (manual() && phase == Phase.UNDONE) {
      if (!files.autocommit()) {
        exec("rollback");
      }
      throw DB.newSQLException(
          ResultCode.ERROR.value(),
          "cannot commit - no transaction is active: an earlier error rolled it back, and the"
              + " statements since then have been rolled back too");
    }
  }

  /**
   * Rolls the engine back after storage has lost the transaction, so that it drops the pages that
   * it still caches. Returns the reason.
   */
  SQLException giveUp(SQLException reason) {
    try {
      if (!files.autocommit()) {
        // The error says to start again. If it is ignored, half of the writes must not be stored.
        phase = phase == Phase.UNDONE || files.writing() ? Phase.UNDONE : Phase.IDLE;
        exec("rollback");
      }
    } catch (SQLException e) {
      reason.addSuppressed(e);
    }
    return reason;
  }

  /** {@code commit()} or {@code rollback()}. {@link #afterCall} begins the next transaction. */
  boolean end(boolean commit) throws SQLException {
    if (!manual()) {
      throw new SQLException("database in auto-commit mode");
    }
    if (commit) {
      refuseIfUndone();
    }
    if (phase == Phase.SUSPENDED) {
      phase = Phase.IDLE; // The engine refuses this call, but the caller expects transactions.
    } else if (!begun) {
      return false;
    }
    return exec(commit ? "commit" : "rollback");
  }

  boolean setAutoCommit(boolean on) throws SQLException {
    if (on && manual()) {
      try {
        var _ = phase != Phase.SUSPENDED && end(true);
      } finally {
        if (files.autocommit()) {
          config().setAutoCommit(true);
          connection.setCurrentTransactionMode(null);
          phase = Phase.IDLE;
          endedByError = false;
        }
      }
    } else if (!on && autoCommit()) {
      // As in sqlite-jdbc, this fails within a transaction that was begun in SQL, and adopts it.
      config().setAutoCommit(false);
      connection.setCurrentTransactionMode(config().getTransactionMode());
      phase = begun ? Phase.ACTIVE : Phase.IDLE;
      begin();
    }
    return false;
  }
}
