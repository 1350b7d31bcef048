package io.plinth.api;

/** What a file is for. */
public enum FileKind {
  /** The database itself. */
  DATABASE,
  /** A rollback journal, {@code -journal}. */
  JOURNAL,
  /** The list of journals that commit together, {@code -mj...}. */
  SUPER_JOURNAL,
  /** A write-ahead log, {@code -wal}. */
  LOG,
  /** A log's index, {@code -shm}. It is mapped, locked and never synced. */
  INDEX
}
