package io.plinth.cli.rows;

import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;

/** sqlite3's column, table, box and markdown modes. Like it, they hold all rows to measure them. */
final class ColumnRows implements Rows {
  private final Output out;
  private final Display display;
  private final int[] widths;
  private final List<String> heading = new ArrayList<>();

  /** For each row, for each of its values, the lines that the value takes. */
  private final List<List<List<String>>> rows = new ArrayList<>();

  private boolean tall;

  ColumnRows(Output out, Display display, List<String> columns) {
    this.out = out;
    this.display = display;
    this.widths = new int[columns.size()];
    for (int i = 0; i < widths.length; i++) {
      heading.add(wrap(columns.get(i), i).getFirst());
      widths[i] = Math.max(Math.abs(chosenWidth(i)), Escapes.width(heading.get(i)));
    }
  }

  private int chosenWidth(int column) {
    return column < display.widths.size() ? display.widths.get(column) : 0;
  }

  @Override
  public void add(List<Cell> row) {
    List<List<String>> values = new ArrayList<>();
    for (int i = 0; i < widths.length; i++) {
      List<String> lines = wrap(text(row.get(i)), i);
      for (String line : lines) {
        widths[i] = Math.max(widths[i], Escapes.width(line));
      }
      tall |= lines.size() > 1;
      values.add(lines);
    }
    rows.add(values);
  }

  private String text(Cell cell) {
    if (!display.quotesColumns) {
      return cell.textOr(display.nullValue);
    }
    return cell.kind() == Cell.Kind.BLOB ? "x'" + cell.hex() + "'" : Literals.value(cell);
  }

  /** Breaks a value at its control characters and at the column's width, and expands its tabs. */
  private List<String> wrap(String value, int column) {
    int chosen = Math.abs(chosenWidth(column) == 0 ? display.wrap : chosenWidth(column));
    int limit = chosen == 0 ? Integer.MAX_VALUE : chosen;
    String text = out.visible(value).replace("\r\n", "\n");
    List<String> lines = new ArrayList<>(1);
    int at = 0;
    do {
      int end = endOfLine(text, at, limit);
      boolean full =
          display.wrapsAtWords
              && Escapes.width(expandTabs(text.substring(at, end), limit)) >= limit;
      int cut = full ? endOfWord(text, at, end) : -1;
      lines.add(expandTabs(text.substring(at, cut < 0 ? end : cut), limit));
      at = cut < 0 ? end : cut;
      while (cut >= 0 && text.startsWith(" ", at)) {
        at++;
      }
      at += at < text.length() && text.charAt(at) < ' ' ? 1 : 0;
    } while (at < text.length());
    return lines;
  }

  private static int endOfLine(String text, int from, int limit) {
    int at = from;
    for (int width = 0; at < text.length(); at = text.offsetByCodePoints(at, 1)) {
      int c = text.codePointAt(at);
      width =
          c == '\t'
              ? Math.min(width / 8 * 8 + 8, Math.max(limit, width + 1))
              : width + Escapes.width(c);
      if ((c < ' ' && c != '\t') || (width > limit && at > from)) {
        break;
      }
    }
    return at;
  }

  /** A place in the second half of a line: after a space, or else at a word's edge. -1 if none. */
  private static int endOfWord(String text, int from, int end) {
    int middle = from + (end - from) / 2;
    for (int at = end; at > middle; at--) {
      if (Character.isWhitespace(text.charAt(at - 1))) {
        return at;
      }
    }
    for (int at = end; at > middle; at--) {
      if (isInWord(text, at - 1) != isInWord(text, at)) {
        return at;
      }
    }
    return -1;
  }

  private static boolean isInWord(String text, int at) {
    return at < text.length() && Character.isLetterOrDigit(text.charAt(at));
  }

  private static String expandTabs(String line, int limit) {
    String expanded = line;
    for (int tab; (tab = expanded.indexOf('\t')) >= 0; ) {
      int width = Escapes.width(expanded.substring(0, tab));
      String spaces = " ".repeat(Math.clamp(limit - width, 0, 8 - width % 8));
      expanded = expanded.substring(0, tab) + spaces + expanded.substring(tab + 1);
    }
    return expanded;
  }

  @Override
  public void release() {
    if (rows.isEmpty()) {
      return;
    }
    rule("┌┬┐");
    if (display.mode != Mode.COLUMN || display.header) {
      line(heading, display.mode != Mode.COLUMN);
      underline();
    }
    for (int i = 0; i < rows.size(); i++) {
      if (i > 0 && tall && display.mode == Mode.COLUMN) {
        out.println("");
      } else if (i > 0 && tall) {
        rule("├┼┤");
      }
      write(rows.get(i));
    }
    rule("└┴┘");
    rows.clear();
  }

  private void write(List<List<String>> row) {
    int height = row.stream().mapToInt(List::size).reduce(1, Math::max);
    for (int i = 0; i < height; i++) {
      int index = i;
      line(row.stream().map(lines -> index < lines.size() ? lines.get(index) : "").toList(), false);
    }
  }

  private void line(List<String> texts, boolean centred) {
    StringJoiner line =
        switch (display.mode) {
          case COLUMN -> new StringJoiner("  ");
          case BOX -> new StringJoiner(" │ ", "│ ", " │");
          default -> new StringJoiner(" | ", "| ", " |");
        };
    for (int i = 0; i < widths.length; i++) {
      int spare = widths[i] - Escapes.width(texts.get(i));
      int before = centred ? spare / 2 : chosenWidth(i) < 0 ? spare : 0;
      line.add(" ".repeat(before) + texts.get(i) + " ".repeat(spare - before));
    }
    out.println(line.toString());
  }

  private void underline() {
    switch (display.mode) {
      case COLUMN -> draw(new StringJoiner("  "), "-", 0);
      case MARKDOWN -> draw(new StringJoiner("|", "|", "|"), "-", 2);
      default -> rule("├┼┤");
    }
  }

  /** Draws across a frame, given a box's left, inner and right joints. */
  private void rule(String joints) {
    if (display.mode == Mode.BOX) {
      draw(
          new StringJoiner(joints.substring(1, 2), joints.substring(0, 1), joints.substring(2)),
          "─",
          2);
    } else if (display.mode == Mode.TABLE) {
      draw(new StringJoiner("+", "+", "+"), "-", 2);
    }
  }

  private void draw(StringJoiner line, String stroke, int margins) {
    for (int width : widths) {
      line.add(stroke.repeat(width + margins));
    }
    out.println(line.toString());
  }
}
