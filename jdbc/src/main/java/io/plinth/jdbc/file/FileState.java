package io.plinth.jdbc.file;

/**
 * Where a database file is in the engine's protocol. The architecture page draws the moves.
 * Unlocking leads from any state to {@link #READING} or {@link #UNLOCKED}, and rolls back whatever
 * was not committed.
 */
enum FileState {
  /** The engine holds no lock. */
  UNLOCKED,
  /** A read transaction is open. */
  READING,
  /** A write transaction is open, and the engine may write pages. */
  WRITING,
  /** The engine has written all its pages, and has yet to do so for another file. */
  FLUSHED,
  /** The journal module has done all that can be undone, and another database may still fail. */
  PREPARED,
  /** The transaction is committed. What the engine still does to the file changes nothing. */
  COMMITTED,
  /** A write or a commit has failed, and the engine has yet to roll back. */
  FAILED,
  /**
   * The transaction is rolled back, and the engine is mending its cache. Its writes are dropped.
   */
  UNDOING,
  /** The engine is rolling back a transaction that is gone. That fails, so it drops its cache. */
  DISCARDING;

  /** Tells whether the engine has a write transaction. */
  boolean inWrite() {
    return this != UNLOCKED && this != READING;
  }

  boolean mayFollow(FileState before) {
    return switch (this) {
      case UNLOCKED, READING -> true;
      case WRITING -> before == READING;
      case FLUSHED -> before == WRITING;
      case PREPARED -> before == FLUSHED;
      case COMMITTED ->
          before == PREPARED || before == WRITING; // The latter if nothing has changed.
      case FAILED -> before.inWrite();
      case UNDOING, DISCARDING -> before.inWrite() && before != COMMITTED;
    };
  }
}
