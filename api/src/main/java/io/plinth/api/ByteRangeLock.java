package io.plinth.api;

import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.RangeLocks.Hold;
import java.util.Arrays;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * SQLite's lock ladder on the bytes from offset 2<sup>30</sup>, compatible with stock SQLite. It
 * follows stock's POSIX sequence where ranges convert in place, and its Windows sequence where not.
 */
public final class ByteRangeLock implements DatabaseLock {
  private static final long PENDING_BYTE = 1L << 30;
  private static final long RESERVED_BYTE = PENDING_BYTE + 1;
  private static final long READERS = PENDING_BYTE + 2;
  private static final long READERS_LENGTH = 510;

  private final String path;
  private final RangeLocks ranges;

  // Each range is tracked apart from the level, so that a failure half way leaks none of them.
  private boolean pending;
  private boolean reserved;

  /**
   * The readers' range, in two halves where it must be let go to be converted. One half then keeps
   * other writers out while the other changes, for they need all of it.
   */
  private final Hold[] readers;

  private LockLevel level = LockLevel.NONE;

  private ByteRangeLock(String path, RangeLocks ranges) {
    this.path = path;
    this.ranges = ranges;
    this.readers = new Hold[ranges.converts() ? 1 : 2];
    Arrays.fill(readers, Hold.NONE);
  }

  /**
   * Returns a lock on a file's byte ranges.
   *
   * @throws StorageException {@code CANTOPEN}, if the file has no {@link RangeLocks}
   */
  public static DatabaseLock on(String path, VfsFile file) throws StorageException {
    Optional<RangeLocks> ranges = file.locks();
    if (ranges.isEmpty()) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot lock "
              + path
              + ": the lock needs byte ranges, and this VFS has none."
              + " Choose another vfs=, or lock=dotfile.");
    }
    return new ByteRangeLock(path, ranges.get());
  }

  @Override
  public boolean lock(LockLevel wanted) throws StorageException {
    if (level.atLeast(wanted)) {
      return true;
    }
    level.checkStepTo(wanted);
    boolean taken =
        switch (wanted) {
          case SHARED -> takeShared();
          case RESERVED -> takeReserved();
          default -> takeExclusive();
        };
    if (taken) {
      level = wanted;
    }
    return taken;
  }

  /** Passing through the pending byte is what keeps new readers out while a writer waits. */
  private boolean takeShared() throws StorageException {
    unlock(LockLevel.NONE);
    if (!takePending(Hold.SHARED)) {
      return false;
    }
    boolean taken = holdReaders(Hold.SHARED);
    if (!taken) {
      releaseReaders();
    }
    releasePending();
    return taken;
  }

  private boolean takeReserved() throws StorageException {
    reserved = ranges.tryLock(RESERVED_BYTE, 1, Hold.EXCLUSIVE);
    return reserved;
  }

  private boolean takeExclusive() throws StorageException {
    // Recovery and the last close do not wait for readers, so they need not keep new ones out.
    if ((reserved || !ranges.converts()) && !takePending(Hold.EXCLUSIVE)) {
      return false;
    }
    if (reserved) {
      level = LockLevel.PENDING;
    }
    if (holdReaders(Hold.EXCLUSIVE)) {
      return true;
    }
    keepReading();
    if (!reserved) {
      releasePending();
    }
    return false;
  }

  private boolean takePending(Hold hold) throws StorageException {
    pending = pending || ranges.tryLock(PENDING_BYTE, 1, hold);
    return pending;
  }

  private void releasePending() throws StorageException {
    if (pending) {
      ranges.unlock(PENDING_BYTE, 1);
      pending = false;
    }
  }

  private boolean holdReaders(Hold hold) throws StorageException {
    return hold(0, hold) && hold(readers.length - 1, hold);
  }

  private boolean hold(int part, Hold hold) throws StorageException {
    if (readers[part] == hold) {
      return true;
    }
    if (!ranges.converts()) {
      release(part);
    }
    long length = READERS_LENGTH / readers.length;
    boolean taken = ranges.tryLock(READERS + part * length, length, hold);
    if (taken) {
      readers[part] = hold;
    }
    return taken;
  }

  /** Last half first: if the way up stopped there, it is the one that is not held. */
  private void keepReading() throws StorageException {
    if (!hold(readers.length - 1, Hold.SHARED) || !hold(0, Hold.SHARED)) {
      throw new StorageException(
          ResultCode.IOERR_LOCK,
          "lost the read lock on " + path + ": another process ignores SQLite's lock protocol");
    }
  }

  private void releaseReaders() throws StorageException {
    for (int part = 0; part < readers.length; part++) {
      release(part);
    }
  }

  private void release(int part) throws StorageException {
    long length = READERS_LENGTH / readers.length;
    if (readers[part] != Hold.NONE) {
      ranges.unlock(READERS + part * length, length);
      readers[part] = Hold.NONE;
    }
  }

  @Override
  public void unlock(LockLevel wanted) throws StorageException {
    if (wanted.atLeast(LockLevel.RESERVED)) {
      throw new IllegalStateException("cannot unlock " + path + " to " + wanted);
    }
    // The level drops first: after a failure it must not claim more than is certainly held.
    if (level.atLeast(wanted)) {
      level = wanted;
    }
    if (level == LockLevel.SHARED) {
      keepReading();
    } else {
      releaseReaders();
    }
    if (reserved) {
      ranges.unlock(RESERVED_BYTE, 1);
      reserved = false;
    }
    releasePending();
  }

  @Override
  public LockLevel level() {
    return level;
  }

  @Override
  public boolean reservedElsewhere() throws StorageException {
    return !reserved && ranges.probe(RESERVED_BYTE) == Hold.EXCLUSIVE;
  }

  @Override
  public String obstacle() {
    // A writer's byte first. Its readers matter only to one who is about to commit.
    OptionalLong process = ranges.holder(PENDING_BYTE, 2);
    if (process.isEmpty() && (reserved || level == LockLevel.NONE)) {
      process = ranges.holder(READERS, READERS_LENGTH);
    }
    return process.isPresent()
        ? "another process holds a lock on it (process " + process.getAsLong() + ")"
        : DatabaseLock.super.obstacle();
  }

  @Override
  public Sharing sharing() {
    return Sharing.CONCURRENT;
  }
}
