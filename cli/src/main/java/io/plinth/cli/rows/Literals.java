package io.plinth.cli.rows;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.text.Utf8;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** Writes names and values as SQL. */
public final class Literals {
  /** SQLite's keywords. sqlite-jdbc has no way to ask the engine for them. */
  public static final Set<String> KEYWORDS =
      Set.of(
          """
          ABORT ACTION ADD AFTER ALL ALTER ALWAYS ANALYZE AND AS ASC ATTACH AUTOINCREMENT BEFORE
          BEGIN BETWEEN BY CASCADE CASE CAST CHECK COLLATE COLUMN COMMIT CONFLICT CONSTRAINT CREATE
          CROSS CURRENT CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP DATABASE DEFAULT DEFERRABLE
          DEFERRED DELETE DESC DETACH DISTINCT DO DROP EACH ELSE END ESCAPE EXCEPT EXCLUDE EXCLUSIVE
          EXISTS EXPLAIN FAIL FILTER FIRST FOLLOWING FOR FOREIGN FROM FULL GENERATED GLOB GROUP
          GROUPS HAVING IF IGNORE IMMEDIATE IN INDEX INDEXED INITIALLY INNER INSERT INSTEAD
          INTERSECT INTO IS ISNULL JOIN KEY LAST LEFT LIKE LIMIT MATCH MATERIALIZED NATURAL NO NOT
          NOTHING NOTNULL NULL NULLS OF OFFSET ON OR ORDER OTHERS OUTER OVER PARTITION PLAN PRAGMA
          PRECEDING PRIMARY QUERY RAISE RANGE RECURSIVE REFERENCES REGEXP REINDEX RELEASE RENAME
          REPLACE RESTRICT RETURNING RIGHT ROLLBACK ROW ROWS SAVEPOINT SELECT SET TABLE TEMP
          TEMPORARY THEN TIES TO TRANSACTION TRIGGER UNBOUNDED UNION UNIQUE UPDATE USING VACUUM
          VALUES VIEW VIRTUAL WHEN WHERE WINDOW WITH WITHOUT\
          """
              .split("\\s+"));

  private Literals() {}

  /** A name, in quotes only if it needs them. */
  public static String name(String name) {
    boolean plain =
        name.matches("[A-Za-z_]\\w*") && !KEYWORDS.contains(name.toUpperCase(Locale.ROOT));
    return plain ? name : quoted(name);
  }

  /** In double quotes, as both SQL and CSV have them. */
  public static String quoted(String text) {
    return '"' + text.replace("\"", "\"\"") + '"';
  }

  public static String string(String text) {
    return "'" + text.replace("'", "''") + "'";
  }

  /**
   * An INSERT that stores exactly these values.
   *
   * @param target the table, with any list of columns
   * @param newlines whether text may span lines
   */
  public static String insert(String target, List<Cell> row, boolean newlines) {
    return row.stream()
        .map(cell -> exact(cell, newlines))
        .collect(joining(",", "INSERT INTO " + target + " VALUES(", ");"));
  }

  static String value(Cell cell) {
    return switch (cell.kind()) {
      case NULL -> "NULL";
      case NUMBER -> cell.number();
      case TEXT -> string(cell.text());
      case BLOB -> "X'" + cell.hex() + "'";
    };
  }

  /** A script cannot hold a NUL or a stray byte, and reading it turns CRLF into LF. */
  private static String exact(Cell cell, boolean newlines) {
    String sql = value(cell);
    if (cell.kind() != Cell.Kind.TEXT) {
      return sql;
    } else if (Utf8.hasStrays(sql)) {
      return "CAST(X'" + cell.hex() + "' AS TEXT)";
    }
    if (!newlines || sql.contains("\r\n")) {
      sql = withMarker(sql, '\r', "\\r");
    }
    return withMarker(newlines ? sql : withMarker(sql, '\n', "\\n"), '\0', "\\z");
  }

  /** Puts a marker that the text does not hold in a character's place, and has SQL put it back. */
  private static String withMarker(String sql, char c, String usual) {
    if (sql.indexOf(c) < 0) {
      return sql;
    }
    String marker = sql.contains(usual) ? "\\%03o".formatted((int) c) : usual;
    for (int i = 0; sql.contains(marker); i++) {
      marker = "(" + usual + i + ")";
    }
    return "replace("
        + sql.replace(String.valueOf(c), marker)
        + ",'"
        + marker
        + "',char("
        + (int) c
        + "))";
  }
}
