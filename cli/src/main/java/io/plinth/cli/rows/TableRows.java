package io.plinth.cli.rows;

import io.plinth.cli.text.Escapes;
import io.plinth.cli.text.Output;
import java.util.ArrayList;
import java.util.List;

/**
 * An aligned table. Rows are held back a batch at a time to measure them; a batch that needs wider
 * columns repeats the heading.
 */
final class TableRows implements Rows {
  static final int BATCH_ROWS = 1000;
  private static final int BATCH_CHARACTERS = 1 << 20;

  private final Output out;
  private final List<String> heading;
  private final int[] widths;
  private final List<List<String>> batch = new ArrayList<>();
  private long characters;
  private boolean headingDue = true;
  private boolean started;

  TableRows(Output out, List<String> columns) {
    this.out = out;
    this.widths = new int[columns.size()];
    this.heading = measure(columns.stream().map(Cell::of).toList());
  }

  @Override
  public void add(List<Cell> row) {
    batch.add(measure(row));
    if (batch.size() == BATCH_ROWS || characters >= BATCH_CHARACTERS) {
      release();
    }
  }

  private List<String> measure(List<Cell> row) {
    List<String> texts = new ArrayList<>();
    for (int i = 0; i < row.size(); i++) {
      String text = Escapes.controls(row.get(i).printable());
      int width = Escapes.width(text);
      headingDue |= width > widths[i];
      widths[i] = Math.max(widths[i], width);
      characters += text.length();
      texts.add(text);
    }
    return texts;
  }

  @Override
  public void release() {
    if (headingDue && !batch.isEmpty()) {
      rule();
      line(heading);
      rule();
      headingDue = false;
      started = true;
    }
    batch.forEach(this::line);
    batch.clear();
    characters = 0;
  }

  @Override
  public void end() {
    release();
    if (started) {
      rule();
    }
  }

  private void line(List<String> texts) {
    for (int i = 0; i < widths.length; i++) {
      out.print("| " + texts.get(i) + " ".repeat(widths[i] - Escapes.width(texts.get(i)) + 1));
    }
    out.println("|");
  }

  private void rule() {
    for (int width : widths) {
      out.print("+" + "-".repeat(width + 2));
    }
    out.println("+");
  }
}
