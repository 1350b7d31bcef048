package io.plinth.itest.support;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;

/** The two drivers. A test that runs on both has stock SQLite confirm what it expects. */
public enum Driver {
  STOCK("jdbc:sqlite:"),
  PLINTH("jdbc:plinth:");

  private final String prefix;

  Driver(String prefix) {
    this.prefix = prefix;
  }

  /** The URL for a name as it stands after the driver's prefix. */
  public String url(String name) {
    return prefix + name;
  }

  public Connection connect(String name) throws SQLException {
    return DriverManager.getConnection(url(name));
  }
}
