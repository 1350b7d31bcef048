package io.plinth.api;

import java.lang.foreign.MemorySegment;

/** Maps a file so that all processes that map it see the same memory. Thread-safe. */
@FunctionalInterface
public interface SharedMemory {
  /**
   * Maps a range that lies within the file, at an offset that is a multiple of 32 KiB. The result
   * is native memory aligned to 8 bytes, any thread may use it, and it is read-only if the file is.
   * It lives until the file is closed; the caller does not truncate the file in that time.
   */
  MemorySegment map(long offset, int length) throws StorageException;
}
