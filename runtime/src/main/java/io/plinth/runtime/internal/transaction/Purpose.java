package io.plinth.runtime.internal.transaction;

import java.time.Duration;

/** What a read transaction is expected to do. A wrong expectation changes no result. */
sealed interface Purpose {
  /** It reads, or it writes without having read. */
  enum Plain implements Purpose {
    READ,
    WRITE
  }

  /**
   * It reads and then writes, and is first in the order. It may wait up to {@code patience} for the
   * sync of the commit before it.
   */
  record ReadThenWrite(Duration patience) implements Purpose {}
}
