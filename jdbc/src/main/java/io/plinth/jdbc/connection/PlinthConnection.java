package io.plinth.jdbc.connection;

import io.plinth.api.StorageException;
import io.plinth.jdbc.connection.StatementRunner.Work;
import io.plinth.jdbc.file.ConnectionFiles;
import io.plinth.jdbc.file.PlatformCall;
import io.plinth.jdbc.file.PlinthVfs;
import io.plinth.jdbc.sql.Script;
import io.plinth.jdbc.sql.SqlKind;
import io.plinth.jdbc.sql.SqlKind.Plain;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.internal.DriverSession;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.util.List;
import java.util.OptionalLong;
import java.util.Properties;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteCommitListener;
import org.sqlite.SQLiteLimits;
import org.sqlite.SQLiteOpenMode;
import org.sqlite.SQLiteUpdateListener;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;
import org.sqlite.jdbc4.JDBC4Connection;
import org.sqlite.jdbc4.JDBC4PreparedStatement;

/** sqlite-jdbc's connection, with every way into the engine led through its runner. */
final class PlinthConnection extends JDBC4Connection {
  private final ConnectionFiles files;
  private final Predicate<String> enginePragmas;
  private final Consumer<PlinthConnection> onClose;
  private final Listeners listeners;

  /** Made at first use, which is within the superclass's constructor. */
  private @Nullable StatementRunner runner;

  private boolean opened;
  private boolean closing;

  /** Whether the application has prepared anything that might be a pragma. */
  private boolean mayHoldPragma;

  /** Whether any of its SQL has named a flag that {@link #mayHaveSetFlags} is about. */
  private boolean namedFlags;

  /** Whether the application had set {@code query_only} itself, before {@link #setReadOnly}. */
  private boolean ownQueryOnly;

  PlinthConnection(
      ConnectionFiles files,
      Predicate<String> enginePragmas,
      String url,
      String name,
      Properties properties,
      Consumer<PlinthConnection> onClose)
      throws SQLException {
    // The superclass runs the configured pragmas, through this class's statements.
    this.files = files;
    this.enginePragmas = enginePragmas;
    this.onClose = onClose;
    this.listeners = new Listeners();
    super(url, name, properties);
  }

  /** Called once, before the application gets the connection. */
  void finishOpening() throws SQLException {
    if (!files.isBound()) {
      try (JDBC4PreparedStatement any = new JDBC4PreparedStatement(this, "select 1")) {
        any.pointer.safeRunConsume((_, statement) -> files.bind(statement));
      }
    }
    if (engine().getConfig().isEnabledLoadExtension()) {
      files.expose();
    }
    files.finishConnecting();
    opened = true;
  }

  boolean isOpened() {
    return opened;
  }

  StatementRunner runner() {
    if (runner == null) {
      runner = new StatementRunner(this, engine(), files);
    }
    return runner;
  }

  Listeners listeners() {
    return listeners;
  }

  StoragePragmas pragmas() {
    return new StoragePragmas(this, files);
  }

  /** Reads SQL that is about to be compiled, and notes what it may do to TEMP and to the flags. */
  SqlKind inspect(@Nullable String sql) {
    return inspect(sql, false);
  }

  /** The kind is that of the first statement, so it says nothing of any others. */
  SqlKind inspect(@Nullable String sql, boolean severalStatements) {
    SqlKind kind = SqlKind.of(sql == null ? null : Script.upToNul(sql), 0, enginePragmas);
    if (sql != null && (severalStatements || kind.affectsCompiling())) {
      if (Script.mayFillTemp(sql)) {
        files.expectTemp();
      }
      namedFlags = namedFlags || Script.maySetFlags(sql);
    }
    return kind;
  }

  /** Returns false if the application has set neither query_only nor defer_foreign_keys. */
  boolean mayHaveSetFlags() {
    return namedFlags || files.exposed();
  }

  /** Cuts a script into pieces, of one statement each if it is asked to. */
  List<String> split(String script, boolean singly) {
    return Script.split(script, singly, enginePragmas);
  }

  /** The engine, for the driver's own use. */
  DB engine() {
    return super.getDatabase();
  }

  /**
   * Notes when the application asks for the engine. With it, the application can install functions,
   * collations and handlers, or run SQL past the driver.
   */
  @Override
  public DB getDatabase() {
    if (opened && !runner().calledByDriver()) {
      expose();
    }
    return engine();
  }

  /** Tells whether the application may have put code of its own into the engine. */
  boolean isExposed() {
    return files.exposed();
  }

