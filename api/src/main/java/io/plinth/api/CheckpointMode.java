package io.plinth.api;

/** How hard a checkpoint tries; as in {@code PRAGMA wal_checkpoint}. */
public enum CheckpointMode {
  /** Only reports. */
  NOOP,
  /** Copies what it can without waiting. */
  PASSIVE,
  /** Waits for writers and old readers, and copies everything. */
  FULL,
  /** Also waits until no reader uses the log, so that the next writer starts it afresh. */
  RESTART,
  /** Also empties the log file. */
  TRUNCATE
}
