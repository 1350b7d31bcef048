package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.jspecify.annotations.Nullable;
import org.sqlite.core.CoreResultSet;
import org.sqlite.jdbc3.JDBC3ResultSet;

/**
 * Tells whether the application is in the middle of a result set. It follows only the oldest, which
 * is that of the outer loop, so its answer is no more than an expectation.
 */
final class OpenCursor {
  private @Nullable JDBC3ResultSet oldest;

  /**
   * Closes a statement's last result set. sqlite-jdbc does that too, but only after the driver has
   * waited or locked for the statement, where the old read would be in the way.
   */
  static void closeBeforeReuse(CoreResultSet rows) throws SQLException {
    if (rows.isOpen()) {
      rows.close();
    }
  }

  void offer(CoreResultSet rows) {
    if (!isOpen()) {
      oldest = (JDBC3ResultSet) rows;
    }
  }

  boolean isOpen() {
    JDBC3ResultSet rows = oldest;
    return rows != null && rows.isOpen() && !rows.emptyResultSet && !rows.isAfterLast();
  }
}