  private void expose() {
    files.expose();
    if (files.restsOnUndurable()) {
      synchronized (engine()) {
        try {
          files.awaitDurable();
        } catch (StorageException reportedByTheNextStatement) {
          // The transaction is lost, and says why until it is ended.
        }
      }
    }
  }

  /** Empty while the connection is closed, or is being opened. */
  OptionalLong lastInsertRowid() {
    synchronized (engine()) {
      return engine().isClosed() || !files.isBound()
          ? OptionalLong.empty()
          : OptionalLong.of(files.lastInsertRowid());
    }
  }

  int recompilations(SafeStmtPtr statement) throws SQLException {
    return (int) statement.safeRunLong((_, handle) -> files.recompilations(handle));
  }

  boolean lastErrorIs(int code) {
    synchronized (engine()) {
      return !engine().isClosed() && files.lastError() == code;
    }
  }

  @Override
  public Statement createStatement(int type, int concurrency, int holdability) throws SQLException {
    checkOpen();
    checkCursor(type, concurrency, holdability);
    return new PlinthStatement(this);
  }

  @Override
  public PreparedStatement prepareStatement(String sql, int type, int concurrency, int holdability)
      throws SQLException {
    checkOpen();
    checkCursor(type, concurrency, holdability);
    return runner().call(Plain.OTHER, () -> prepare(sql));
  }

  private PreparedStatement prepare(String sql) throws SQLException {
    StatementCache.Entry kept = runner().statements.find(sql);
    if (kept != null) {
      return new PlinthPreparedStatement(this, kept);
    }
    SqlKind kind = inspect(sql);
    if (kind.affectsCompiling()) {
      forgetStatements(); // Many pragmas take effect as they are compiled.
      mayHoldPragma = true;
      files.wait.allowLeaving(false); // Compiling one may also ignore that it was withdrawn.
    }
    boolean keep = runner().statements.wants(sql, kind);
    return new PlinthPreparedStatement(this, kind, sql, keep);
  }

  /** Called when a kept statement might no longer be compiled as it was. */
  void forgetStatements() {
    synchronized (engine()) {
      runner().statements.endEra();
    }
  }

  @Override
  public void setLimit(SQLiteLimits limit, int value) throws SQLException {
    synchronized (engine()) {
      forgetStatements();
      super.setLimit(limit, value);
    }
  }

  private void call(SqlKind kind, Work<Boolean> work) throws SQLException {
    var _ =
        runner()
            .call(
                kind,
                () -> {
                  checkOpen();
                  return work.run();
                });
  }

  /** sqlite-jdbc gets its own flag, since it would try to commit after each statement. */
  @Override
  public boolean getAutoCommit() throws SQLException {
    checkOpen();
    return runner().calledByDriver() ? super.getAutoCommit() : runner().transaction.autoCommit();
  }

  @Override
  public void setAutoCommit(boolean on) throws SQLException {
    checkOpen();
    if (on ? !getConnectionConfig().isAutoCommit() : runner().transaction.autoCommit()) {
      call(on ? Plain.COMMIT : Plain.CONTROL, () -> runner().transaction.setAutoCommit(on));
    }
  }

  @Override
  public void commit() throws SQLException {
    call(Plain.COMMIT, () -> runner().transaction.end(true));
  }

  @Override
  public void rollback() throws SQLException {
    call(Plain.ROLLBACK, () -> runner().transaction.end(false));
  }

  /** {@link JdbcTransaction} begins each transaction in the mode that this would change it to. */
  @Override
  public void tryEnforceTransactionMode() {}

  @Override
  public Savepoint setSavepoint() throws SQLException {
    return runner().statement(Plain.CONTROL, "", super::setSavepoint);
  }

  @Override
  public Savepoint setSavepoint(String name) throws SQLException {
    return runner().statement(Plain.CONTROL, "", () -> super.setSavepoint(name));
  }

  @Override
  public void rollback(Savepoint savepoint) throws SQLException {
    var _ =
        runner()
            .statement(
                Plain.CONTROL,
                "",
                () -> {
                  super.rollback(savepoint);
                  return false;
                });
  }

  @Override
  public void releaseSavepoint(Savepoint savepoint) throws SQLException {
    var _ =
        runner()
            .statement(
                Plain.CONTROL,
                "",
                () -> {
                  super.releaseSavepoint(savepoint);
                  return false;
                });
  }

  @Override
  public void setTransactionIsolation(int level) throws SQLException {
    call(
        Plain.OTHER,
        () -> {
          forgetStatements();
          super.setTransactionIsolation(level);
          return false;
        });
  }

