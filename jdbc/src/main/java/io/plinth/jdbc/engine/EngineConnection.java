package io.plinth.jdbc.engine;

import java.util.Arrays;

/** Questions about one of the engine's connections, which must be open. None of them does I/O. */
public final class EngineConnection {
  private static final int TXN_WRITE = 2;
  private static final int TEMP = 1;
  private static final long[] NONE = {};

  private final Routines routines;
  private final long handle;

  EngineConnection(Routines routines, long handle) {
    this.routines = routines;
    this.handle = handle;
  }

  /** Whether no {@code BEGIN} or {@code SAVEPOINT} is in effect. */
  public boolean autocommit() {
    return routines.autocommit(handle);
  }

  /** Whether any of its databases is in a write transaction. */
  public boolean writing() {
    return routines.transactionState(handle, 0) == TXN_WRITE;
  }

  /** Whether it has no attached database, and has never needed TEMP. */
  public boolean hasOnlyMain() {
    return routines.schemaName(handle, TEMP + 1) == 0
        && routines.fileName(handle, routines.schemaName(handle, TEMP)) == 0;
  }

  /**
   * Returns the ids of the databases in a write transaction that the engine commits after a file.
   * Those that were not opened through {@link EngineVfs} have ids that no file has.
   */
  public long[] writersAfter(long id) {
    long[] later = NONE;
    boolean passed = false;
    long schema;
    for (int index = 0; (schema = routines.schemaName(handle, index)) != 0; index++) {
      if (!passed) {
        passed = routines.fileName(handle, schema) == id;
      } else if (routines.transactionState(handle, schema) == TXN_WRITE) {
        later = Arrays.copyOf(later, later.length + 1);
        later[later.length - 1] = routines.fileName(handle, schema);
      }
    }
    return later;
  }

  /** As SQL's {@code last_insert_rowid()}. */
  public long lastInsertRowid() {
    return routines.lastInsertRowid(handle);
  }

  /** The extended result code of the last call. */
  public int lastError() {
    return routines.lastError(handle);
  }
}
