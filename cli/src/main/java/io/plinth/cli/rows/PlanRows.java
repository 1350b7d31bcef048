package io.plinth.cli.rows;

import io.plinth.cli.text.Output;
import java.util.ArrayList;
import java.util.List;

/** The result of {@code EXPLAIN QUERY PLAN}, as the tree that sqlite3 draws. */
public final class PlanRows implements Rows {
  private record Step(String id, String parent, String detail) {}

  private final Output out;
  private final List<Step> steps = new ArrayList<>();

  public PlanRows(Output out) {
    this.out = out;
  }

  @Override
  public void add(List<Cell> row) {
    steps.add(new Step(row.get(0).text(), row.get(1).text(), row.get(3).text()));
  }

  @Override
  public void end() {
    if (!steps.isEmpty()) {
      out.println("QUERY PLAN");
      draw("0", "");
    }
  }

  private void draw(String parent, String indent) {
    List<Step> children = steps.stream().filter(step -> step.parent().equals(parent)).toList();
    for (int i = 0; i < children.size(); i++) {
      boolean last = i + 1 == children.size();
      out.println(indent + (last ? "`--" : "|--") + children.get(i).detail());
      draw(children.get(i).id(), indent + (last ? "   " : "|  "));
    }
  }
}
