package io.plinth.jdbc.sql;

import java.util.Locale;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What the first statement in a piece of SQL means for storage and transactions. */
public sealed interface SqlKind {
  /** Statements that need no help beyond knowing which kind they are. */
  enum Plain implements SqlKind {
    /** {@code SELECT} or {@code VALUES}. */
    QUERY,
    /** A change of rows. It takes a write lock even if it finds nothing to change. */
    WRITE,
    /** {@code ALTER}, which always takes a write lock too. */
    ALTER,
    /** {@code BEGIN IMMEDIATE} or {@code BEGIN EXCLUSIVE}. */
    BEGIN_WRITE,
    /** {@code COMMIT} or {@code END}. */
    COMMIT,
    /** A rollback of the whole transaction. */
    ROLLBACK,
    /** A deferred {@code BEGIN}, or a statement about a savepoint. */
    CONTROL,
    /** A statement that opens another file. */
    ATTACH,
    /** An {@code ATTACH} with a {@code KEY}, which the engine would ignore. */
    ATTACH_WITH_KEY,
    /** A statement that closes a file. */
    DETACH,
    /** {@code VACUUM INTO}, which opens another file too. */
    VACUUM_INTO,
    /** sqlite-jdbc's {@code restore} and the like, which take more than one step. */
    BACKUP,
    /** sqlite-jdbc's {@code backup}, which also writes a file past Plinth. */
    BACKUP_TO_FILE,
    /** Anything else. */
    OTHER
  }

  /** An {@code EXPLAIN} of a pragma that would be carried out as it is compiled. */
  record Explain(String pragma) implements SqlKind {}

  /** A {@code VACUUM} in place. */
  record Vacuum(String schema) implements SqlKind {}

  /**
   * A pragma that the engine cannot answer well by itself.
   *
   * @param schema null if none was named
   * @param argument the text after the name, as written
   * @param value the first token of the value, with any sign before it, or null if there is none
   */
  record Pragma(@Nullable String schema, String name, String argument, @Nullable String value)
      implements SqlKind {}

  /** The engine's pragmas that Plinth answers in its place. */
  Set<String> TAKEN_OVER =
      Set.of(
          "journal_mode",
          "locking_mode",
          "journal_size_limit",
          "mmap_size",
          "wal_autocheckpoint",
          "wal_checkpoint");

  /**
   * Reads the statement at a position.
   *
   * @param enginePragmas tells which pragmas the engine has
   */
  static SqlKind of(@Nullable String sql, int from, Predicate<String> enginePragmas) {
    if (sql == null) {
      return Plain.OTHER;
    }
    SqlScanner scanner = new SqlScanner(sql, from);
    while (scanner.is(";")) {
      scanner.advance();
    }
    Plain ordinary = ordinary(scanner);
    if (ordinary != Plain.OTHER) {
      return ordinary;
    }
    if (scanner.skipExplain()) {
      return scanner.skip("pragma") && pragma(sql, scanner, enginePragmas) instanceof Pragma pragma
          ? new Explain(pragma.name())
          : Plain.OTHER;
    }
    if (scanner.skip("pragma")) {
      return pragma(sql, scanner, enginePragmas);
    }
    if (scanner.skip("vacuum")) {
      String schema = scanner.atStatementEnd() || scanner.is("into") ? "main" : scanner.name();
      return scanner.is("into") ? Plain.VACUUM_INTO : new Vacuum(schema);
    }
    if (scanner.is("attach")) {
      return attach(scanner);
    }
    if (scanner.is("detach")) {
      return Plain.DETACH;
    }
    if (scanner.is("backup")) {
      return Plain.BACKUP_TO_FILE;
    }
    return scanner.is("restore") ? Plain.BACKUP : control(scanner);
  }

  private static Plain attach(SqlScanner scanner) {
    boolean named = false;
    for (int depth = 0; !scanner.atStatementEnd(); scanner.advance()) {
      if (depth == 0 && !named && scanner.skip("as")) {
        named = true; // The schema's name starts here, and may itself be "key".
      } else if (depth == 0 && named && scanner.skip("key")) {
        return scanner.name().isEmpty() && scanner.atStatementEnd()
            ? Plain.ATTACH
            : Plain.ATTACH_WITH_KEY;
      }
      depth += scanner.is("(") ? 1 : scanner.is(")") ? -1 : 0;
    }
    return Plain.ATTACH;
  }

