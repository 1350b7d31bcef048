package io.plinth.jdbc.engine;

import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;

/** What stands behind one of the engine's {@code sqlite3_file}s. */
public interface EngineFile {
  /** Fills a buffer, with zeros past the end. */
  void read(long position, MemorySegment into) throws StorageException;

  /** Writes a whole buffer. */
  void write(long position, MemorySegment from) throws StorageException;

  /** Shrinks the file. */
  void truncate(long size) throws StorageException;

  /** The length in bytes. */
  long size() throws StorageException;

  /** Closes the file. */
  void close() throws StorageException;

  /** Takes what another method threw, and returns the result code for the engine. Never throws. */
  int fail(Throwable failure);
}
