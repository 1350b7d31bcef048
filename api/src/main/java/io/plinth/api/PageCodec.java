package io.plinth.api;

import java.lang.foreign.MemorySegment;

/**
 * Turns one connection's pages into their stored form and back, in place. Pages are numbered from
 * 1. Calls may come from any thread, but never two at once. It holds nothing that needs closing.
 *
 * <p>Unless the database is empty, the first page is decoded before any other is touched, and again
 * whenever it may have changed. So a codec can keep what it needs there, such as a salt.
 */
public interface PageCodec {
  /**
   * How many bytes at the end of every page belong to the codec, from 0 to 255. SQLite leaves them
   * alone. A database that reserves another number is refused.
   */
  int reservedBytes();

  /**
   * The size of every page, if the stored form hides the database's header. Stored bytes 24 to 39
   * of the first page must then change whenever the page does, for that is how a commit is noticed.
   * The default, 0, promises that the first 100 bytes are stored as they are.
   */
  default int pageSize() {
    return 0;
  }

  /**
   * Whether the content must never reach a disk in the clear. The driver then encrypts the
   * connection's temporary files, and makes no plain copy unless it is told to.
   */
  default boolean confidential() {
    return false;
  }

  /** Turns a page into its stored form. */
  void encode(long number, MemorySegment page) throws StorageException;

  /**
   * Turns a stored page back. Its reserved bytes may be left holding anything. After a failure so
   * may the whole buffer, but the codec still works.
   *
   * @throws StorageException {@code CORRUPT} or {@code IOERR_DATA}, with the path and the page's
   *     number, if the page is not as it was stored; {@code NOTADB}, if the key may be wrong
   */
  void decode(long number, MemorySegment page) throws StorageException;
}
