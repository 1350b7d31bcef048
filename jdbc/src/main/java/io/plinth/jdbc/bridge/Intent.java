package io.plinth.jdbc.bridge;

import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What the first statement in a piece of SQL means for storage. */
sealed interface Intent {
  /** Statements that need no help beyond knowing which kind they are. */
  enum Plain implements Intent {
    /** Of the whole transaction. */
    ROLLBACK,
    ATTACH,
    VACUUM_INTO,
    /** A backup or a restore. Once begun, it cannot be begun again. */
    UNREPEATABLE,
    OTHER
  }

  /** An {@code EXPLAIN} of a pragma that would be carried out as it is compiled. */
  record Explain(String pragma) implements Intent {}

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

  static Intent of(@Nullable String sql, int from, Engine engine) {
    if (sql == null) {
      return Plain.OTHER;
    }
    SqlScanner scanner = new SqlScanner(sql, from);
    while (scanner.is(";")) {
      scanner.advance();
    }
    if (scanner.skipExplain()) {
      return scanner.skip("pragma") && pragma(sql, scanner, engine) instanceof Pragma pragma
          ? new Explain(pragma.name())
          : Plain.OTHER;
    }
    if (scanner.skip("pragma")) {
      return pragma(sql, scanner, engine);
    }
    if (scanner.skip("vacuum")) {
      String schema = scanner.atStatementEnd() || scanner.is("into") ? "main" : scanner.name();
      return scanner.is("into") ? Plain.VACUUM_INTO : new Vacuum(schema);
    }
    if (scanner.skip("rollback")) {
      var _ = scanner.skip("transaction");
      return scanner.atStatementEnd() ? Plain.ROLLBACK : Plain.OTHER;
    }
    if (scanner.is("attach")) {
      return Plain.ATTACH;
    }
    return scanner.is("backup") || scanner.is("restore") ? Plain.UNREPEATABLE : Plain.OTHER;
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
