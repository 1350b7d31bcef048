package io.plinth.api;

/** SQLite's five lock levels, weakest first. */
public enum LockLevel {
  /** No access. */
  NONE,
  /** May read. Any number of holders. */
  SHARED,
  /** Means to write. One holder, beside readers old and new. */
  RESERVED,
  /** Waits for the readers to leave, and admits no new ones. Never asked for directly. */
  PENDING,
  /** May write. No other holder at any level. */
  EXCLUSIVE;

  /** Tells whether this level is the other one or stronger. */
  public boolean atLeast(LockLevel other) {
    return compareTo(other) >= 0;
  }
}
