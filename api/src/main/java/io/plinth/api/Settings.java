package io.plinth.api;

import static java.util.Objects.requireNonNull;

/**
 * One connection's settings for a database. Immutable. A journal ignores those it has no use for.
 */
public final class Settings {
  /** {@code PRAGMA synchronous}, weakest first. */
  public enum Synchronous {
    /** Never syncs. A power cut may damage the database. */
    OFF,
    /** A power cut leaves a whole database, but may undo recent commits. */
    NORMAL,
    /** A commit is durable when it returns, unless it ends by deleting a rollback journal. */
    FULL,
    /** A commit is always durable when it returns. */
    EXTRA;

    /** Tells whether this level is the other one or stronger. */
    public boolean atLeast(Synchronous other) {
      return compareTo(other) >= 0;
    }
  }

  /** The values of {@code PRAGMA journal_mode} that select a rollback journal. */
  public enum RollbackMode {
    /** Commits by deleting the journal. */
    DELETE,
    /** Commits by emptying the journal. */
    TRUNCATE,
    /** Commits by zeroing the journal's header. */
    PERSIST,
    /** Keeps the journal in memory. A crash during a write may damage the database. */
    MEMORY,
    /** Keeps no journal. A crash or error during a write may damage the database. */
    OFF
  }

  /** SQLite's defaults. */
  public static final Settings DEFAULT =
      new Settings(Synchronous.FULL, RollbackMode.DELETE, -1, 1000, false);

  private final Synchronous synchronous;
  private final RollbackMode rollbackMode;
  private final long sizeLimit;
  private final int autoCheckpoint;
  private final boolean readOnly;

  private Settings(
      Synchronous synchronous,
      RollbackMode rollbackMode,
      long sizeLimit,
      int autoCheckpoint,
      boolean readOnly) {
    this.synchronous = requireNonNull(synchronous, "synchronous");
    this.rollbackMode = requireNonNull(rollbackMode, "rollbackMode");
    this.sizeLimit = sizeLimit;
    this.autoCheckpoint = autoCheckpoint;
    this.readOnly = readOnly;
  }

  /** How durable a commit is. */
  public Synchronous synchronous() {
    return synchronous;
  }

  /** How a rollback journal is kept. */
  public RollbackMode rollbackMode() {
    return rollbackMode;
  }

  /** The size in bytes to which a journal or log is cut back for reuse, or -1 for no limit. */
  public long sizeLimit() {
    return sizeLimit;
  }

  /** The number of frames at which a log is checkpointed, or 0 for never. */
  public int autoCheckpoint() {
    return autoCheckpoint;
  }

  /** Whether the connection must leave the database file as it is, even to recover it. */
  public boolean readOnly() {
    return readOnly;
  }

  /** Returns a copy with another {@link #synchronous}. */
  public Settings withSynchronous(Synchronous value) {
    return new Settings(value, rollbackMode, sizeLimit, autoCheckpoint, readOnly);
  }

  /** Returns a copy with another {@link #rollbackMode}. */
  public Settings withRollbackMode(RollbackMode value) {
    return new Settings(synchronous, value, sizeLimit, autoCheckpoint, readOnly);
  }

  /** Returns a copy with another {@link #sizeLimit}; any negative value means none. */
  public Settings withSizeLimit(long value) {
    return new Settings(synchronous, rollbackMode, Math.max(-1, value), autoCheckpoint, readOnly);
  }

  /** Returns a copy with another {@link #autoCheckpoint}; any negative value means never. */
  public Settings withAutoCheckpoint(int value) {
    return new Settings(synchronous, rollbackMode, sizeLimit, Math.max(0, value), readOnly);
  }

  /** Returns a copy with another {@link #readOnly}. */
  public Settings withReadOnly(boolean value) {
    return new Settings(synchronous, rollbackMode, sizeLimit, autoCheckpoint, value);
  }
}
