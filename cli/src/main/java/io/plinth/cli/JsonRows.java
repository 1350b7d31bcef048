package io.plinth.cli;

import java.util.List;

/** An array with an object for each row, a row to a line. */
final class JsonRows implements Rows {
  private final Output out;
  private final List<String> keys;
  private boolean empty = true;

  JsonRows(Output out, List<String> columns) {
    this.out = out;
    this.keys = columns.stream().map(Json::quote).toList();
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

  private static String value(Cell cell) {
    return switch (cell.kind()) {
      case NULL -> "null";
      case NUMBER -> cell.text().replace("Inf", "9.0e+999"); // As SQLite's JSON functions have it.
      case TEXT, BLOB -> Json.quote(cell.printable());
    };
  }

  @Override
  public void end() {
    out.println(empty ? "[]" : "]");
  }
}
