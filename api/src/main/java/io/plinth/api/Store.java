package io.plinth.api;

import java.util.Map;

/** A journal at work on one database, shared by all its connections in a runtime. Thread-safe. */
public interface Store extends AutoCloseable {
  /**
   * Returns a pager for one connection. A pager holds nothing between transactions, so it needs no
   * closing.
   *
   * @param lock the connection's lock, which conflicts with other pagers and other processes
   */
  Pager pager(DatabaseLock lock);

  /**
   * Tells whether another process may be waiting to write. While it may, a queue of writers here
   * leaves gaps for it.
   */
  default boolean contested() throws StorageException {
    return true;
  }

  /** Current measurements by name. The runtime publishes {@code log_size}, in bytes. */
  default Map<String, Long> gauges() {
    return Map.of();
  }

  /**
   * Stops serving; no transaction is open. If it can lock all other processes out, a log moves its
   * commits into the database and removes its files. It never removes them otherwise.
   */
  @Override
  void close() throws StorageException;

  /**
   * Takes the place of {@link #close()} when a log's last connection closes. Only here may a log
   * leave out its syncs, if that connection's settings say so.
   */
  default void closeLast(Settings settings) throws StorageException {
    close();
  }
}
