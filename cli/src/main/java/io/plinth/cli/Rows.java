package io.plinth.cli;

import java.util.List;

/** Writes one result, a row at a time. */
interface Rows {
  /** Starts a result. */
  interface Format {
    Rows start(Output out, List<String> columns);
  }

  void add(List<Cell> row);

  /** Ends the result, unless its query failed: a cut-off result must not look whole. */
  default void end() {}

  /** Writes out any rows that are held back. */
  default void release() {}
}