  private static Plain ordinary(SqlScanner scanner) {
    if (scanner.skip("with")) {
      for (int depth = 0; !scanner.atStatementEnd(); scanner.advance()) {
        depth += scanner.is("(") ? 1 : scanner.is(")") ? -1 : 0;
        if (depth == 0 && !scanner.is("with") && ordinary(scanner) != Plain.OTHER) {
          break;
        }
      }
    }
    if (scanner.is("select") || scanner.is("values")) {
      return Plain.QUERY;
    }
    boolean writes =
        scanner.is("insert")
            || scanner.is("update")
            || scanner.is("delete")
            || scanner.is("replace");
    return writes ? Plain.WRITE : scanner.is("alter") ? Plain.ALTER : Plain.OTHER;
  }

  private static Plain control(SqlScanner scanner) {
    if (scanner.skip("begin")) {
      return scanner.is("immediate") || scanner.is("exclusive") ? Plain.BEGIN_WRITE : Plain.CONTROL;
    }
    if (scanner.skip("rollback")) {
      while (!scanner.atStatementEnd() && !scanner.is("to")) {
        scanner.advance();
      }
      return scanner.atStatementEnd() ? Plain.ROLLBACK : Plain.CONTROL;
    }
    if (scanner.is("commit") || scanner.is("end")) {
      return Plain.COMMIT;
    }
    return scanner.is("savepoint") || scanner.is("release") ? Plain.CONTROL : Plain.OTHER;
  }

  private static SqlKind pragma(String sql, SqlScanner scanner, Predicate<String> enginePragmas) {
    String schema = null;
    String name = scanner.name();
    if (scanner.skip(".")) {
      schema = name;
      name = scanner.name();
    }
    name = name.toLowerCase(Locale.ROOT);
    if ((!TAKEN_OVER.contains(name) && enginePragmas.test(name)) || !name.matches("[a-z_]\\w*")) {
      return Plain.OTHER;
    }
    int start = scanner.position();
    var _ = sql.startsWith("==", start) && scanner.skip("="); // To the engine, it is the same.
    String value = scanner.skip("=") || scanner.skip("(") ? signedName(scanner) : null;
    while (!scanner.atStatementEnd()) {
      scanner.advance();
    }
    return new Pragma(schema, name, sql.substring(start, scanner.position()), value);
  }

  private static String signedName(SqlScanner scanner) {
    String sign = scanner.skip("-") ? "-" : scanner.skip("+") ? "+" : "";
    return sign + scanner.name();
  }

  /** Tells whether the first statement is a {@code BEGIN} of any mode. */
  static boolean begins(String sql) {
    return new SqlScanner(sql, 0).is("begin");
  }

  /**
   * Returns a number other than 0 that is the same for queries that differ only in their values.
   */
  static int shapeOf(String sql) {
    int shape = 0;
    for (SqlScanner scanner = new SqlScanner(sql, 0); !scanner.atEnd(); scanner.advance()) {
      shape = scanner.isValue() ? shape : scanner.hash(shape);
    }
    return shape | 1;
  }

  /** Tells whether the statement is carried out, or prepared for, outside the engine. */
  default boolean directed() {
    return !(this instanceof Plain);
  }

  /** Tells whether the statement neither begins nor ends a transaction, and opens no file. */
  default boolean ordinary() {
    return this == Plain.QUERY || this == Plain.WRITE || this == Plain.ALTER || this == Plain.OTHER;
  }

  /** Tells whether the statement may begin or end a transaction. */
  default boolean controls() {
    return this == Plain.BEGIN_WRITE
        || this == Plain.COMMIT
        || this == Plain.ROLLBACK
        || this == Plain.CONTROL;
  }

  /** Tells whether the statement is likely to ask for a write lock. */
  default boolean writes() {
    return this == Plain.WRITE || this == Plain.ALTER || this == Plain.BEGIN_WRITE;
  }

  /** Tells whether compiling or running the statement may change how others are compiled. */
  default boolean affectsCompiling() {
    return this != Plain.QUERY && this != Plain.WRITE && !controls();
  }
}
