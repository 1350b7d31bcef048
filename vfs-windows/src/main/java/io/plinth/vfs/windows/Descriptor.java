package io.plinth.vfs.windows;

import java.io.Closeable;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * One of the system's handles on a file. Thread-safe. An interrupt neither ends a call nor closes
 * the file.
 */
interface Descriptor extends Closeable {
  /** Returns the number of bytes read, which is short only at the end of the file. */
  int read(long position, MemorySegment into) throws IOException;

  void write(long position, MemorySegment from) throws IOException;

  long size() throws IOException;

  /** Cuts a longer file to this size. */
  void shrink(long size) throws IOException;

  void sync() throws IOException;

  /** Returns what releases the lock, or null if another lock is in the way. */
  @Nullable Closeable tryLock(long offset, long length, boolean shared) throws IOException;

  /** Maps a range until the arena is closed. */
  MemorySegment map(long offset, int length, boolean writable, Arena arena) throws IOException;
}
