package io.plinth.cli.data;

import io.plinth.cli.Failure;
import io.plinth.cli.data.CsvReader.Row;
import io.plinth.cli.data.CsvReader.Syntax;
import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.TextInput;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The start of a file that is to be imported, from which its separator is told. */
final class CsvSample {
  private static final int CHARACTERS = 1 << 16;
  private static final int ROWS = 100;
  private static final List<Character> USUAL = List.of(',', ';', '\t', '|');
  private static final Pattern DECIMAL_COMMA = Pattern.compile("[-+]?[\\d.]*\\d,\\d+");

  private final TextInput input;
  private final int[] start = new int[CHARACTERS];
  private final int skip;
  private int length;

  CsvSample(TextInput input, int skip) throws Failure {
    this.input = input;
    this.skip = skip;
    try {
      for (int c; length < start.length && (c = input.read()) >= 0; ) {
        start[length++] = c;
      }
    } catch (IOException e) {
      throw new Failure("its start cannot be read: " + e.getMessage(), e);
    }
  }

  /** Reads the whole file, from the first row that is not skipped. */
  CsvReader open(Syntax syntax) throws Failure {
    return open(syntax, true);
  }

  private CsvReader open(Syntax syntax, boolean whole) throws Failure {
    CsvReader.Source source =
        new CsvReader.Source() {
          private int at;

          @Override
          public int read() throws IOException {
            return at < length ? start[at++] : whole ? input.read() : -1;
          }
        };
    CsvReader reader = new CsvReader(source, syntax, input::explain);
    int rows = Math.max(skip, declared() == 0 ? 0 : 1);
    while (rows > 0 && reader.next() != null) {
      rows--;
    }
    return reader;
  }

  /** The separator that a first line such as {@code sep=;} names for Excel, or else 0. */
  private char declared() {
    StringBuilder text = new StringBuilder();
    Arrays.stream(start, 0, Math.min(length, 7)).forEach(c -> text.append((char) c));
    Matcher line = Pattern.compile("\ufeff?sep=(.)[\r\n]").matcher(text);
    return line.lookingAt() ? line.group(1).charAt(0) : 0;
  }

  /**
   * Chooses the separator. The expected one wins wherever it makes sense of the file.
   *
   * @param columns how many the table has, or 0 if the file's header is to decide
   */
  Syntax choose(Syntax expected, int columns) throws Failure {
    if (declared() != 0) {
      return expected.with(declared());
    }
    List<Syntax> others =
        USUAL.stream().filter(it -> it != expected.separator()).map(expected::with).toList();
    List<Syntax> fitting = others.stream().filter(it -> fits(rows(it), columns)).toList();
    List<Row> rows = rows(expected);
    if (fits(rows, columns)) {
      Syntax semicolons = expected.with(';');
      if (expected.separator() == ','
          && fitting.contains(semicolons)
          && commasAreDecimal(rows(semicolons))) {
        throw ambiguous(List.of(expected, semicolons));
      }
      return expected;
    } else if (columns == 1) {
      return expected;
    } else if (fitting.isEmpty()
        && rows.stream().limit(1).allMatch(row -> row.fields().size() == 1)) {
      // Uneven rows, or a title: whatever is wrong is best explained with the likeliest separator.
      fitting =
          others.stream()
              .filter(it -> mostlySplit(rows(it), columns) && !mostlySplit(rows, columns))
              .toList();
    }
    if (fitting.size() > 1) {
      throw ambiguous(fitting);
    }
    return fitting.isEmpty() ? expected : fitting.getFirst();
  }

  /** Tells whether a separator that was passed over splits every row evenly too. */
  boolean isDoubtful(Syntax chosen, Syntax expected) {
    return !chosen.equals(expected)
        && declared() == 0
        && fits(rows(expected), 0)
        && !(expected.separator() == ',' && commasAreDecimal(rows(chosen)));
  }

  private static boolean fits(List<Row> rows, int columns) {
    int count = columns > 0 || rows.isEmpty() ? columns : rows.getFirst().fields().size();
    return count > 1
        && !rows.isEmpty()
        && rows.stream().allMatch(row -> row.fields().size() == count);
  }

  private static boolean mostlySplit(List<Row> rows, int columns) {
    if (columns == 0 && !rows.isEmpty() && rows.getFirst().fields().size() == 1) {
      return rows.size() > 2 && fits(rows.subList(1, rows.size()), 0);
    }
    return rows.stream().filter(row -> row.fields().size() > 1).count() * 2 > rows.size();
  }

  /** Tells whether every comma below a possible header stands in a number, as in 1,5. */
  private static boolean commasAreDecimal(List<Row> rows) {
    return rows.stream()
        .skip(rows.size() > 1 ? 1 : 0)
        .flatMap(row -> row.fields().stream())
        .allMatch(field -> !field.contains(",") || DECIMAL_COMMA.matcher(field).matches());
  }

  /** The first rows that hold something, as far as this syntax can read them. */
  List<Row> rows(Syntax syntax) {
    List<Row> rows = new ArrayList<>();
    try {
      CsvReader reader = open(syntax, false);
      for (Row row; rows.size() < ROWS && (row = reader.next()) != null; ) {
        if (!row.empty()) {
          rows.add(row);
        }
      }
      if (length == start.length && rows.size() > 1) {
        rows.removeLast(); // The sample may end inside it.
      }
    } catch (Failure _) {
      // If this syntax is chosen all the same, the import meets the failure again and reports it.
    }
    return rows;
  }

  private static Failure ambiguous(List<Syntax> choices) {
    List<String> names = choices.stream().map(it -> Escapes.json("" + it.separator())).toList();
    return new Failure(
        "its fields could be separated by %s. Say which, as in --separator %s"
            .formatted(String.join(" or by ", names), names.getLast()));
  }
}
