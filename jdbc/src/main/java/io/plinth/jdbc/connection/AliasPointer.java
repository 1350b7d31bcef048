package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;

/**
 * A second handle on a compiled statement. It calls the engine itself, and not through the first: a
 * result set makes a call for every value, and each layer would take the engine's monitor again.
 */
abstract class AliasPointer extends SafeStmtPtr {
  final DB database;

  /** The handle that owns the statement. It is closed only under the engine's monitor. */
  final SafeStmtPtr real;

  private final long address;

  AliasPointer(DB database, SafeStmtPtr real) throws SQLException {
    super(database, 0);
    this.database = database;
    this.real = real;
    synchronized (database) {
      this.address = real.isClosed() ? 0 : real.safeRunLong((_, at) -> at);
    }
  }

  /** The caller holds the engine's monitor. */
  private long address() throws SQLException {
    if (isClosed()) {
      throw new SQLException("stmt pointer is closed");
    }
    return address;
  }

  @Override
  public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return function.run(database, address());
    }
  }

  @Override
  public final <E extends Throwable> long safeRunLong(SafePtrLongFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return function.run(database, address());
    }
  }

  @Override
  public final <E extends Throwable> double safeRunDouble(SafePtrDoubleFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return function.run(database, address());
    }
  }

  @Override
  public final <T, E extends Throwable> T safeRun(SafePtrFunction<T, E> function)
      throws SQLException, E {
    synchronized (database) {
      return function.run(database, address());
    }
  }

  @Override
  public final <E extends Throwable> void safeRunConsume(SafePtrConsumer<E> function)
      throws SQLException, E {
    synchronized (database) {
      function.run(database, address());
    }
  }

  @Override
  public boolean isClosed() {
    return real.isClosed();
  }

  @Override
  public abstract int close() throws SQLException;
}
