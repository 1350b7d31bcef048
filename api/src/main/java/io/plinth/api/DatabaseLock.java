package io.plinth.api;

/**
 * One holder's lock on a database. No call waits. Calls may come from any thread, but never two at
 * once. A lock may exclude more than its level asks, even at {@code NONE}, but never less, unless
 * its {@link #sharing} is {@code UNGUARDED}.
 */
public interface DatabaseLock extends AutoCloseable {
  /** How a lock treats other processes. A journal chooses its protocol by this. */
  enum Sharing {
    /** As the levels say: readers in several processes coexist. */
    CONCURRENT,
    /** Any level from {@code SHARED} up keeps all other processes out. */
    ONE_PROCESS,
    /** Other processes are neither seen nor kept out. */
    UNGUARDED
  }

  /**
   * Tries to raise the level. The legal steps are {@code NONE} to {@code SHARED}, {@code SHARED} to
   * {@code RESERVED}, and {@code SHARED} or above to {@code EXCLUSIVE}. Asking for a level that is
   * already held succeeds.
   *
   * <p>A refused step from {@code RESERVED} to {@code EXCLUSIVE} may leave {@code PENDING}; other
   * refusals change nothing. The step from {@code SHARED} to {@code EXCLUSIVE} does not pass
   * through {@code RESERVED}, which would tell others that a hot journal has a live owner. After an
   * exception, {@link #unlock} to {@code NONE} releases whatever was taken.
   *
   * @return false if another holder is in the way
   * @throws IllegalStateException for an illegal step
   */
  boolean lock(LockLevel level) throws StorageException;

  /**
   * Lowers the level to {@code SHARED} or {@code NONE}; does nothing if it is that low. After a
   * failure the call can be repeated.
   */
  void unlock(LockLevel level) throws StorageException;

  /** The level held. */
  LockLevel level();

  /**
   * Tells whether another holder took {@code RESERVED} and still has it. The caller holds {@code
   * SHARED}, and keeps what it holds.
   */
  boolean reservedElsewhere() throws StorageException;

  /** How this lock treats other processes. It never changes. */
  Sharing sharing();

  /** Says what is in the way when {@link #lock} returns false, for an error message. */
  default String obstacle() {
    return "another process holds a lock on it";
  }

  /** Releases everything. The file is still open. */
  @Override
  default void close() throws StorageException {
    unlock(LockLevel.NONE);
  }
}
