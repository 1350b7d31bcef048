package io.plinth.jdbc.bridge;

import io.plinth.api.StorageException;
import io.plinth.jdbc.bridge.Intent.Plain;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.internal.Handle;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Properties;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteException;
import org.sqlite.jdbc4.JDBC4Connection;
import org.sqlite.jdbc4.JDBC4Statement;

/** sqlite-jdbc's connection. Whatever may reach storage passes through {@link #supervise}. */
final class PlinthConnection extends JDBC4Connection {
  /** A call into sqlite-jdbc. */
  interface Work<T> {
    T run() throws SQLException;
  }

  /** A call that returns nothing. */
  interface Action {
    void run() throws SQLException;
  }

  private static final Logger LOG = LoggerFactory.getLogger(PlinthConnection.class);

  private final Link link;
  private final Consumer<PlinthConnection> onClose;
  private int depth;
  private boolean closing;

  PlinthConnection(
      Link link, String url, String name, Properties properties, Consumer<PlinthConnection> onClose)
      throws SQLException {
    // The superclass runs the configured pragmas, through this class's statements.
    this.link = link;
    this.onClose = onClose;
    super(url, name, properties);
  }

  Intent intentOf(@Nullable String sql) {
    return Intent.of(sql, 0, link.engine);
  }

  Director director() {
    return new Director(this, link);
  }

  /** Cuts a script into pieces. Only a single statement can take a {@link Detour}. */
  List<String> split(String script, boolean singly) {
    return Script.split(script, singly, link.engine);
  }

  /** Runs a statement, then tidies up after it and explains its errors. */
  <T> T supervise(Intent intent, Work<T> work) throws SQLException {
    return supervise(intent, null, work);
  }

  <T> T supervise(Intent intent, @Nullable Habit habit, Work<T> work) throws SQLException {
    // Both monitors, in the order in which sqlite-jdbc takes them.
    synchronized (this) {
      synchronized (getDatabase()) {
        if (isClosed()) {
          return work.run(); // It fails in sqlite-jdbc's words, and the engine may be gone.
        }
        depth++;
        link.follow(habit);
        boolean outer = link.detour.allow(false);
        try {
          return attend(intent, work);
        } catch (StorageException e) {
          throw Errors.of(e);
        } finally {
          depth--;
          link.follow(null);
          link.detour.allow(outer);
        }
      }
    }
  }

  private <T> T attend(Intent intent, Work<T> work) throws SQLException, StorageException {
    boolean outermost = depth == 1;
    StorageException lost = null;
    if (outermost) {
      var _ = link.takeFailure();
      lost = link.findLost();
      if (lost != null && intent != Plain.ROLLBACK) {
        throw giveUp(lost);
      }
    }
    boolean revealing = true;
    try {
      T result =
          outermost && intent != Plain.UNREPEATABLE ? repeat(intent, work) : run(intent, work);
      if (intent == Plain.ATTACH) {
        director().refuseForeignAttachment();
      }
      if (outermost && lost == null) {
        reportIgnored(intent);
      }
      revealing = result instanceof ResultSet || Objects.equals(result, true);
      return result;
    } catch (SQLException e) {
      throw Errors.explain(e, link.takeFailure(), this::context);
    } finally {
      if (outermost) {
        link.settle();
        if (revealing) {
          link.awaitDurable();
        }
      }
    }
  }

  /**
   * The engine ignores some failures, such as all in a rollback. Any other statement that has
   * succeeded may have committed, so it must not seem to fail.
   */
  private void reportIgnored(Intent intent) throws StorageException {
    StorageException ignored = link.takeFailure();
    if (ignored == null || ignored.code().isBusy()) {
      return;
    }
    if (intent == Plain.ROLLBACK) {
      throw new StorageException(
          ignored.code(),
          ignored.getMessage() + " (in a rollback; the transaction is undone all the same)",
          ignored);
    }
    LOG.warn("a statement on {} succeeded in spite of a failure", getUrl(), ignored);
  }

  /** Brings the engine into line with a transaction that is gone, whose pages it still caches. */
  private SQLException giveUp(StorageException reason) {
    SQLException error = Errors.of(reason);
    try {
      if (!link.autocommit()) {
        getDatabase().exec("rollback", false);
        if (!getAutoCommit()) {
          getDatabase().exec("begin", false); // Or each later statement would commit by itself.
        }
      }
    } catch (SQLException e) {
      error.addSuppressed(e);
    }
    return error;
  }

  private <T> T repeat(Intent intent, Work<T> work) throws SQLException, StorageException {
    while (true) {
      link.detour.allow(true);
      try {
        return run(intent, work);
      } catch (SQLException e) {
        if (!link.detour.pending()) {
          throw e;
        }
      } finally {
        link.detour.allow(false);
      }
      link.awaitLocks();
    }
  }

  private <T> T run(Intent intent, Work<T> work) throws SQLException {
    return intent == Plain.OTHER
        ? work.run()
        : ScopedValue.where(Engine.CALLER, link).call(work::run);
  }

