package io.plinth.jdbc.engine;

import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;

/** A temporary file, plain or encrypted, in which the driver keeps pages. */
public interface PageStore {
  /** Reads a page that has been written. */
  void read(long position, MemorySegment page) throws StorageException;

  /** Writes a page. */
  void write(long position, MemorySegment page) throws StorageException;

  /** Closes and removes the file. */
  void close();
}
