package io.plinth.cli.rows;

import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.util.List;

/** An array with an object for each row, a row to a line. */
final class JsonRows implements Rows {
  private final Output out;
  private final boolean alwaysValid;
  private final List<String> keys;
  private boolean empty = true;

  /** sqlite3 prints a blob's own bytes, and nothing for no rows; {@code alwaysValid} does not. */
  JsonRows(Output out, List<String> columns, boolean alwaysValid) {
    this.out = out;
    this.alwaysValid = alwaysValid;
    this.keys = columns.stream().map(Cell::of).map(this::value).toList();
  }

  @Override
  public void add(List<Cell> row) {
    out.print(empty ? "[{" : ",\n{");
    empty = false;
    for (int i = 0; i < row.size(); i++) {
      out.print((i == 0 ? "" : ",") + keys.get(i) + ":" + value(row.get(i)));
    }
    out.print("}");
  }

  private String value(Cell cell) {
    return switch (cell.kind()) {
      case NULL -> "null";
      case NUMBER -> cell.number();
      case TEXT, BLOB ->
          alwaysValid ? Escapes.json(cell.printable()) : Escapes.minimalJson(cell.text());
    };
  }

  @Override
  public void end() {
    if (!empty || alwaysValid) {
      out.println(empty ? "[]" : "]");
    }
  }
}
