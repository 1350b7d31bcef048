package io.plinth.jdbc.connection;

import io.plinth.jdbc.sql.SqlKind.Plain;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * A statement's generated key. sqlite-jdbc compiles and runs a query for it after every insert,
 * which takes a fifth of a small one's time. This notes the number, and makes the result set only
 * if it is asked for.
 */
final class GeneratedKey {
  private final PlinthConnection connection;
  private OptionalLong rowid = OptionalLong.empty();
  private @Nullable Statement query;
  private @Nullable ResultSet result;

  GeneratedKey(PlinthConnection connection) {
    this.connection = connection;
  }

  /**
   * Called after a statement. Returns false to leave it to sqlite-jdbc, whose pattern finds an
   * insert after {@code WITH}. As there, a statement that starts with a comment has no key.
   */
  boolean note(@Nullable String sql) {
    if (sql == null || !connection.getConnectionConfig().isGetGeneratedKeys()) {
      return false;
    }
    int start = startOf(sql);
    if (has(sql, start, "insert") || has(sql, start, "replace")) {
      rowid = connection.lastInsertRowid();
      return rowid.isPresent();
    }
    return has(sql, start, "update") || has(sql, start, "delete") || has(sql, start, "select");
  }

  private static int startOf(String sql) {
    int start = 0;
    while (start < sql.length() && " \t\r\n".indexOf(sql.charAt(start)) >= 0) {
      start++;
    }
    return start;
  }

  private static boolean has(String sql, int start, String word) {
    return sql.regionMatches(true, start, word, 0, word.length());
  }

  /** Returns the key that was noted, in the column that sqlite-jdbc gives it; or null. */
  @Nullable ResultSet result() throws SQLException {
    if (result == null && rowid.isPresent()) {
      Statement own = query == null ? connection.createStatement() : query;
      query = own;
      String sql = "SELECT " + rowid.getAsLong() + " AS \"last_insert_rowid()\"";
      // As a statement of the application's, it would begin a transaction.
      result = connection.runner().call(Plain.OTHER, () -> queryUnnoticed(own, sql));
    }
    return result;
  }

  private ResultSet queryUnnoticed(Statement own, String sql) throws SQLException {
    boolean executed = connection.isFirstStatementExecuted();
    try {
      return own.executeQuery(sql);
    } finally {
      connection.setFirstStatementExecuted(executed);
    }
  }

  void clear() throws SQLException {
    Statement open = query;
    rowid = OptionalLong.empty();
    query = null;
    result = null;
    if (open != null) {
      open.close();
    }
  }
}
