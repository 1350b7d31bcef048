package io.plinth.jdbc.connection;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.file.PlinthVfs;
import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Plain;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.core.Codes;
import org.sqlite.core.CoreResultSet;
import org.sqlite.core.DB;

/**
 * Runs whatever may reach storage: prepares for it, tidies up after it, and explains its errors.
 */
final class StatementRunner {
  private static final Logger LOG = LoggerFactory.getLogger(StatementRunner.class);

  /** A call into sqlite-jdbc. */
  interface Work<T> {
    T run() throws SQLException;
  }

  final JdbcTransaction transaction;
  final StatementCache statements;
  private final OpenCursor cursor = new OpenCursor();
  private final PlinthConnection connection;
  private final DB database;
  private final ConnectionFiles files;

  /** The thread that is in a call of the driver's, or null. */
  private @Nullable Thread inside;

  private int depth;

  /** Whether {@link #noteCancel} has been called since the outermost call began. */
  private volatile boolean cancelled;

  /** Whether the application has run anything that may have made a table. */
  private boolean mayHaveTables;

  StatementRunner(PlinthConnection connection, DB database, ConnectionFiles files) {
    this.connection = connection;
    this.database = database;
    this.files = files;
    this.transaction = new JdbcTransaction(connection, database, files, this);
    this.statements = new StatementCache(connection, files);
  }

  /** Tells whether the calling thread is in a call of the driver's. */
  boolean calledByDriver() {
    return Thread.currentThread().equals(inside);
  }

  /** Runs a call of sqlite-jdbc's that asks for the engine, and runs no SQL. */
  <T> T asDriver(Work<T> work) throws SQLException {
    synchronized (database) {
      Thread outer = inside;
      inside = Thread.currentThread();
      try {
        return work.run();
      } finally {
        inside = outer;
      }
    }
  }

  /** Runs one of the application's statements, as part of its transaction. */
  <T> T statement(SqlKind kind, @Nullable String sql, Work<T> work) throws SQLException {
    return statement(kind, sql, 0, work);
  }

  /** Takes the query timeout in seconds, or 0 for none. */
  <T> T statement(SqlKind kind, @Nullable String sql, int queryTimeout, Work<T> work)
      throws SQLException {
    PlinthVfs.requireStackToStart();
    return run(kind, sql == null ? "" : sql, queryTimeout, work);
  }

  /** Any thread may call this. The engine forgets an interrupt that comes before its statement. */
  void noteCancel() {
    cancelled = true;
  }

  /** Called after a wait outside the engine. */
  void refuseIfCancelled() throws SQLException {
    if (cancelled) {
      throw DB.newSQLException(Codes.SQLITE_INTERRUPT, "interrupted");
    }
  }

  /** Runs something that starts no transaction, such as compiling or {@code commit()}. */
  <T> T call(SqlKind kind, Work<T> work) throws SQLException {
    if (kind == Plain.ROLLBACK) {
      PlinthVfs.requireStackToStep(); // It often follows an overflow.
    } else {
      PlinthVfs.requireStackToStart();
    }
    return run(kind, null, 0, work);
  }

  /**
   * The monitor to take before the engine's, which is the connection's as in sqlite-jdbc. But the
   * application's code may be called under the engine's alone, and another thread may then be
   * waiting for that with the connection's.
   */
  Object outerMonitor() {
    return files.exposed() && Thread.holdsLock(database) ? database : connection;
  }

  private <T> T run(SqlKind kind, @Nullable String sql, int queryTimeout, Work<T> work)
      throws SQLException {
    synchronized (outerMonitor()) {
      synchronized (database) {
        if (database.isClosed()) {
          return work.run(); // It fails in sqlite-jdbc's words, and the engine may be gone.
        }
        Thread outer = inside;
        inside = Thread.currentThread();
        try {
          if (depth++ > 0) {
            return nested(kind, sql, work);
          }
          T result = outermost(kind, sql, queryTimeout, work);
          files.awaitFollowers();
          return result;
        } catch (StorageException e) {
          throw Errors.of(e);
        } finally {
          depth--;
          inside = outer;
        }
      }
    }
  }

