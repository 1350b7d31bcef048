package io.plinth.itest.differential;

/** The differences from stock that a replay steps around. docs/differences.md must list each. */
enum Allowed {
  /** Failures are compared by their result codes alone. */
  MESSAGES("Error messages"),
  /** A statement that failed is prepared again on stock. */
  STATEMENT_OUTLIVES_ERROR("`PreparedStatement` after an error"),
  /** Generated keys are off. */
  VACUUM_AFTER_INSERT("`VACUUM` while a statement that has inserted"),
  /** The threshold stays too low for the background thread, and frames are not counted. */
  CHECKPOINTS("Automatic checkpoints"),
  /** A file leaves WAL mode only once the other connections have closed. */
  LEAVING_WAL("(leav\\w+|out of|from) WAL.*(another|other) connection"),
  /**
   * Exclusive locking mode, too, is entered, and its lock taken, only once the other connections
   * have closed.
   */
  EXCLUSIVE_WAL("locking_mode=exclusive.*(another|other) connection"),
  /**
   * Once a file may have been converted, a connection reads it before it asks about its journal.
   */
  CURRENT_JOURNAL("journal_mode.*wal_checkpoint.*another connection"),
  /** It also reads the file before it returns to normal locking mode. */
  STUCK_LOCK("locking_mode=normal.*switch.*WAL"),
  /** And it reads the file before another connection closes. */
  LOG_STAYS("-wal.*closes.*has not read"),
  /** A connection reads a file before it takes it out of WAL mode. */
  STALE_CACHE("leav\\w+ WAL.*cache"),
  /**
   * A case may part from stock's where a log has restarted under a reader. It must then agree once
   * the cause is taken away: see {@link Search}.
   */
  RESTARTS("log.*restart.*BUSY_SNAPSHOT"),
  /**
   * The user version is never set to the value that it has. A commit that a rollback to a savepoint
   * has emptied is treated as a restart is.
   */
  EMPTY_COMMIT("user_version.*already"),
  /** The attached file never fills the disk in a transaction that a log has already committed. */
  FAILED_COMMIT(
      "commit.*(several|two|attached).*(full|space)|(full|space).*commit.*(several|two|attached)"),
  /**
   * With auto-commit off, only JDBC's calls end a transaction, and a failure is followed by
   * rollback(). Stock is then made to begin the next transaction, if it has lost track.
   */
  AUTO_COMMIT("failed `BEGIN`.*auto-commit is off");

  /** A regular expression for its line in the docs, in any letter case. */
  final String documentedAs;

  Allowed(String documentedAs) {
    this.documentedAs = documentedAs;
  }
}
