package io.plinth.jdbc.engine;

import java.util.Arrays;
import java.util.Optional;
import java.util.Set;

/** Questions about one of the engine's connections, which must be open. None of them does I/O. */
public final class EngineConnection {
  private static final int TXN_WRITE = 2;
  private static final int TEMP = 1;
  private static final int FILE_POINTER = 7;
  private static final int RESERVE_BYTES = 38;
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

  /** Whether any of its databases is in a transaction, as each is that a cursor has read. */
  public boolean reading() {
    return routines.transactionState(handle, 0) != 0;
  }

  /** Whether it has an attached database. */
  public boolean hasAttached() {
    return routines.schemaName(handle, TEMP + 1) != 0;
  }

  /** Whether it has opened TEMP. Just reading the schema of TEMP does that. */
  public boolean hasTemp() {
    return routines.fileName(handle, routines.schemaName(handle, TEMP)) != 0;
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

  /** Has a file's pages end in some reserved bytes, if it is a database that has no pages yet. */
  public void reserve(long id, int bytes) {
    long schema;
    for (int index = 0; (schema = routines.schemaName(handle, index)) != 0; index++) {
      if (routines.fileName(handle, schema) == id) {
        var _ = routines.fileControl(handle, schema, RESERVE_BYTES, bytes);
      }
    }
  }

  /** The file that a running {@code VACUUM INTO} has opened, and the names of its parameters. */
  public record VacuumTarget(long id, String path, Set<String> parameters) {}

  /** Returns nothing until the statement has opened its target. */
  public Optional<VacuumTarget> vacuumTarget() {
    long last = 0; // It attaches the target under a name of its own, after all other databases.
    long schema;
    for (int index = 0; (schema = routines.schemaName(handle, index)) != 0; index++) {
      last = schema;
    }
    long name = Native.string(last).startsWith("vacuum_") ? routines.fileName(handle, last) : 0;
    return name == 0 || Native.string(name).isEmpty()
        ? Optional.empty()
        : Optional.of(
            new VacuumTarget(name, Native.string(name), routines.parameters(name).keySet()));
  }

  /** Whether TEMP, or another database with no name, has outgrown its cache and opened a file. */
  public boolean hasTemporaryFile() {
    long schema;
    for (int index = 0; (schema = routines.schemaName(handle, index)) != 0; index++) {
      long name = routines.fileName(handle, schema);
      if (name != 0 && Native.string(name).isEmpty()) {
        long file = routines.fileControl(handle, schema, FILE_POINTER, 0);
        if (file != 0 && Native.getLong(file) != 0) {
          return true;
        }
      }
    }
    return false;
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
