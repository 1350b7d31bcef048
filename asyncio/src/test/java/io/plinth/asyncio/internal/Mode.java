package io.plinth.asyncio.internal;

import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;

/** The ways to commit that promise a whole database after a power cut. */
enum Mode {
  DELETE(RollbackMode.DELETE, Synchronous.FULL, -1),
  DELETE_EXTRA(RollbackMode.DELETE, Synchronous.EXTRA, -1),
  DELETE_NORMAL(RollbackMode.DELETE, Synchronous.NORMAL, -1),
  TRUNCATE(RollbackMode.TRUNCATE, Synchronous.FULL, -1),
  PERSIST(RollbackMode.PERSIST, Synchronous.FULL, -1),
  PERSIST_LIMITED(RollbackMode.PERSIST, Synchronous.FULL, 3000),
  WAL(RollbackMode.DELETE, Synchronous.FULL, -1),
  WAL_NORMAL(RollbackMode.DELETE, Synchronous.NORMAL, -1),
  /** Checkpoints so often, from its background thread, that they mix with the commits. */
  WAL_CHECKPOINTING(RollbackMode.DELETE, Synchronous.FULL, 3000);

  private final RollbackMode ending;
  private final Synchronous synchronous;
  private final long sizeLimit;

  Mode(RollbackMode ending, Synchronous synchronous, long sizeLimit) {
    this.ending = ending;
    this.synchronous = synchronous;
    this.sizeLimit = sizeLimit;
  }

  boolean logs() {
    return name().startsWith("WAL");
  }

  Settings settings() {
    return Settings.DEFAULT
        .withRollbackMode(ending)
        .withSynchronous(synchronous)
        .withSizeLimit(sizeLimit)
        .withAutoCheckpoint(this == WAL_CHECKPOINTING ? 5 : 1000);
  }

  /** The oldest commit that a power cut may leave, once the given one has been flushed. */
  int durable(int flushed) {
    return switch (this) {
      case WAL_NORMAL -> 0;
      case DELETE, DELETE_NORMAL -> flushed - 1;
      default -> flushed;
    };
  }
}
