package io.plinth.cli.data;

import io.plinth.cli.Failure;
import io.plinth.cli.data.CsvReader.Row;
import io.plinth.cli.data.CsvReader.Syntax;
import io.plinth.cli.rows.Display;
import io.plinth.cli.rows.Mode;
import io.plinth.cli.script.DotLine;
import io.plinth.cli.text.Encoding;
import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import io.plinth.cli.text.Streams;
import io.plinth.cli.text.TextInput;
import java.io.IOException;
import java.io.InputStream;
import java.sql.SQLException;
import java.util.List;
import java.util.Optional;

/**
 * {@code .import}: reads a file of separated values into a table. A file that cannot be read to its
 * end changes nothing. Rows that break a constraint are left out, as in sqlite3.
 */
public final class Import {
  private final Session session;
  private final Encoding encoding;
  private final Syntax expected;
  private final boolean separatorChosen;
  private final boolean keepsEmptyRows;
  private final boolean verbose;
  private final int skip;
  private final String file;
  private final ImportTable table;

  public Import(Session session, Display display, Encoding usual, DotLine line) throws Failure {
    this.session = session;
    boolean csv = line.flag("csv");
    boolean ascii = line.flag("ascii");
    boolean byMode = !csv && !ascii;
    if (byMode && display.mode() == Mode.CSV && display.newline.equals("\r\n")) {
      display.newline = "\n"; // sqlite3 does this, and the results of later queries show it.
    }
    Optional<String> separator = line.option("separator");
    separatorChosen = separator.isPresent() || ascii || (byMode && display.separatorChosen());
    expected =
        new Syntax(
            single(separator.orElse(byMode ? display.separator() : ascii ? "\037" : ",")),
            single(byMode ? display.newline.replace("\r\n", "\n") : ascii ? "\036" : "\n"),
            !line.flag("no-quotes") && !ascii && !(byMode && display.mode() == Mode.ASCII),
            line.flag("trim"));
    Optional<String> named = line.option("encoding");
    encoding = named.isPresent() ? Encoding.named(named.get()) : usual;
    skip = line.number(line.option("skip").orElse("0"));
    keepsEmptyRows = line.flag("keep-empty");
    verbose = line.flag("v");
    String schema = line.option("schema").orElse("");
    List<String> words = line.operands(2, 2);
    file = words.get(0);
    table = new ImportTable(session, schema, words.get(1), Streams.describe(file));
  }

  private static char single(String separator) throws Failure {
    if (separator.length() != 1) {
      throw new Failure(".import needs a separator of one character, not \"" + separator + "\"");
    }
    return separator.charAt(0);
  }

  public void run(Output out) throws SQLException, Failure {
    if (!Streams.isCommand(file)) {
      session.refuseIfOpen(Streams.path(file));
    }
    try (InputStream in = Streams.read(file)) {
      try {
        CsvSample sample = new CsvSample(new TextInput(in, encoding), skip);
        // Outside the transaction: one that starts with a read cannot wait for another writer.
        int columns = table.countColumns();
        session.atomically(() -> load(sample, columns));
      } catch (SQLException | Failure e) {
        throw new Failure(
            "nothing was imported from " + Streams.describe(file) + ": " + Failure.describe(e), e);
      }
    } catch (IOException e) {
      throw new Failure("cannot close " + Streams.describe(file) + ": " + e.getMessage(), e);
    }
    if (verbose) {
      out.println("Added %d rows with %d errors".formatted(table.added(), table.refused()));
    }
    if (table.refused() > 0) {
      throw new Failure(
          "%d of the rows in %s broke a constraint and were left out; %d were imported"
              .formatted(table.refused(), Streams.describe(file), table.added()));
    }
  }

  private void load(CsvSample sample, int columns) throws SQLException, Failure {
    Syntax syntax = separatorChosen ? expected : sample.choose(expected, columns);
    if (sample.isDoubtful(syntax, expected)) {
      session.warn(
          """
          %s: its fields are taken to be separated by %s, which gives as many as the table has, \
          and not by %s. Use --separator to choose\
          """
              .formatted(
                  Streams.describe(file),
                  Escapes.json("" + syntax.separator()),
                  Escapes.json("" + expected.separator())));
    }
    CsvReader reader = sample.open(syntax);
    List<Row> first = sample.rows(syntax);
    warnOfPadding(first);
    if (columns == 0) {
      refuseTitle(first);
      table.create(header(reader));
    }
    long emptyRows = 0;
    try (ImportTable.Inserter inserter = table.inserter()) {
      for (Row row; (row = reader.next()) != null; ) {
        session.checkCancelled();
        if (!row.empty() || keepsEmptyRows) {
          inserter.add(row);
        } else if (row.fields().size() == table.countColumns()) {
          emptyRows++; // Unlike a blank line, this could be a row of NULLs.
        }
      }
    }
    if (emptyRows > 0) {
      session.warn(
          "%s: skipped %d empty %s. Use --keep-empty to import such rows"
              .formatted(Streams.describe(file), emptyRows, emptyRows == 1 ? "row" : "rows"));
    }
  }

  private void warnOfPadding(List<Row> rows) {
    List<String> later = rows.stream().flatMap(row -> row.fields().stream().skip(1)).toList();
    if (!later.isEmpty()
        && !expected.trims()
        && later.stream().allMatch(it -> it.startsWith(" "))) {
      session.warn(
          Streams.describe(file)
              + ": a space follows each separator, and is imported too. Use --trim to drop it");
    }
  }

  private static Row header(CsvReader reader) throws Failure {
    for (Row row; (row = reader.next()) != null; ) {
      if (!row.empty()) {
        return row;
      }
    }
    throw new Failure("it is empty, so there is no header to make the table from");
  }

  /** A title has one field, which a spreadsheet pads with empty ones, above a row with more. */
  private void refuseTitle(List<Row> rows) throws Failure {
    if (rows.size() > 1 && filled(rows.get(0)) == 1 && !rows.get(0).fields().get(0).isEmpty()) {
      Optional<Row> wide = rows.stream().filter(row -> filled(row) > 1).findFirst();
      if (wide.isPresent()) {
        throw new Failure(
            """
            line %d has one value, "%s", and line %d has %d. If it is a title above the \
            header, use --skip %d. Otherwise, create the table first\
            """
                .formatted(
                    rows.get(0).line(),
                    rows.get(0).fields().get(0),
                    wide.get().line(),
                    filled(wide.get()),
                    wide.get().line() - 1));
      }
    }
  }

  private static long filled(Row row) {
    return row.fields().stream().filter(field -> !field.isEmpty()).count();
  }
}
