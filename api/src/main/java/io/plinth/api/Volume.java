package io.plinth.api;

import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The files of one database, as one VFS sees them. Thread-safe. Every path but the argument of
 * {@link #resolve} is a resolved one, perhaps with a suffix such as {@code -wal}.
 */
public interface Volume extends AutoCloseable {
  /**
   * Returns the one absolute spelling of a path, with symbolic links followed, so that side files
   * lie beside the real file. The file need not exist. Resolving a result changes nothing.
   */
  String resolve(String path) throws StorageException;

  /**
   * Opens a file. The creation of a file is durable only after {@link #syncDirectory}.
   *
   * @param like a file whose permissions and owner a newly created file takes, where the system has
   *     such things
   * @throws StorageException {@code READONLY}, if the mode asks for writing and only permissions or
   *     a read-only medium stand in the way; otherwise {@code CANTOPEN}
   */
  VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException;

  /** Tells whether a file or directory exists. Not being able to find out is an error. */
  boolean exists(String path) throws StorageException;

  /**
   * Deletes a file that the caller does not have open; a missing file is no error. It may fail if
   * the file is open elsewhere, which may be through this volume. The deletion is durable only
   * after {@link #syncDirectory}.
   */
  void delete(String path) throws StorageException;

  /** Makes every creation and deletion so far in the directory that holds this file durable. */
  void syncDirectory(String path) throws StorageException;

  /** Atomically creates a directory, for use as a lock. Returns false if the name is taken. */
  boolean createDirectory(String path) throws StorageException;

  /** Deletes an empty directory at once; a missing one is no error. */
  void deleteDirectory(String path) throws StorageException;

  /**
   * Returns this VFS's own lock for a database file, which is used when the URI names no {@code
   * lock=}. The default is SQLite's byte-range protocol.
   *
   * @param file a wrapper around the one that {@link #open} returned, so do not cast it
   */
  default DatabaseLock lock(String path, VfsFile file) throws StorageException {
    return ByteRangeLock.on(path, file);
  }

  /**
   * Returns what the stack uses in place of the chosen lock. A VFS that defers writes returns a
   * lock that defers its release until they are done. Closing the result closes the argument.
   */
  default DatabaseLock guard(DatabaseLock lock) {
    return lock;
  }

  /**
   * Returns a store that serves the database in place of any journal, if this VFS has snapshots of
   * its own. It is asked for once, and the runtime closes it.
   */
  default Optional<Store> store() {
    return Optional.empty();
  }

  /**
   * Waits until all deferred work, syncs included, has been carried out. The runtime calls this
   * where an order must hold across several volumes.
   */
  default void flush() throws StorageException {}

  /**
   * Answers {@code PRAGMA name} or {@code PRAGMA name=value}, or returns empty if the name is not
   * this VFS's. If the name is also one of the provider's {@linkplain Provider#parameters
   * parameters}, a value set here is passed to the mount that follows a hot swap.
   */
  default Optional<String> control(String name, @Nullable String value) throws StorageException {
    return Optional.empty();
  }

  /** Current measurements by name. The runtime publishes {@code queue_depth}, in bytes. */
  default Map<String, Long> gauges() {
    return Map.of();
  }

  /** Finishes deferred work and releases the volume. Its files and locks are closed first. */
  @Override
  default void close() throws StorageException {}
}
