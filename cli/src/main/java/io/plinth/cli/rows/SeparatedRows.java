package io.plinth.cli.rows;

import io.plinth.cli.text.Output;
import io.plinth.cli.text.Utf8;
import java.util.List;
import java.util.regex.Pattern;

/** A line for each row, with a separator between the values. */
final class SeparatedRows implements Rows {
  /** What a spreadsheet may take for a formula. Some accept the full-width signs as well. */
  private static final Pattern FORMULA =
      Pattern.compile("[\\t\\r\\n]|[\\s\\p{Z}\\p{C}]*[-=+@\uff0d\uff1d\uff0b\uff20]");

  private final Output out;
  private final Display display;
  private List<String> header;

  SeparatedRows(Output out, Display display, List<String> columns) {
    this.out = out;
    this.display = display;
    this.header = display.header ? columns : List.of();
  }

  @Override
  public void add(List<Cell> row) {
    if (display.mode == Mode.SPREADSHEET) {
      out.markAsUtf8(); // Or Excel reads the file in the system's code page.
    }
    if (!header.isEmpty()) {
      write(header.stream().map(Cell::of).toList());
      header = List.of();
    }
    write(row);
  }

  private void write(List<Cell> row) {
    for (int i = 0; i < row.size(); i++) {
      out.print(encode(row.get(i)));
      out.print(i + 1 < row.size() ? display.separator : display.newline);
    }
  }

  private String encode(Cell cell) {
    boolean isNull = cell.kind() == Cell.Kind.NULL;
    return switch (display.mode) {
      case QUOTE -> Literals.value(cell);
      case TCL -> tcl(cell.textOr(display.nullValue));
      case CSV -> isNull ? display.nullValue : csv(cell.text());
      case TEXT_CSV -> isNull ? display.nullValue : csv(cell.printable());
      case SPREADSHEET -> isNull ? display.nullValue : withoutFormula(cell);
      default -> cell.textOr(display.nullValue);
    };
  }

  /** An empty string is quoted, which tells it from NULL. */
  private String csv(String text) {
    boolean plain = !text.isEmpty() && !text.contains(display.separator);
    for (int i = 0; plain && i < text.length(); i++) {
      char c = text.charAt(i);
      plain = c > ' ' && c < 0x7f && c != '"' && c != '\'';
    }
    return plain ? text : Literals.quoted(text);
  }

  /** Text is always quoted, since a spreadsheet may split at a semicolon too. */
  private String withoutFormula(Cell cell) {
    String text = cell.printable();
    if (cell.kind() == Cell.Kind.NUMBER) {
      return csv(cell.number());
    }
    return Literals.quoted(FORMULA.matcher(text).lookingAt() ? "'" + text : text);
  }

  private static String tcl(String text) {
    StringBuilder word = new StringBuilder("\"");
    for (byte b : Utf8.encode(text)) {
      int named = "\"\\\t\n\r".indexOf(b);
      if (named >= 0) {
        word.append('\\').append("\"\\tnr".charAt(named));
      } else if (b < ' ' || b == 0x7f) {
        word.append("\\%03o".formatted(b & 0xff));
      } else {
        word.append((char) b);
      }
    }
    return word.append('"').toString();
  }
}
