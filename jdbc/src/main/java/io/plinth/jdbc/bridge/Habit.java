package io.plinth.jdbc.bridge;

/**
 * Whether a prepared statement writes. The engine asks for a read lock first and for the write lock
 * only then, so without this each write would begin a read transaction in vain, and end it again if
 * it has to queue. A wrong guess, as after a change of schema, is given up with the statement.
 */
final class Habit {
  private boolean writes;

  boolean writes() {
    return writes;
  }

  /** Notes the lock that the engine has just taken. */
  void observe(boolean writeLock) {
    writes = writeLock;
  }
}
