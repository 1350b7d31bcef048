package io.plinth.cli.data;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.rows.Literals;
import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;

/** Describes what the open databases hold. */
public final class Catalog {
  private static final String TABLES =
      """
      SELECT iif(schema = 'main', name, schema || '.' || name) FROM pragma_table_list
      WHERE name LIKE ?1 AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY 1
      """;

  private static final String PLAIN_SCHEMA =
      """
      SELECT sql || ';' FROM main.sqlite_schema WHERE tbl_name LIKE ?1 AND sql NOT NULL
      UNION ALL
      SELECT sql || ';' FROM temp.sqlite_schema WHERE tbl_name LIKE ?1 AND sql NOT NULL
      """;

  private static final int SCREEN_WIDTH = 80;

  private final Session session;

  public Catalog(Session session) {
    this.session = session;
  }

  /** The tables and views whose names are LIKE a pattern. */
  public List<String> tables(String pattern) throws SQLException {
    return session.column(TABLES, pattern);
  }

  /** The indexes of the tables whose names are LIKE a pattern. */
  public List<String> indexes(String pattern) throws SQLException {
    List<String> names = new ArrayList<>();
    for (String schema : schemas()) {
      String query =
          "SELECT ? || name FROM %s.sqlite_schema WHERE type = 'index' AND tbl_name LIKE ?"
              .formatted(Literals.quoted(schema));
      names.addAll(session.column(query, prefix(schema), pattern));
    }
    return names.stream().sorted().toList();
  }

  /** A line for each database: its name, its file, and whether it can be written. */
  public List<String> databases(boolean readOnly) throws SQLException {
    List<String> lines = new ArrayList<>();
    for (List<String> row : session.query("PRAGMA database_list")) {
      String file = row.get(2);
      boolean writable = file.isEmpty() || (!readOnly && Files.isWritable(Path.of(file)));
      lines.add(
          row.get(1) + ": " + (file.isEmpty() ? "\"\"" : file) + (writable ? " r/w" : " r/o"));
    }
    return lines;
  }

  /** The statements that create the main and temporary tables, exactly as they are stored. */
  public List<String> plainSchema(String pattern) throws SQLException {
    return session.column(PLAIN_SCHEMA, pattern);
  }

  /** The statements as sqlite3 shows them: for every database, and with the columns of views. */
  public List<String> schema(String pattern, boolean system) throws SQLException {
    String match = pattern.matches(".*[*?\\[].*") ? "GLOB ?2" : "LIKE ?2 ESCAPE '\\'";
    String filter = system ? "" : "AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'";
    List<String> statements = new ArrayList<>();
    for (String schema : schemas()) {
      String sql =
          """
          SELECT name, sql FROM %s.sqlite_schema WHERE sql NOT NULL AND lower(?1 || tbl_name) %s %s
          ORDER BY rowid\
          """
              .formatted(Literals.quoted(schema), match, filter);
      for (List<String> row :
          session.query(sql, pattern.contains(".") ? schema + "." : "", pattern)) {
        statements.add(annotated(schema, row.get(0), row.get(1)));
      }
    }
    return statements;
  }

  private String annotated(String schema, String name, String sql) {
    String prefix =
        prefix(schema).isEmpty()
            ? ""
            : (schema.equals("temp") ? schema : Literals.name(schema)) + ".";
    String qualified =
        sql.replaceFirst(
            "^CREATE (TABLE|INDEX|UNIQUE INDEX|VIEW|TRIGGER|VIRTUAL TABLE) ",
            "$0" + Matcher.quoteReplacement(prefix));
    if (!sql.startsWith("CREATE VI")) {
      return Dump.statement(qualified);
    }
    try {
      String columns =
          session.column("SELECT name FROM pragma_table_info(?, ?)", name, schema).stream()
              .map(Literals::name)
              .collect(joining(","));
      String comment = (prefix + Literals.name(name) + "(" + columns + ")").replace("*/", "* /");
      return qualified + "\n/* " + comment + " */;";
    } catch (SQLException brokenView) {
      return Dump.statement(qualified); // Its text is what the user needs in order to mend it.
    }
  }

  private List<String> schemas() throws SQLException {
    return session.query("PRAGMA database_list").stream().map(row -> row.get(1)).toList();
  }

  private static String prefix(String schema) {
    return schema.equals("main") ? "" : schema + ".";
  }

  /** Prints names down as many columns as fit on a screen. */
  public static void printInColumns(List<String> names, Output out) {
    List<String> shown = names.stream().map(out::visible).toList();
    int width = shown.stream().mapToInt(Escapes::width).max().orElse(0);
    int height = Math.ceilDiv(shown.size(), Math.max(SCREEN_WIDTH / (width + 2), 1));
    for (int line = 0; line < height; line++) {
      for (int i = line; i < shown.size(); i += height) {
        String name = shown.get(i);
        out.print((i == line ? "" : "  ") + name + " ".repeat(width - Escapes.width(name)));
      }
      out.println("");
    }
  }
}
