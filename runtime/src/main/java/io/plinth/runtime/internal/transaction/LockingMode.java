package io.plinth.runtime.internal.transaction;

import io.plinth.api.Journal.Format;

/** A session's {@code locking_mode}, and SQLite's rules for when a change of it takes effect. */
final class LockingMode {
  private boolean exclusive;
  private boolean mayHoldLocks;
  private volatile boolean keptExclusive;

  /** The mode in which the caller first used the log. A look at the format is no use of it. */
  private LogUse log = LogUse.NONE;

  /** Whether this session has put the file into WAL mode, which opens the log unlike in stock. */
  private boolean converted;

  private enum LogUse {
    NONE,
    NORMAL,
    EXCLUSIVE
  }

  /** Whether locks are kept when a transaction ends. */
  boolean exclusive() {
    return exclusive;
  }

  /** True in exclusive mode, and after it until the next transaction has ended. */
  boolean mayHoldLocks() {
    return mayHoldLocks;
  }

  /** A log that was first used in exclusive mode keeps that mode on. */
  void ask(boolean wanted) {
    exclusive = wanted || log == LogUse.EXCLUSIVE;
    mayHoldLocks |= exclusive;
  }

  /** Notes that the caller has used the file, and found it in this format. */
  void used(Format format) {
    found(format);
    if (format == Format.WAL && log == LogUse.NONE) {
      log = exclusive ? LogUse.EXCLUSIVE : LogUse.NORMAL;
    }
  }

  void found(Format format) {
    if (format != Format.WAL) {
      log = LogUse.NONE;
      converted = false;
    }
  }

  void convertedTo(Format format) {
    converted = format == Format.WAL;
  }

  /** Tells whether the next read has to lock others out, as it would if it opened the log. */
  boolean claimsLog() {
    return converted && exclusive && log == LogUse.NONE;
  }

  /** Whether the last transaction left EXCLUSIVE held. A swap releases it. Any thread may ask. */
  boolean keptExclusive() {
    return keptExclusive;
  }

  void transactionEnded(boolean underExclusive) {
    mayHoldLocks = exclusive;
    keptExclusive = exclusive && underExclusive;
  }
}
