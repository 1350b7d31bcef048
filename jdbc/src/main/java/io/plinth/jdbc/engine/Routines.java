package io.plinth.jdbc.engine;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.MemorySegment;
import java.util.LinkedHashMap;
import java.util.Map;

/** The engine's public functions, through its {@code sqlite3_api_routines} table. */
final class Routines {
  private static final int DB_HANDLE = 49;
  private static final int FREE = 58;
  private static final int GET_AUTOCOMMIT = 60;
  private static final int LAST_INSERT_ROWID = 65;
  private static final int MALLOC = 68;
  private static final int FILE_CONTROL = 127;
  private static final int VFS_REGISTER = 142;
  private static final int VFS_UNREGISTER = 143;
  private static final int EXTENDED_ERRCODE = 166;
  private static final int STMT_STATUS = 170;
  private static final int DB_FILENAME = 180;
  private static final int URI_PARAMETER = 189;
  private static final int URI_KEY = 245;
  private static final int DATABASE_FILE_OBJECT = 251;
  private static final int TXN_STATE = 252;
  private static final int DB_NAME = 264;

  private static final int STMTSTATUS_REPREPARE = 5;
  private static final int STMTSTATUS_MEMUSED = 99;

  private final long[] functions;
  private final long defaultVfs;

  Routines(long table, long defaultVfs) {
    this.functions = Native.bytes(table, (DB_NAME + 1L) * Long.BYTES).toArray(JAVA_LONG);
    this.defaultVfs = defaultVfs;
  }

  /** The engine's own VFS, which keeps its temporary files. */
  long defaultVfs() {
    return defaultVfs;
  }

  private long call(int index, long a, long b) {
    return Native.call(functions[index], a, b, 0, 0, 0);
  }

  MemorySegment malloc(int size) {
    long address = call(MALLOC, size, 0);
    if (address == 0) {
      throw new OutOfMemoryError("the engine cannot allocate " + size + " bytes");
    }
    return Native.bytes(address, size);
  }

  void free(MemorySegment memory) {
    call(FREE, memory.address(), 0);
  }

  /** Returns a string for the engine to free. */
  long string(String text) {
    MemorySegment memory = malloc(text.getBytes(UTF_8).length + 1);
    memory.setString(0, text);
    return memory.address();
  }

  void register(long vfs) {
    call(VFS_REGISTER, vfs, 0);
  }

  void unregister(long vfs) {
    call(VFS_UNREGISTER, vfs, 0);
  }

  boolean autocommit(long connection) {
    return (int) call(GET_AUTOCOMMIT, connection, 0) != 0;
  }

  long connectionOf(long statement) {
    return call(DB_HANDLE, statement, 0);
  }

  int recompilations(long statement) {
    return (int) call(STMT_STATUS, statement, STMTSTATUS_REPREPARE);
  }

  int memoryOf(long statement) {
    return (int) call(STMT_STATUS, statement, STMTSTATUS_MEMUSED);
  }

  /** Returns the address of a schema's name, or 0 past the last. */
  long schemaName(long connection, int index) {
    return call(DB_NAME, connection, index);
  }

  /** Returns the address of the name that xOpen was given, or 0 for a schema that is not open. */
  long fileName(long connection, long schema) {
    return call(DB_FILENAME, connection, schema);
  }

  /** Takes 0 for the highest state of all schemas. */
  int transactionState(long connection, long schema) {
    return (int) call(TXN_STATE, connection, schema);
  }

  /**
   * Calls {@code sqlite3_file_control} with the address of a value, and returns that afterwards.
   */
  long fileControl(long connection, long schema, int operation, long value) {
    MemorySegment argument = malloc(8);
    try {
      Native.setLong(argument.address(), value);
      Native.call(functions[FILE_CONTROL], connection, schema, operation, argument.address(), 0);
      return Native.getLong(argument.address());
    } finally {
      free(argument);
    }
  }

  long lastInsertRowid(long connection) {
    return call(LAST_INSERT_ROWID, connection, 0);
  }

  int lastError(long connection) {
    return (int) call(EXTENDED_ERRCODE, connection, 0);
  }

  /** Returns the address of each URI parameter's value, for a name that xOpen was given. */
  Map<String, Long> parameters(long name) {
    Map<String, Long> parameters = new LinkedHashMap<>();
    long key;
    for (int i = 0; (key = call(URI_KEY, name, i)) != 0; i++) {
      parameters.put(Native.string(key), call(URI_PARAMETER, name, key));
    }
    return parameters;
  }

  /** Returns the database file whose journal has this name. */
  long databaseOf(long journalName) {
    return call(DATABASE_FILE_OBJECT, journalName, 0);
  }

  /** Calls a method of the engine's own VFS. */
  int callDefault(int method, long a, long b, long c, long d) {
    return (int) Native.call(Native.getLong(defaultVfs + method), defaultVfs, a, b, c, d);
  }
}
