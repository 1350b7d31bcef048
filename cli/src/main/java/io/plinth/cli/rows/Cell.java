package io.plinth.cli.rows;

import io.plinth.cli.text.Utf8;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/**
 * A value in a result.
 *
 * @param text a number as the engine writes it, nothing for NULL, or else the value's bytes as
 *     {@link Utf8} decodes them
 */
public record Cell(Kind kind, String text) {
  public enum Kind {
    NULL,
    NUMBER,
    TEXT,
    BLOB
  }

  public static Cell of(String text) {
    return new Cell(Kind.TEXT, text);
  }

  /** Reads the first columns of the current row. */
  public static List<Cell> row(ResultSet result, int columns) throws SQLException {
    List<Cell> row = new ArrayList<>(columns);
    for (int i = 1; i <= columns; i++) {
      row.add(read(result, i));
    }
    return row;
  }

  private static Cell read(ResultSet row, int column) throws SQLException {
    return switch (row.getObject(column)) {
      case null -> new Cell(Kind.NULL, "");
      case byte[] bytes -> new Cell(Kind.BLOB, Utf8.decode(bytes));
      case String text -> of(text.indexOf('\ufffd') < 0 ? text : Utf8.decode(row.getBytes(column)));
      case Double _ -> new Cell(Kind.NUMBER, row.getString(column));
      case Object integer -> new Cell(Kind.NUMBER, integer.toString());
    };
  }

  String textOr(String nullValue) {
    return kind == Kind.NULL ? nullValue : text;
  }

  String hex() {
    return HexFormat.of().formatHex(Utf8.encode(text));
  }

  /** A number as SQL and JSON can read it. SQLite's JSON functions write infinity this way too. */
  String number() {
    return text.replace("Inf", "9.0e+999");
  }

  /** The value for formats that hold only text. A blob, or text that is not UTF-8, is a literal. */
  String printable() {
    return kind == Kind.BLOB || Utf8.hasStrays(text)
        ? "X'" + HexFormat.of().withUpperCase().formatHex(Utf8.encode(text)) + "'"
        : text;
  }
}
