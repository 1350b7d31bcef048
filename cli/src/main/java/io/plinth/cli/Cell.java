package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.HexFormat;

/**
 * A value in a result.
 *
 * @param text a number as the engine writes it, a blob in hexadecimal, or nothing for NULL
 */
record Cell(Kind kind, String text) {
  enum Kind {
    NULL,
    NUMBER,
    TEXT,
    BLOB
  }

  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  static Cell of(String text) {
    return new Cell(Kind.TEXT, text);
  }

  static Cell read(ResultSet row, int column) throws SQLException {
    return switch (row.getObject(column)) {
      case null -> new Cell(Kind.NULL, "");
      case byte[] bytes -> blob(bytes);
      case String text ->
          text.indexOf('\ufffd') < 0 ? of(text) : doubtful(text, row.getBytes(column));
      case Double _ -> new Cell(Kind.NUMBER, row.getString(column));
      case Object integer -> new Cell(Kind.NUMBER, integer.toString());
    };
  }

  /** Text that is not UTF-8 is shown as a blob, which loses none of it. */
  private static Cell doubtful(String text, byte[] stored) {
    return Arrays.equals(text.getBytes(UTF_8), stored) ? of(text) : blob(stored);
  }

  private static Cell blob(byte[] bytes) {
    return new Cell(Kind.BLOB, HEX.formatHex(bytes));
  }

  /** The value's own bytes. */
  byte[] bytes() {
    return kind == Kind.BLOB ? HEX.parseHex(text) : text.getBytes(UTF_8);
  }

  /** The value for formats that hold only text: a blob is its SQL literal. */
  String printable() {
    return kind == Kind.BLOB ? "X'" + text + "'" : text;
  }
}
