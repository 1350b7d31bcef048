package io.plinth.jdbc.sql;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;

/** Finds where the driver has to step in between a script's statements, and what they may do. */
public final class Script {
  /** {@code ANALYZE} of TEMP's schema table creates tables beside it. */
  private static final String[] WAYS_INTO_TEMP = {
    "temp", "temporary", "sqlite_temp_master", "sqlite_temp_schema", "writable_schema"
  };

  private static final String[] FLAGS = {"query_only", "defer_foreign_keys"};

  private Script() {}

  /**
   * Returns pieces that together do what the script does.
   *
   * @param singly true for one statement a piece; false to keep runs of ordinary ones together
   */
  public static List<String> split(String script, boolean singly, Predicate<String> enginePragmas) {
    String sql = upToNul(script);
    if (sql.indexOf(';') < 0) {
      return List.of(sql);
    }
    List<String> pieces = new ArrayList<>();
    int from = 0;
    boolean first = true;
    boolean previousAlone = false;
    boolean pieceWrites = false;
    for (SqlScanner scanner = new SqlScanner(sql, 0); !scanner.atEnd(); scanner.advance()) {
      if (scanner.atStatementEnd()) {
        continue;
      }
      int start = scanner.position();
      SqlKind kind = SqlKind.of(sql, start, enginePragmas);
      boolean alone = singly || !kind.ordinary();
      // A piece is ordered among other transactions as its first statement would be.
      if (!first && (alone || previousAlone || (kind.writes() && !pieceWrites))) {
        pieces.add(sql.substring(from, start));
        from = start;
        pieceWrites = false;
      }
      pieceWrites |= kind.writes();
      first = false;
      previousAlone = alone;
      skipStatement(scanner);
    }
    pieces.add(sql.substring(from));
    return pieces;
  }

  /** Returns as much of a text as the engine reads. */
  public static String upToNul(String sql) {
    int end = sql.indexOf(0);
    return end < 0 ? sql : sql.substring(0, end);
  }

  /** Returns false if the SQL is surely just one statement. */
  public static boolean mayHaveSeveral(String sql) {
    int end = sql.indexOf(';');
    return end >= 0 && !sql.substring(end + 1).isBlank();
  }

  /** Returns false if the SQL surely gives an empty TEMP no content, now or later. */
  public static boolean mayFillTemp(String sql) {
    return namesAny(sql, WAYS_INTO_TEMP);
  }

  /** Returns false if the SQL surely sets none of the engine's flags that the driver disturbs. */
  public static boolean maySetFlags(String sql) {
    return namesAny(sql, FLAGS);
  }

  private static boolean namesAny(String sql, String[] words) {
    for (SqlScanner scanner = new SqlScanner(sql, 0); !scanner.atEnd(); scanner.advance()) {
      for (String word : words) {
        if (scanner.names(word)) {
          return true;
        }
      }
    }
    return false;
  }

  /** A trigger holds semicolons, and ends at the one after "; END". */
  private static void skipStatement(SqlScanner scanner) {
    scanner.skipExplain();
    boolean trigger = false;
    if (scanner.skip("create")) {
      var _ = scanner.skip("temp") || scanner.skip("temporary");
      trigger = scanner.is("trigger");
    }
    while (true) {
      while (!scanner.atStatementEnd()) {
        scanner.advance();
      }
      if (!trigger || scanner.atEnd()) {
        return;
      }
      scanner.advance();
      trigger = !scanner.is("end");
    }
  }
}
