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

  /**
   * Checks that a lock at this level may be raised to a stronger one.
   *
   * @throws IllegalStateException if {@link DatabaseLock#lock} does not allow the step
   */
  public void checkStepTo(LockLevel stronger) {
    if (stronger == PENDING || (this == NONE && stronger != SHARED)) {
      throw new IllegalStateException("a lock cannot go from " + this + " to " + stronger);
    }
  }
}
