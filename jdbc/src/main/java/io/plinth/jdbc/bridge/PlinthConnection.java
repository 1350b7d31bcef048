package io.plinth.jdbc.bridge;

import io.plinth.api.StorageException;
import io.plinth.jdbc.bridge.Intent.Plain;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Session;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.util.Objects;
import java.util.Properties;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteException;
import org.sqlite.jdbc4.JDBC4Connection;
import org.sqlite.jdbc4.JDBC4Statement;

/** sqlite-jdbc's connection. Whatever may reach storage passes through {@link #supervise}. */
final class PlinthConnection extends JDBC4Connection {
  /** A call into sqlite-jdbc. */
  interface Work<T> {
    T run() throws SQLException;
  }

  private interface Action {
    void run() throws SQLException;
  }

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

  /** Runs work during which the engine may open a database. */
  <T> T opening(Work<T> work) throws SQLException {
    return ScopedValue.where(Engine.CALLER, link).call(work::run);
  }

  /** Runs a statement, then tidies up after it and explains its errors. */
  <T> T supervise(Intent intent, Work<T> work) throws SQLException {
    // Both monitors, in the order in which sqlite-jdbc takes them.
    synchronized (this) {
      synchronized (getDatabase()) {
        if (isClosed()) {
          return work.run(); // It fails in sqlite-jdbc's words, and the engine may be gone.
        }
        depth++;
        try {
          return attend(intent, work);
        } catch (StorageException e) {
          throw Errors.of(e);
        } finally {
          depth--;
        }
      }
    }
  }

  private <T> T attend(Intent intent, Work<T> work) throws SQLException, StorageException {
    boolean outermost = depth == 1;
    if (outermost) {
      var _ = link.takeFailure();
      if (intent == Plain.WRITE && Thread.currentThread().isVirtual()) {
        link.reserveMain();
      }
    }
    boolean revealing = true;
    try {
      T result = intent == Plain.WRITE || intent == Plain.OTHER ? work.run() : opening(work);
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

  private @Nullable String context(SQLiteException error) {
    Session main = link.main();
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

  private void act(Intent intent, Action action) throws SQLException {
    var _ =
        supervise(
            intent,
            () -> {
              action.run();
              return false;
            });
  }

  /** What the BEGIN means that sqlite-jdbc runs when it starts a transaction. */
  private Intent beginning() {
    return intentOf(transactionPrefix());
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
    act(!on && getAutoCommit() ? beginning() : Plain.OTHER, () -> super.setAutoCommit(on));
  }

  @Override
  public void commit() throws SQLException {
    act(Plain.OTHER, super::commit);
  }

  @Override
  public void rollback() throws SQLException {
    act(Plain.OTHER, super::rollback);
  }

  @Override
  public void rollback(Savepoint savepoint) throws SQLException {
    act(Plain.OTHER, () -> super.rollback(savepoint));
  }

  @Override
  public void releaseSavepoint(Savepoint savepoint) throws SQLException {
    act(Plain.OTHER, () -> super.releaseSavepoint(savepoint));
  }

  @Override
  public byte[] serialize(String schema) throws SQLException {
    return supervise(Plain.OTHER, () -> super.serialize(schema));
  }

  @Override
  public void setBusyTimeout(int millis) throws SQLException {
    super.setBusyTimeout(millis);
    link.setBusyTimeout(millis);
  }

  @Override
  public <T> T unwrap(Class<T> type) {
    Session main = link.main();
    return type == DatabaseInfo.class && main != null ? type.cast(main.info()) : super.unwrap(type);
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

  /** The engine ignores what goes wrong as it closes a file. This does not. */
  @Override
  public void close() throws SQLException {
    StorageException failure;
    synchronized (this) {
      synchronized (getDatabase()) {
        if (isClosed()) {
          return;
        }
        var _ = link.takeFailure();
        synchronized (link) {
          closing = true;
        }
        super.close();
        failure = link.takeFailure();
      }
    }
    onClose.accept(this);
    if (failure != null) {
      throw Errors.of(failure);
    }
  }
}
