package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.jdbc4.JDBC4PreparedStatement;

/**
 * Sets the engine's {@code query_only} flag, which Spring does around each read-only transaction.
 *
 * <p>Running that pragma makes the engine compile every statement again. Only a statement that asks
 * for the flag needs that, since writes look at it as they run. Compiling the pragma sets the flag
 * and does no more. SQLite does not promise that it will, so that is tried out first.
 */
final class QueryOnly {
  private static final String PRAGMA = "PRAGMA query_only";

  /** Whether compiling the pragma has been seen to change the flag, on the one engine there is. */
  private static volatile boolean compilingSetsIt;

  private QueryOnly() {}

  /** Tells whether the application has set it itself, while the connection is not read-only. */
  static boolean isSet(PlinthConnection connection) throws SQLException {
    return connection.mayHaveSetFlags() && EngineFlag.is(connection, PRAGMA, true);
  }

  /**
   * Returns whether the engine's compiled statements are still good.
   *
   * @param mayBeAsked whether one of them may be a pragma that asks for the flag
   */
  static boolean set(PlinthConnection connection, boolean on, boolean mayBeAsked)
      throws SQLException {
    String sql = on ? PRAGMA + "=1" : PRAGMA + "=0";
    if (!mayBeAsked && compilingSetsIt) {
      new JDBC4PreparedStatement(connection, sql).close();
      return true;
    }
    if (!compilingSetsIt && !EngineFlag.is(connection, PRAGMA, on)) {
      new JDBC4PreparedStatement(connection, sql).close();
      compilingSetsIt = EngineFlag.is(connection, PRAGMA, on);
    }
    connection.engine().exec(sql, false);
    return false;
  }
}
