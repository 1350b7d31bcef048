package io.plinth.bench;

import java.sql.SQLException;

/** A workload that is set up on one side and ready to run. */
interface Job extends AutoCloseable {
  /** Does one operation. */
  void step(int thread) throws Exception;

  /** Waits until the next operation is due. That counts towards the rate, but not the tail. */
  default void pace() {}

  /** Does what a run of operations needs, unmeasured. */
  default void prepare() throws Exception {}

  /** Finishes, after a run, whatever would otherwise go on into the other side's. */
  default void drain() throws Exception {}

  @Override
  void close() throws SQLException;
}
