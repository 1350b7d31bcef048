package org.example.notes;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;

/** An application that knows nothing of its tests. It has one URL, and stays connected. */
final class Notes {
  private static final Connection DB = connect();

  private Notes() {}

  private static Connection connect() {
    try {
      Connection db = DriverManager.getConnection("jdbc:plinth:notes.db?journal_mode=wal");
      try (Statement sql = db.createStatement()) {
        sql.executeUpdate("create table if not exists notes(text)");
      }
      return db;
    } catch (SQLException e) {
      throw new IllegalStateException(e);
    }
  }

  static void add(String text) throws SQLException {
    try (PreparedStatement insert = DB.prepareStatement("insert into notes values(?)")) {
      insert.setString(1, text);
      insert.executeUpdate();
    }
  }
}
