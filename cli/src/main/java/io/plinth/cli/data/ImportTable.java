package io.plinth.cli.data;

import io.plinth.cli.Failure;
import io.plinth.cli.data.CsvReader.Row;
import io.plinth.cli.rows.Literals;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** The table that {@code .import} fills. It warns of rows that may not be stored as meant. */
final class ImportTable {
  private static final int CONSTRAINT = 19;
  private static final int MISMATCH = 20;
  private static final Pattern NUMERIC_TYPE = Pattern.compile("(?i)INT|REAL|FLOA|DOUB|NUM|DEC");
  private static final Pattern WITH_COMMA = Pattern.compile("[-+]?\\d[\\d.,]*,[\\d.]*\\d");

  private final Session session;
  private final String name;
  private final String schema;
  private final String target;
  private final String file;

  /** The name and the type of each column. */
  private List<List<String>> columns = List.of();

  private boolean created;
  private long added;
  private long refused;

  /** With an empty schema, the table is looked for in every database, as SQL does. */
  ImportTable(Session session, String schema, String name, String file) {
    this.session = session;
    this.name = name;
    this.schema = schema;
    this.target = (schema.isEmpty() ? "" : Literals.quoted(schema) + ".") + Literals.quoted(name);
    this.file = file;
  }

  /** Returns 0 if there is no such table. */
  int countColumns() throws SQLException {
    if (columns.isEmpty()) {
      columns =
          session.query("SELECT name, type FROM pragma_table_info(?, nullif(?, ''))", name, schema);
    }
    return columns.size();
  }

  long added() {
    return added;
  }

  long refused() {
    return refused;
  }

  /** Makes the table that sqlite3 makes, down to the line breaks in its statement. */
  void create(Row header) throws SQLException {
    List<String> names = header.fields().stream().map(it -> it.isEmpty() ? "?" : it).toList();
    List<String> unique = distinguish(names);
    if (!unique.equals(names)) {
      session.warn(
          file + ": the header repeats a name, so the columns are " + String.join(", ", unique));
    }
    StringBuilder sql = new StringBuilder("CREATE TABLE " + target + "(\n");
    for (int i = 0; i < unique.size(); i++) {
      sql.append(i == 0 ? "" : i % 4 == 0 ? ",\n " : ", ");
      sql.append(Literals.quoted(unique.get(i))).append(" TEXT");
    }
    session.execute(sql + ")");
    created = true;
  }

  /** Adds its position to each name that is repeated, with zeros if that name is taken too. */
  private static List<String> distinguish(List<String> names) {
    List<String> folded = names.stream().map(it -> it.toLowerCase(Locale.ROOT)).toList();
    List<String> unique = new ArrayList<>(names);
    for (int i = 0; i < names.size(); i++) {
      if (Collections.frequency(folded, folded.get(i)) > 1) {
        String number = String.valueOf(i + 1);
        while (folded.contains(folded.get(i) + "_" + number)) {
          number = "0" + number;
        }
        unique.set(i, names.get(i) + "_" + number);
      }
    }
    return unique;
  }

  Inserter inserter() throws SQLException {
    String values = String.join(",", Collections.nCopies(countColumns(), "?"));
    return new Inserter("INSERT INTO " + target + " VALUES(" + values + ")");
  }

  /** Adds rows with one prepared statement. */
  final class Inserter implements AutoCloseable {
    private final String sql;
    private final BitSet numeric = new BitSet();
    private PreparedStatement insert;

    private Inserter(String sql) throws SQLException {
      this.sql = sql;
      this.insert = session.connection().prepareStatement(sql);
      for (int i = 0; i < columns.size(); i++) {
        numeric.set(i, NUMERIC_TYPE.matcher(columns.get(i).get(1)).find());
      }
    }

    void add(Row row) throws SQLException, Failure {
      checkWidth(row);
      checkValues(row);
      for (int i = 0; i < columns.size(); i++) {
        insert.setString(i + 1, i < row.fields().size() ? row.fields().get(i) : null);
      }
      try {
        insert.execute();
        added++;
      } catch (SQLException e) {
        String problem = "line " + row.line() + ": " + Failure.describe(e);
        // After ON CONFLICT ROLLBACK, each later row would commit by itself.
        if ((e.getErrorCode() != CONSTRAINT && e.getErrorCode() != MISMATCH)
            || !session.inTransaction()) {
          throw new Failure(problem, e);
        }
        refused++;
        session.report(new Failure(file + ": " + problem, e));
        insert.close(); // sqlite-jdbc closes a statement after some errors and not after others.
        insert = session.connection().prepareStatement(sql);
      }
    }

    private void checkWidth(Row row) throws Failure {
      List<String> fields = row.fields();
      int width = columns.size();
      boolean surplus =
          fields.size() > width && !String.join("", fields.subList(width, fields.size())).isEmpty();
      if (surplus && created) {
        throw new Failure(
            """
            line %d has %d fields, but the header has %d. Put quotes around a field that holds \
            the separator, or name the separator with --separator\
            """
                .formatted(row.line(), fields.size(), width));
      } else if (surplus || fields.size() < width) {
        warn(
            row,
            "expected %d fields but found %d; the rest are %s"
                .formatted(width, fields.size(), surplus ? "left out" : "NULL"));
      }
    }

    private void checkValues(Row row) {
      List<String> fields = row.fields();
      if (!created
          && added + refused == 0
          && fields.size() == columns.size()
          && IntStream.range(0, fields.size())
              .allMatch(i -> fields.get(i).equalsIgnoreCase(columns.get(i).get(0)))) {
        warn(
            row,
            "this looks like a header, but is imported as a row since the table exists. To leave it"
                + " out, use --skip "
                + row.line());
      }
      for (int i = numeric.nextSetBit(0);
          i >= 0 && i < fields.size();
          i = numeric.nextSetBit(i + 1)) {
        if (fields.get(i).contains(",") && WITH_COMMA.matcher(fields.get(i)).matches()) {
          numeric.clear(i);
          warn(
              row,
              """
              "%s" is not a number to SQLite, as its comma could mark decimals or thousands. \
              Such values stay text in column %s\
              """
                  .formatted(fields.get(i), columns.get(i).get(0)));
        }
      }
    }

    private void warn(Row row, String message) {
      session.warn(file + ": line " + row.line() + ": " + message);
    }

    @Override
    public void close() throws SQLException {
      insert.close();
    }
  }
}
