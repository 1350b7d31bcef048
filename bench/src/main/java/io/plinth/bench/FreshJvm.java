package io.plinth.bench;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;

/**
 * A program that creates a table and commits its first rows. It prints a line once it has the
 * table, and then the nanoseconds that the commits took. Arguments: a URL, and the number of
 * commits.
 */
final class FreshJvm {
  private FreshJvm() {}

  static void main(String[] args) throws SQLException {
    try (Connection connection = DriverManager.getConnection(args[0]);
        Statement statement = connection.createStatement()) {
      statement.execute("create table t(id integer primary key, k integer, v text)");
      System.out.println("ready");
      statement.execute("create index by_k on t(k)");
      int commits = Integer.parseInt(args[1]);
      String payload = "x".repeat(84);
      long start = System.nanoTime();
      try (PreparedStatement insert =
          connection.prepareStatement("insert into t(k, v) values(?, ?)")) {
        for (int i = 0; i < commits; i++) {
          insert.setLong(1, i * 2654435761L % 1_000_003);
          insert.setString(2, payload);
          insert.executeUpdate();
        }
      }
      System.out.println(System.nanoTime() - start);
    }
  }
}
