package io.plinth.bench;

import java.sql.SQLException;

/** A workload that is set up on one side and ready to run. */
interface Job extends AutoCloseable {
  /** Does one operation. */
  void step(int thread) throws Exception;

  /**
   * Waits until the next operation is due. That counts towards the rate, but not towards latency.
   */
  default void pace() {}

  /** Does what a run of operations needs, unmeasured. */
  default void prepare() throws Exception {}

  /** Finishes a run's background work, so that it does not slow the other side's run. */
  default void drain() throws Exception {}

  @Override
  void close() throws SQLException;
}
