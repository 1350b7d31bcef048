package io.plinth.bench;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;

/** Who is being measured. */
public enum Side {
  PLINTH,
  STOCK;

  Connection connect(Path file, String parameters) throws SQLException {
    String prefix = this == PLINTH ? "jdbc:plinth:" : "jdbc:sqlite:";
    return DriverManager.getConnection(prefix + "file:" + file + "?" + parameters);
  }
}
