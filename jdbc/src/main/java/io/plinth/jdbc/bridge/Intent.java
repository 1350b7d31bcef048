package io.plinth.jdbc.bridge;

import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What the first statement in a piece of SQL means for storage. */
sealed interface Intent {
  /** Statements that need no help beyond knowing which kind they are. */
  enum Plain implements Intent {
    /** It certainly takes a write lock. */
    WRITE,
    /** It may open a file. */
    OPEN,
    OTHER
  }

  /** A {@code VACUUM} in place. */
  record Vacuum(String schema) implements Intent {}

  /**
   * A pragma that the engine cannot answer well by itself.
   *
   * @param schema null if none was named
   * @param argument the text after the name, as written
   * @param value the first token of the value, or null if there is none
   */
  record Pragma(@Nullable String schema, String name, String argument, @Nullable String value)
      implements Intent {}

  /** The engine's pragmas that {@link FilePragmas} answers in its place. */
  Set<String> TAKEN_OVER =
      Set.of(
          "journal_mode",
          "locking_mode",
          "journal_size_limit",
          "mmap_size",
          "wal_autocheckpoint",
          "wal_checkpoint");

  /** The first words of statements that write. */
  List<String> WRITING =
      List.of("insert", "update", "delete", "replace", "create", "drop", "alter");

  static Intent of(@Nullable String sql, int from, Engine engine) {
    if (sql == null) {
      return Plain.OTHER;
    }
    SqlScanner scanner = new SqlScanner(sql, from);
    while (scanner.is(";")) {
      scanner.advance();
    }
    if (scanner.skip("pragma")) {
      return pragma(sql, scanner, engine);
    }
    if (scanner.skip("vacuum")) {
      String schema = scanner.atStatementEnd() || scanner.is("into") ? "main" : scanner.name();
      return scanner.is("into") ? Plain.OPEN : new Vacuum(schema);
    }
    if (scanner.is("attach")) {
      return Plain.OPEN;
    }
    if (scanner.skip("begin")) {
      return scanner.is("immediate") || scanner.is("exclusive") ? Plain.WRITE : Plain.OTHER;
    }
    for (String word : WRITING) {
      if (scanner.is(word)) {
        return Plain.WRITE;
      }
    }
    return Plain.OTHER;
  }

  private static Intent pragma(String sql, SqlScanner scanner, Engine engine) {
    String schema = null;
    String name = scanner.name();
    if (scanner.skip(".")) {
      schema = name;
      name = scanner.name();
    }
    name = name.toLowerCase(Locale.ROOT);
    if (!name.matches("[a-z_]\\w*") || (!TAKEN_OVER.contains(name) && engine.knowsPragma(name))) {
      return Plain.OTHER;
    }
    int start = scanner.position();
    String value = scanner.skip("=") || scanner.skip("(") ? scanner.name() : null;
    while (!scanner.atStatementEnd()) {
      scanner.advance();
    }
    return new Pragma(schema, name, sql.substring(start, scanner.position()), value);
  }

  /** Tells whether the statement is carried out, or prepared for, outside the engine. */
  default boolean directed() {
    return !(this instanceof Plain);
  }
}
