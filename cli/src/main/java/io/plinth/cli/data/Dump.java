package io.plinth.cli.data;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.Failure;
import io.plinth.cli.rows.Cell;
import io.plinth.cli.rows.Literals;
import io.plinth.cli.script.DotLine;
import io.plinth.cli.script.Token;
import io.plinth.cli.text.Output;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** {@code .dump}: writes the main database as the SQL that makes it again, from one snapshot. */
public final class Dump {
  private final Session session;
  private final Output out;
  private final boolean dataOnly;
  private final boolean newlines;
  private final boolean system;
  private final boolean rowids;
  private final String nameFilter;
  private boolean schemaWritable;

  public Dump(Session session, Output out, DotLine line) throws Failure {
    this.session = session;
    this.out = out;
    dataOnly = line.flag("data-only");
    newlines = line.flag("newlines");
    system = !line.flag("nosys");
    rowids = line.flag("preserve-rowids");
    List<String> patterns = line.operands(0, Integer.MAX_VALUE);
    nameFilter =
        patterns.isEmpty() ? "1" : patterns.stream().map(Dump::named).collect(joining(" OR "));
  }

  /**
   * The SQL condition for the objects that a pattern names. For a virtual table it includes the
   * tables that hold its data, whose names start with its own.
   */
  private static String named(String pattern) {
    return """
    name LIKE %1$s ESCAPE '\\' OR EXISTS (SELECT 1 FROM main.sqlite_schema v
      WHERE v.name LIKE %1$s ESCAPE '\\' AND v.sql LIKE 'CREATE VIRTUAL TABLE%%'
      AND substr(o.name, 1, length(v.name) + 1) = v.name || '_')\
    """
        .formatted(Literals.string(pattern));
  }

  public void run() throws SQLException, Failure {
    define("PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;");
    try {
      session.atomically(this::writeAll);
    } catch (SQLException | Failure e) {
      define("ROLLBACK; -- due to errors"); // Part of a database must not pass for all of it.
      throw e;
    }
    define("COMMIT;");
  }

  private void writeAll() throws SQLException, Failure {
    String objects =
        "SELECT name, sql FROM main.sqlite_schema o WHERE sql NOT NULL AND ("
            + nameFilter
            + ") AND ";
    // Inserting rows moves the counters in sqlite_sequence, so it comes last.
    for (List<String> table :
        session.query(objects + "type = 'table' ORDER BY name = 'sqlite_sequence', rowid")) {
      writeTable(table.get(0), table.get(1));
    }
    for (List<String> other : session.query(objects + "type != 'table' ORDER BY rowid")) {
      define(statement(other.get(1)));
    }
    if (schemaWritable) {
      define("PRAGMA writable_schema=OFF;");
    }
    session.requireWhole("main"); // Last, so that what can be read has been written.
  }

  private void writeTable(String name, String sql) throws SQLException, Failure {
    if (system && name.equals("sqlite_sequence") && sequencesAreUsed()) {
      define("DELETE FROM sqlite_sequence;");
    } else if (system && name.matches("sqlite_stat\\d")) {
      define("ANALYZE sqlite_schema;");
    } else if (name.startsWith("sqlite_")) {
      return;
    } else if (sql.startsWith("CREATE VIRTUAL TABLE")) {
      // Running this statement would create the tables that hold its data, which are dumped too.
      if (!schemaWritable) {
        define("PRAGMA writable_schema=ON;");
        schemaWritable = true;
      }
      define(
          "INSERT INTO sqlite_schema(type,name,tbl_name,rootpage,sql)VALUES('table',%1$s,%1$s,0,%2$s);"
              .formatted(Literals.string(name), Literals.string(sql)));
      if (!dataOnly) {
        return;
      }
    } else {
      define(statement(sql));
    }
    writeRows(name);
  }

  /** The table outlives those that made it, but loading the dump would then not make it again. */
  private boolean sequencesAreUsed() throws SQLException {
    return !session
        .query(
            """
            SELECT 1 FROM main.sqlite_schema WHERE sql LIKE '%autoincrement%'
            UNION ALL SELECT 1 FROM main.sqlite_sequence LIMIT 1\
            """)
        .isEmpty();
  }

  private void writeRows(String table) throws SQLException, Failure {
    List<List<String>> all =
        session.query("SELECT name, hidden FROM pragma_table_xinfo(?, 'main')", table);
    List<String> columns = new ArrayList<>();
    Optional<String> rowid = rowids ? hiddenRowid(table, all) : Optional.empty();
    rowid.ifPresent(columns::add);
    all.stream()
        .filter(it -> it.get(1).equals("0"))
        .forEach(it -> columns.add(Literals.name(it.get(0))));
    String target =
        Literals.name(table) + (rowid.isEmpty() ? "" : "(" + String.join(",", columns) + ")");
    // A star also reaches a column whose name is not valid UTF-8.
    String list =
        rowid.isEmpty() && columns.size() == all.size() ? "*" : "t." + String.join(", t.", columns);
    try (Statement statement = session.connection().createStatement();
        ResultSet rows =
            statement.executeQuery(
                "SELECT " + list + " FROM main." + Literals.quoted(table) + " t")) {
      while (rows.next()) {
        session.checkCancelled();
        out.println(Literals.insert(target, Cell.row(rows, columns.size()), newlines));
      }
    }
  }

  /** A name for the table's rowid, unless it has none or a column holds it. */
  private Optional<String> hiddenRowid(String table, List<List<String>> columns)
      throws SQLException {
    String hidden =
        """
        SELECT 1 FROM pragma_table_list(?1) WHERE schema = 'main' AND NOT wr AND (
          NOT EXISTS (SELECT 1 FROM pragma_table_info(?1, 'main') WHERE pk)
          OR EXISTS (SELECT 1 FROM pragma_index_list(?1, 'main') WHERE origin = 'pk'))\
        """;
    if (session.query(hidden, table).isEmpty()) {
      return Optional.empty();
    }
    return Stream.of("rowid", "_rowid_", "oid")
        .filter(name -> columns.stream().noneMatch(it -> it.get(0).equalsIgnoreCase(name)))
        .findFirst();
  }

  /** Prints a statement that {@code --data-only} leaves out. */
  private void define(String sql) {
    if (!dataOnly) {
      out.println(sql);
    }
  }

  /** Ends a statement from the schema, whose last comment would swallow a semicolon. */
  static String statement(String sql) {
    String last = Token.in(sql).getLast().text();
    boolean open = last.startsWith("/*") && (last.length() < 4 || !last.endsWith("*/"));
    String end = last.startsWith("--") ? "\n;" : open ? "*/;" : ";";
    // A virtual table quotes the names of the tables that it makes, and may have made them already.
    return sql.replaceFirst("^CREATE TABLE (?=['\"])", "CREATE TABLE IF NOT EXISTS ") + end;
  }
}