  private <T> T nested(SqlKind kind, @Nullable String sql, Work<T> work) throws SQLException {
    files.wait.allowLeaving(false); // The statement around it has begun.
    try {
      return perform(kind, work);
    } catch (SQLException e) {
      throw explain(e, kind, sql);
    }
  }

  private <T> T outermost(SqlKind kind, @Nullable String sql, int queryTimeout, Work<T> work)
      throws SQLException, StorageException {
    boolean failed = true;
    boolean storageFailed = false;
    boolean showsWhatItRead = true;
    if (cancelled) {
      cancelled = false;
    }
    try {
      prepare(kind);
      if (sql != null) {
        transaction.beforeStatement(kind, sql, Duration.ofSeconds(queryTimeout));
      }
      if (kind == Plain.ROLLBACK || kind == Plain.CONTROL) {
        statements.beforePossibleRollback();
      }
      long locks = files.readLocks();
      T result = kind.ordinary() || kind.writes() ? submit(work) : perform(kind, work);
      reportIgnored(kind, sql != null);
      if (kind == Plain.BACKUP && sql != null) {
        BackupErrors.requireRestored(files.lastError());
      }
      connection.listeners().rethrow();
      showsWhatItRead = result instanceof ResultSet || (result instanceof Boolean rows && rows);
      failed = false;
      if (sql == null ? kind == Plain.BACKUP : kind.affectsCompiling()) {
        statements.endEra();
      } else {
        statements.afterHarmlessCall(kind, files.readLocks() != locks);
      }
      mayHaveTables |=
          kind == Plain.BACKUP
              || (sql != null && kind != Plain.QUERY && !kind.controls() && connection.isOpened());
      return result;
    } catch (SQLException e) {
      storageFailed =
          e.getErrorCode() != Codes.SQLITE_ERROR && e.getErrorCode() != Codes.SQLITE_CONSTRAINT;
      connection.listeners().addTo(e);
      throw explain(e, kind, sql);
    } finally {
      if (failed) {
        statements.endEra();
      }
      try {
        files.afterStatement(storageFailed);
        if (showsWhatItRead) {
          files.awaitDurable();
        }
      } finally {
        if (!database.isClosed()) {
          transaction.afterCall(kind, sql != null, failed);
        }
      }
    }
  }

  /** Refuses all but a rollback if the transaction is gone already. */
  private void prepare(SqlKind kind) throws SQLException {
    StorageException lost;
    try {
      files.beforeStatement(kind.writes(), cursor.isOpen());
      if (!kind.ordinary() && !kind.controls()) {
        files.awaitDurable();
      }
      lost = files.findLost();
    } catch (StorageException e) {
      lost = e;
    }
    if (lost != null && kind != Plain.ROLLBACK) {
      throw transaction.giveUp(Errors.of(lost));
    }
  }

  /**
   * Called as a statement is about to start. On a virtual thread, a write waits for its lock here.
   *
   * @param queryTimeout in seconds. Unless it is 0, it takes the place of the busy timeout.
   */
  void lockFirst(SqlKind kind, int queryTimeout) throws SQLException {
    if (kind.writes() && Thread.currentThread().isVirtual()) {
      files.lockOutside(Duration.ofSeconds(queryTimeout));
      refuseIfCancelled();
    }
  }

  /**
   * Runs a single statement. On a virtual thread, it may wait for its first lock outside the
   * engine, and is then run again.
   */
  <T> T submit(Work<T> work) throws SQLException {
    if (depth > 1 || !Thread.currentThread().isVirtual()) {
      return work.run();
    }
    while (true) {
      files.wait.allowLeaving(true);
      try {
        return work.run();
      } catch (SQLException e) {
        try {
          if (!files.wait.awaitOutside()) {
            throw e;
          }
        } catch (StorageException failure) {
          throw Errors.of(failure);
        }
        refuseIfCancelled();
      } finally {
        files.wait.allowLeaving(false);
      }
    }
  }