  /** Starts no transaction, so that a pool's check leaves no lock on an idle connection. */
  @Override
  public boolean isValid(int timeout) throws SQLException {
    return !isClosed() && runner().call(Plain.OTHER, () -> super.isValid(timeout));
  }

  @Override
  public boolean isReadOnly() {
    return files.settings.readOnly() || openedReadOnly();
  }

  private boolean openedReadOnly() {
    return (engine().getConfig().getOpenModeFlags() & SQLiteOpenMode.READONLY.flag) != 0;
  }

  @Override
  public void setReadOnly(boolean readOnly) throws SQLException {
    call(
        Plain.OTHER,
        () -> {
          if (openedReadOnly() || engine().getConfig().isExplicitReadOnly()) {
            super.setReadOnly(readOnly);
          }
          if (readOnly != files.settings.readOnly()) {
            if (readOnly) {
              ownQueryOnly = QueryOnly.isSet(this);
            }
            if (!ownQueryOnly && !QueryOnly.set(this, readOnly, mayHoldPragma || files.exposed())) {
              forgetStatements();
            }
            files.settings.setReadOnly(readOnly);
          }
          return false;
        });
  }

  @Override
  public byte[] serialize(String schema) throws SQLException {
    requireArgument(schema, "serialize", "schema");
    return runner().call(Plain.BACKUP, () -> super.serialize(schema));
  }

  /** sqlite-jdbc's native code would end the JVM. */
  private void requireArgument(@Nullable Object value, String action, String name)
      throws SQLException {
    if (value == null) {
      throw new SQLException("cannot %s %s: the %s is null".formatted(action, files.path(), name));
    }
  }

  @Override
  public void deserialize(String schema, byte[] content) throws SQLException {
    requireArgument(schema, "deserialize into", "schema");
    requireArgument(content, "deserialize into", "content");
    call(
        Plain.BACKUP,
        () -> {
          super.deserialize(schema, content);
          return false;
        });
  }

  @Override
  public void setBusyTimeout(int millis) throws SQLException {
    super.setBusyTimeout(millis);
    files.settings.setBusyTimeout(millis);
  }

  @Override
  public void addUpdateListener(SQLiteUpdateListener listener) {
    synchronized (engine()) {
      expose();
      super.addUpdateListener(listeners.guarded(listener));
    }
  }

  @Override
  public void removeUpdateListener(SQLiteUpdateListener listener) {
    synchronized (engine()) {
      super.removeUpdateListener(listeners.remove(listener));
    }
  }

  @Override
  public void addCommitListener(SQLiteCommitListener listener) {
    synchronized (engine()) {
      expose();
      super.addCommitListener(listeners.guarded(listener));
    }
  }

  @Override
  public void removeCommitListener(SQLiteCommitListener listener) {
    synchronized (engine()) {
      super.removeCommitListener(listeners.remove(listener));
    }
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    DriverSession main = files.main();
    if (type != DatabaseInfo.class || main == null) {
      return super.unwrap(type);
    }
    try {
      return type.cast(PlatformCall.getPromptly(main::info));
    } catch (StorageException e) {
      throw new IllegalStateException("cannot describe " + main.path(), e);
    }
  }

  @Override
  public boolean isWrapperFor(Class<?> type) {
    return (type == DatabaseInfo.class && files.main() != null) || super.isWrapperFor(type);
  }

  /** Makes a running statement stop. The engine does not allow this to overlap with closing. */
  void interrupt() throws SQLException {
    synchronized (files) {
      if (!closing) {
        if (runner != null) {
          runner.noteCancel();
        }
        engine().interrupt();
      }
    }
  }

  /** As {@link #interrupt}, but fails on a closed connection, as sqlite-jdbc does. */
  void cancel() throws SQLException {
    checkOpen();
    interrupt();
  }

  /** The engine ignores what goes wrong as it closes a file. This does not. */
  @Override
  public void close() throws SQLException {
    PlinthVfs.requireStackToStep();
    StorageException failure;
    // Not this object's monitor: a function that the engine has called may be waiting for it.
    synchronized (engine()) {
      if (isClosed()) {
        return;
      }
      var _ = files.takeFailure();

      synchronized (files) {
        closing = true;
      }
      super.close();
      files.confidentiality.close();
      failure = files.takeFailure();
    }
    onClose.accept(this);
    if (failure != null) {
      throw Errors.of(failure);
    }
  }
}
