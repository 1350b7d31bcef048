package io.plinth.bench;

import java.sql.SQLException;

/** A workload that is set up on one side and ready to run. */
interface Job extends AutoCloseable {
  /** Does one operation. */
  void step(int thread) throws Exception;

  /** Does what the next operation needs, unmeasured. */
  default void prepare() throws Exception {}

  @Override
  void close() throws SQLException;
}
