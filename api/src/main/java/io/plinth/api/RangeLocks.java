package io.plinth.api;

import java.util.OptionalLong;

/**
 * Locks on byte ranges of a file, which need not lie within it. They belong to one {@link VfsFile}
 * and conflict with those of every other handle, in this process or another. No call waits.
 * Thread-safe.
 *
 * <p>Where the file system turns out not to lock, throw {@link
 * StorageException#lockingUnsupported}.
 */
public interface RangeLocks {
  /** How a range is held. */
  enum Hold {
    /** Not at all. */
    NONE,
    /** By any number of readers. */
    SHARED,
    /** By one writer. It needs a file that is open for writing. */
    EXCLUSIVE
  }

  /**
   * Tries to lock a range as {@code SHARED} or {@code EXCLUSIVE}. The range overlaps none that this
   * handle holds, unless it is exactly such a range and this handle {@link #converts}.
   *
   * @return false, with nothing changed, if another handle is in the way
   */
  boolean tryLock(long offset, long length, Hold hold) throws StorageException;

  /** Releases exactly a range that was locked. */
  void unlock(long offset, long length) throws StorageException;

  /**
   * Tells how other handles hold a byte. This one's locks are untouched. If it holds the byte too,
   * the answer may be its own hold.
   */
  Hold probe(long offset) throws StorageException;

  /** The id of a process that holds a lock within a range, if the system tells. For messages. */
  default OptionalLong holder(long offset, long length) {
    return OptionalLong.empty();
  }

  /** Tells whether a held range can change its hold atomically, as on POSIX but not on Windows. */
  boolean converts();
}
