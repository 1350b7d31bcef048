package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;

/**
 * One statement's handle on an entry of the {@link StatementCache}. Closing it gives the entry
 * back. It then refuses every call, even from a thread that had it already, as a closed handle
 * does.
 */
final class BorrowedPointer extends SafeStmtPtr {
  private final DB database;
  private final StatementCache cache;
  private final StatementCache.Entry entry;
  private volatile boolean closed;

  BorrowedPointer(DB database, StatementCache cache, StatementCache.Entry entry) {
    super(database, 0);
    this.database = database;
    this.cache = cache;
    this.entry = entry;
  }

  private SafeStmtPtr real() throws SQLException {
    if (closed) {
      throw new SQLException("stmt pointer is closed");
    }
    return entry.pointer();
  }

  @Override
  public <E extends Throwable> int safeRunInt(SafePtrIntFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return real().safeRunInt(function);
    }
  }

  @Override
  public <E extends Throwable> long safeRunLong(SafePtrLongFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return real().safeRunLong(function);
    }
  }

  @Override
  public <E extends Throwable> double safeRunDouble(SafePtrDoubleFunction<E> function)
      throws SQLException, E {
    synchronized (database) {
      return real().safeRunDouble(function);
    }
  }

  @Override
  public <T, E extends Throwable> T safeRun(SafePtrFunction<T, E> function) throws SQLException, E {
    synchronized (database) {
      return real().safeRun(function);
    }
  }

  @Override
  public <E extends Throwable> void safeRunConsume(SafePtrConsumer<E> function)
      throws SQLException, E {
    synchronized (database) {
      real().safeRunConsume(function);
    }
  }

  @Override
  public boolean isClosed() {
    return closed || entry.pointer().isClosed();
  }

  @Override
  public int close() throws SQLException {
    synchronized (database) {
      if (isClosed()) {
        return 0;
      }
      closed = true;
      return cache.giveBack(entry);
    }
  }
}
