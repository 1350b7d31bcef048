package io.plinth.cli.rows;

import java.util.List;

/** Writes one result, a row at a time. */
public interface Rows {
  void add(List<Cell> row);

  /** Ends the result, unless its query failed: a cut-off result must not look whole. */
  default void end() {}

  /** Writes out any rows that are held back. */
  default void release() {}
}
