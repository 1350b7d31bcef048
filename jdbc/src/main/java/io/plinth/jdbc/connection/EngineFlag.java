package io.plinth.jdbc.connection;

import java.sql.SQLException;
import org.sqlite.core.Codes;
import org.sqlite.jdbc4.JDBC4PreparedStatement;

/** Reads one of the engine's on-or-off settings. That takes no lock, and changes nothing. */
final class EngineFlag {
  private EngineFlag() {}

  /** Tells whether a pragma gives this answer. If it gives none, the flag is neither. */
  static boolean is(PlinthConnection connection, String pragma, boolean on) throws SQLException {
    try (JDBC4PreparedStatement query = new JDBC4PreparedStatement(connection, pragma)) {
      return query.pointer.safeRun(
          (engine, handle) ->
              engine.step(handle) == Codes.SQLITE_ROW && (engine.column_int(handle, 0) != 0) == on);
    }
  }
}
