package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.core.DB;

/**
 * One statement's handle on an entry of the {@link StatementCache}. Closing it gives the entry
 * back. It then refuses every call, even from a thread that had it already, as a closed handle
 * does.
 */
final class BorrowedPointer extends AliasPointer {
  private final StatementCache cache;
  private final StatementCache.Entry entry;
  private volatile boolean closed;

  BorrowedPointer(DB database, StatementCache cache, StatementCache.Entry entry)
      throws SQLException {
    super(database, entry.pointer());
    this.cache = cache;
    this.entry = entry;
  }

  @Override
  public boolean isClosed() {
    return closed || super.isClosed();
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