  private <T> T perform(SqlKind kind, Work<T> work) throws SQLException {
    if (kind.ordinary() || kind.controls()) {
      return work.run();
    }
    refuseIfPlaintext(kind);
    if (kind == Plain.BACKUP_TO_FILE && depth == 1) {
      files.backup.begin();
    }
    T result = kind == Plain.VACUUM_INTO ? files.openingCopy(work::run) : files.opening(work::run);
    if (kind == Plain.ATTACH) {
      connection.pragmas().refuseForeignAttachment();
    }
    return result;
  }

  private void refuseIfPlaintext(SqlKind kind) throws SQLException {
    if (kind == Plain.ATTACH_WITH_KEY) {
      throw Errors.cannotOpen(
          "the attached database",
          "KEY would not encrypt it. Attach a file: URI with codec=sqlcipher and the key",
          null);
    }
    if (kind == Plain.BACKUP_TO_FILE) {
      try {
        files.confidentiality.refuseBackup(files.path());
      } catch (StorageException e) {
        throw Errors.of(e);
      }
    }
  }

  /**
   * Reports a storage failure that the engine ignored, as it does all of those in a rollback. A
   * rollback, backup or restore throws it, and so does a statement that closes a file. Any other
   * only logs it: that statement may have committed, so it must not seem to fail.
   */
  private void reportIgnored(SqlKind kind, boolean statement) throws StorageException {
    StorageException ignored = files.takeFailure();
    // As serialize reads, the engine tries to spill its cache, and can do without that lock.
    if (ignored != null && copies(kind) && (statement || !ignored.code().isBusy())) {
      // sqlite-jdbc says nothing when a restore fails on this side.
      throw ignored.code() == ResultCode.IOERR_UNLOCK ? ignored.withUnknownOutcome() : ignored;
    }
    if (ignored == null || ignored.code().isBusy()) {
      return;
    }
    boolean closesAFile = kind == Plain.DETACH || kind == Plain.VACUUM_INTO;
    if (closesAFile && ignored.code() != ResultCode.IOERR_UNLOCK) {
      throw ignored; // The close may have been the first time that its writes reached the disk.
    }
    if (kind == Plain.ROLLBACK) {
      throw new StorageException(
          ignored.code(),
          ignored.getMessage() + " (in a rollback; the transaction is undone all the same)",
          ignored);
    }
    LOG.warn("a statement on {} succeeded in spite of a failure", connection.getUrl(), ignored);
  }

  private static boolean copies(SqlKind kind) {
    return kind == Plain.BACKUP || kind == Plain.BACKUP_TO_FILE;
  }

  private SQLException explain(SQLException error, SqlKind kind, @Nullable String sql) {
    return Errors.explain(
        error,
        files,
        engine -> {
          if (copies(kind) && sql != null) {
            return BackupErrors.explain(sql, engine.getErrorCode());
          }
          boolean noTable = String.valueOf(engine.getMessage()).contains("(no such table: ");
          return noTable && !mayHaveTables && files.privateMemory()
              ? Errors.PRIVATE_MEMORY
              : Errors.context(engine, files);
        });
  }

  /** Called as a statement hands out its result set. The driver's own queries do not count. */
  void beforeCursor(CoreResultSet rows) {
    if (depth <= 1) {
      cursor.offer(rows);
    }
  }

  /** Called after a result set has moved or closed, which commits a statement with RETURNING. */
  void afterCursor() throws SQLException {
    if (files.awaitsFollowers()) {
      synchronized (database) {
        try {
          if (depth == 0) {
            files.awaitFollowers();
          }
        } catch (StorageException e) {
          throw Errors.of(e);
        }
      }
    }
  }

  /** Throws the error for a result code that stepping a result set gave. */
  void throwFromCursor(int code) throws SQLException {
    synchronized (database) {
      statements.endEra();
      try {
        database.throwex(code);
      } catch (SQLException e) {
        throw explain(e, Plain.QUERY, null);
      } finally {
        if (depth == 0) {
          transaction.afterCall(Plain.QUERY, true, true);
        }
      }
    }
  }
}
