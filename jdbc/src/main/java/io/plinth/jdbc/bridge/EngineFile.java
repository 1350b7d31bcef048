package io.plinth.jdbc.bridge;

import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;

/** What stands behind one of the engine's {@code sqlite3_file}s. */
interface EngineFile {
  Link link();

  void read(long position, MemorySegment into) throws StorageException;

  void write(long position, MemorySegment from) throws StorageException;

  void truncate(long size) throws StorageException;

  long size() throws StorageException;

  void close() throws StorageException;
}
