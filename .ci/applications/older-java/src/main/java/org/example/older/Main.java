package org.example.older;

import io.plinth.jdbc.PlinthDataSource;
import java.sql.DriverManager;
import java.sql.SQLException;
import org.flywaydb.core.Flyway;

/** Uses stock SQLite beside Plinth's jars, and then prints why Plinth itself cannot be used. */
public final class Main {
  private Main() {}

  public static void main(String[] args) throws SQLException {
    DriverManager.getConnection("jdbc:sqlite:app.db").close();
    Flyway.configure().dataSource("jdbc:sqlite:app.db", null, null).load().migrate();
    try {
      DriverManager.getConnection("jdbc:plinth:app.db").close();
    } catch (SQLException e) {
      System.out.println(e.getMessage());
    }
    try {
      new PlinthDataSource().getConnection().close();
    } catch (SQLException e) {
      System.out.println(e.getMessage());
    }
  }
}
