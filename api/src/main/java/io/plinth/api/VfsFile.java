package io.plinth.api;

import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * An open file. Thread-safe: calls from several threads may overlap, though never a write with
 * another access to the same bytes whose result matters.
 *
 * <p>A completed write or truncation is seen at once by every reader that holds the database's
 * lock. Until {@link #sync} returns, a power cut may lose, reorder or tear it.
 */
public interface VfsFile extends AutoCloseable {
  /**
   * Fills a buffer from a position.
   *
   * @return the number of bytes that the file had there, which is short only at its end. The rest
   *     of the buffer is zeroed.
   */
  int read(long position, MemorySegment into) throws StorageException;

  /**
   * Reads bytes that the caller expects to exist and to read again. It is like {@link #read}, but a
   * VFS may serve it from a mapping. There, the count may include zeros just past the end of a file
   * that has shrunk.
   */
  default int fetch(long position, MemorySegment into) throws StorageException {
    return read(position, into);
  }

  /**
   * Writes the whole buffer, growing the file if need be; a gap reads as zeros. Callers gather
   * neighbouring pages into one buffer, so it may be megabytes long. After a failure any part of it
   * may have been written.
   *
   * @throws StorageException {@code FULL}, if space or quota ran out
   */
  void write(long position, MemorySegment from) throws StorageException;

  /** The length in bytes. */
  long size() throws StorageException;

  /** Sets the length, cutting the file or extending it with zeros. */
  void truncate(long size) throws StorageException;

  /**
   * Makes the content and length durable, as written so far through any handle. After a failure,
   * writes since the last good sync may never become durable, whatever later syncs return, unless
   * they are written again.
   */
  void sync() throws StorageException;

  /** Tells whether the path this file was opened by has since been deleted, renamed or replaced. */
  boolean moved() throws StorageException;

  /**
   * A text that stays the same for as long as this file exists, and that no later file of its path
   * gets. After a swap, it keeps old connections off another database that has taken the name. A
   * VFS whose paths are the operating system's needs none.
   */
  default Optional<String> identity() {
    return Optional.empty();
  }

  /**
   * By how many bytes the file could grow, if the VFS can tell and syncs faster after an overwrite
   * than after an append. A log then writes zeros ahead, where there is plenty of room.
   */
  default OptionalLong freeSpace() {
    return OptionalLong.empty();
  }

  /** This handle's byte-range locks, if the VFS has them. */
  default Optional<RangeLocks> locks() {
    return Optional.empty();
  }

  /**
   * A way to share this file's bytes with other processes, if the VFS has one. Only an {@code
   * INDEX} is mapped, but the {@code DATABASE} is asked first, and must answer alike.
   */
  default Optional<SharedMemory> sharedMemory() {
    return Optional.empty();
  }

  /** Releases the handle with its locks and mappings. Does not sync. */
  @Override
  void close() throws StorageException;
}
