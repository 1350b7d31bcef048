package io.plinth.api;

import java.util.Map;

/** A way to commit atomically and to recover, selected by {@code ?journal=} or by the file. */
public interface Journal extends Provider {
  /** The two kinds of database file, which header bytes 18 and 19 tell apart. */
  enum Format {
    /** Both bytes are 1, and a {@code -journal} file may hold an unfinished transaction. */
    ROLLBACK,
    /** Both bytes are 2, and a {@code -wal} file may hold commits. */
    WAL
  }

  /** The kind of file that this journal serves. */
  Format format();

  /**
   * Starts serving a database, while the runtime holds {@code SHARED} on it. A {@code WAL} store
   * keeps {@link Storage#lock} at {@code SHARED} or above until it is closed, so that nobody
   * converts the file under it.
   *
   * @throws StorageException {@code BUSY}, if another process is in the way for now
   */
  Store open(Storage storage) throws StorageException;

  /**
   * Describes this journal's side files without changing, creating or locking anything. The
   * standard facts are {@code hot_journal} (0 or 1), {@code log_frames} (committed), {@code
   * frames_not_checkpointed} and {@code foreign_log} (1 if the log cannot be this file's).
   */
  default Map<String, Long> inspect(Volume volume, String path) throws StorageException {
    return Map.of();
  }
}
