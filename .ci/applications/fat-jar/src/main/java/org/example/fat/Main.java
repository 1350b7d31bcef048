package org.example.fat;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;

/** Writes through each URL, and prints "ok" or the error. */
public final class Main {
  private Main() {}

  public static void main(String[] urls) {
    for (String url : urls) {
      try (Connection db = DriverManager.getConnection(url);
          Statement sql = db.createStatement()) {
        sql.executeUpdate("create table if not exists t(a); insert into t values(1)");
        System.out.println("ok");
      } catch (SQLException e) {
        System.out.println(e.getMessage());
      }
    }
  }
}
