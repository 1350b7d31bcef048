package io.plinth.cli;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** Stock SQLite, in the test's own process. */
public final class Stock {
  /** Leaves a transaction open that has overwritten pages, so its journal is complete. */
  public static final String SPILL =
      """
      create table t as select zeroblob(300000) a; pragma cache_size=5;
      begin; update t set a = randomblob(300000);
      """;

  private Stock() {}

  /** Opens a database, and runs statements that may leave a transaction open. */
  public static Connection open(Path file, String sql) throws SQLException {
    Connection connection = DriverManager.getConnection("jdbc:sqlite:" + file);
    try (Statement statement = connection.createStatement()) {
      statement.executeUpdate(sql);
    }
    return connection;
  }

  public static String value(Path file, String query) throws SQLException {
    try (Connection connection = DriverManager.getConnection("jdbc:sqlite:" + file);
        Statement statement = connection.createStatement();
        ResultSet rows = statement.executeQuery(query)) {
      return rows.getString(1);
    }
  }
}
