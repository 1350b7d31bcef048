package io.plinth.asyncio;

import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.Set;

/**
 * Controls the queues of the databases that are open on {@code vfs=async}. It is published as an
 * OSGi service and to {@link java.util.ServiceLoader}. Thread-safe.
 *
 * <p>A database is named by any spelling of its path. A call throws {@code ERROR} if that database
 * is not open on this VFS, or if a value is out of range. A setting lasts until the database is
 * closed or its modules are swapped.
 */
public interface AsyncControl {
  /**
   * When the background writer stops. A halt never blocks a caller: a flush, a full queue, a close
   * and the JVM's exit each have the queue written out all the same.
   */
  enum Halt {
    /** It keeps running. */
    NEVER,
    /** It stops once the queue is empty, and later operations stay queued. */
    IDLE,
    /** It stops after the operation in hand. */
    NOW
  }

  /** The resolved paths of the databases that are open on this VFS. */
  Set<String> databases();

  /**
   * Waits until everything queued so far has been carried out, syncs included.
   *
   * @throws StorageException the failure that stopped the background writer, if there was one
   */
  void flush(String database) throws StorageException;

  /** The number of bytes queued. It is 0 only if nothing is. */
  long depth(String database) throws StorageException;

  /** Sets the depth, at least 1, past which writers wait for the background writer. */
  void setLimit(String database, long bytes) throws StorageException;

  /** Sets a pause, of up to a minute in whole milliseconds, before each background operation. */
  void setDelay(String database, Duration delay) throws StorageException;

  /** Stops or restarts the background writer. */
  void setHalt(String database, Halt halt) throws StorageException;

  /**
   * Sets whether the file is locked against other processes. Turn it off only if no other process
   * opens the file.
   *
   * @throws StorageException {@code BUSY}, if locking stays off because another process has a lock
   */
  void setLocking(String database, boolean locking) throws StorageException;
}
