package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.function.Function;

/** A line for each row, as in the sqlite3 shell's list and csv modes. */
final class SeparatedRows implements Rows {
  private final Output out;
  private final String separator;
  private final Function<Cell, byte[]> encoding;
  private List<String> header;

  private SeparatedRows(
      Output out, List<String> header, String separator, Function<Cell, byte[]> encoding) {
    this.out = out;
    this.header = header;
    this.separator = separator;
    this.encoding = encoding;
  }

  static Format list(boolean header) {
    return (out, columns) -> new SeparatedRows(out, header ? columns : List.of(), "|", Cell::bytes);
  }

  static Format csv(boolean header) {
    return (out, columns) ->
        new SeparatedRows(out, header ? columns : List.of(), ",", SeparatedRows::quoted);
  }

  /** An empty string is quoted, which tells it from NULL. */
  private static byte[] quoted(Cell cell) {
    String text = cell.printable();
    boolean plain = cell.kind() != Cell.Kind.TEXT || !text.isEmpty();
    for (int i = 0; plain && i < text.length(); i++) {
      char c = text.charAt(i);
      plain = c > ' ' && c < 0x7f && c != ',' && c != '"' && c != '\'';
    }
    return (plain ? text : '"' + text.replace("\"", "\"\"") + '"').getBytes(UTF_8);
  }

  @Override
  public void add(List<Cell> row) {
    if (!header.isEmpty()) {
      write(header.stream().map(Cell::of).toList());
      header = List.of();
    }
    write(row);
  }

  private void write(List<Cell> row) {
    for (int i = 0; i < row.size(); i++) {
      out.write(encoding.apply(row.get(i)));
      out.print(i + 1 < row.size() ? separator : "\n");
    }
  }
}
