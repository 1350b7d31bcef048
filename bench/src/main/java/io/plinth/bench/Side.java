package io.plinth.bench;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;

/** Who is being measured. */
public enum Side {
  PLINTH,
  STOCK;

  /** The side of a run, when pairs run in alternating order. */
  static Side inPair(int run) {
    return run % 4 == 0 || run % 4 == 3 ? STOCK : PLINTH;
  }

  String url(Path file, String parameters) {
    return (this == PLINTH ? "jdbc:plinth:" : "jdbc:sqlite:") + "file:" + file + "?" + parameters;
  }

  Connection connect(Path file, String parameters) throws SQLException {
    String url = url(file, parameters);
    return this == STOCK && parameters.contains(Table.ENCRYPTED)
        ? MultipleCiphers.connect(url)
        : DriverManager.getConnection(url);
  }
}
