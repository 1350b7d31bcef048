package org.example.consumer;

import io.plinth.runtime.DatabaseInfo;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Objects;

/** Adds a row, and prints the driver's module, the stack and the number of rows. */
public final class Main {
  private Main() {}

  public static void main(String[] args) throws SQLException {
    try (Connection db = DriverManager.getConnection("jdbc:plinth:app.db?journal=wal");
        Statement sql = db.createStatement()) {
      sql.executeUpdate("create table if not exists t(a); insert into t values(1)");
      try (ResultSet rows = sql.executeQuery("select count(*) from t")) {
        String module = Objects.toString(db.getClass().getModule().getName(), "unnamed");
        String stack = db.unwrap(DatabaseInfo.class).stack();
        System.out.println(module + " " + stack + " " + rows.getInt(1));
      }
    }
  }
}