  private @Nullable String context(SQLiteException error) {
    if (String.valueOf(error.getMessage()).contains("(no such vfs: ")) {
      return Errors.VFS_IN_ATTACH + ".";
    }
    Handle main = link.main();
    if (main == null) {
      return null;
    }
    if (Errors.concernsStorage(error.getResultCode().code)) {
      return "The main database is " + main.path() + ".";
    }
    return String.valueOf(error.getMessage()).contains("(no such table: ") && hasNoTables(error)
        ? main.explainEmpty()
        : null;
  }

  private boolean hasNoTables(SQLException explained) {
    try (Statement statement = new JDBC4Statement(this);
        ResultSet tables = statement.executeQuery("SELECT 1 FROM main.sqlite_schema LIMIT 1")) {
      return !tables.next();
    } catch (SQLException e) {
      explained.addSuppressed(e);
      return false;
    }
  }

  /** Empty if the connection has no file, for then its handle is not known. */
  OptionalLong lastInsertRowid() {
    synchronized (getDatabase()) {
      return getDatabase().isClosed() ? OptionalLong.empty() : link.lastInsertRowid();
    }
  }

  boolean lastErrorIs(int code) {
    synchronized (getDatabase()) {
      return !getDatabase().isClosed() && link.lastErrorIs(code);
    }
  }

  /** Throws the error for a result code that stepping a result set gave. */
  void throwExplained(int code) throws SQLException {
    synchronized (getDatabase()) {
      try {
        getDatabase().throwex(code);
      } catch (SQLException e) {
        throw Errors.explain(e, link.takeFailure(), this::context);
      }
    }
  }

  private void act(Action action) throws SQLException {
    act(Plain.OTHER, action);
  }

  private void act(Intent intent, Action action) throws SQLException {
    var _ =
        supervise(
            intent,
            () -> {
              action.run();
              return false;
            });
  }

  /** sqlite-jdbc begins a transaction as it ends one, and only the beginning can be repeated. */
  private void endAndBegin(Intent intent, Action both) throws SQLException {
    act(
        intent,
        () -> {
          if (depth > 1 || !link.detour.taken()) {
            both.run();
            return;
          }
          getDatabase().exec(transactionPrefix(), false);
          setFirstStatementExecuted(false);
          setCurrentTransactionMode(getConnectionConfig().getTransactionMode());
        });
  }

  @Override
  public void tryEnforceTransactionMode() throws SQLException {
    try {
      super.tryEnforceTransactionMode();
    } catch (SQLException e) {
      if (link.detour.pending()) {
        getDatabase()._exec("BEGIN"); // It has ended the empty transaction that it expects.
      }
      throw e;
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
    return supervise(Plain.OTHER, () -> new PlinthPreparedStatement(this, intentOf(sql), sql));
  }

  @Override
  public void setAutoCommit(boolean on) throws SQLException {
    boolean before = getAutoCommit();
    act(
        () -> {
          getConnectionConfig().setAutoCommit(before); // A first attempt may have changed it.
          super.setAutoCommit(on);
        });
  }

  @Override
  public void commit() throws SQLException {
    endAndBegin(Plain.OTHER, super::commit);
  }

  @Override
  public void rollback() throws SQLException {
    endAndBegin(Plain.ROLLBACK, super::rollback);
  }

  @Override
  public void rollback(Savepoint savepoint) throws SQLException {
    act(() -> super.rollback(savepoint));
  }

  @Override
  public void releaseSavepoint(Savepoint savepoint) throws SQLException {
    act(() -> super.releaseSavepoint(savepoint));
  }

  @Override
  public byte[] serialize(String schema) throws SQLException {
    return supervise(Plain.UNREPEATABLE, () -> super.serialize(schema));
  }

  @Override
  public void setBusyTimeout(int millis) throws SQLException {
    super.setBusyTimeout(millis);
    link.setBusyTimeout(millis);
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    Handle main = link.main();
    if (type != DatabaseInfo.class || main == null) {
      return super.unwrap(type);
    }
    try {
      return type.cast(Errand.get(main::info));
    } catch (StorageException e) {
      throw new IllegalStateException("cannot describe " + main.path(), e);
    }
  }

  @Override
  public boolean isWrapperFor(Class<?> type) {
    return (type == DatabaseInfo.class && link.main() != null) || super.isWrapperFor(type);
  }

  /** Makes a running statement stop. The engine does not allow this to overlap with closing. */
  void interrupt() throws SQLException {
    synchronized (link) {
      if (!closing) {
        getDatabase().interrupt();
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
    StorageException failure;
    // Not this object's monitor: a function called from ResultSet.next may be waiting for it.
    synchronized (getDatabase()) {
      if (isClosed()) {
        return;
      }
      var _ = link.takeFailure();
      var _ = link.findLost(); // So that rolling it back once more is no error.
      synchronized (link) {
        closing = true;
      }
      super.close();
      failure = link.takeFailure();
    }
    onClose.accept(this);
    if (failure != null) {
      throw Errors.of(failure);
    }
  }
}
