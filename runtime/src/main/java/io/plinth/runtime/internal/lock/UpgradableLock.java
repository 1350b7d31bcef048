package io.plinth.runtime.internal.lock;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;
import org.jspecify.annotations.Nullable;

/**
 * The lock of a file that was opened read-only. Write locks need a writable handle, so when a
 * writer comes, a lock on such a handle takes over. Other processes never see a gap between the
 * two.
 */
public final class UpgradableLock implements DatabaseLock {
  private final DatabaseLock reading;
  private volatile @Nullable DatabaseLock writing;
  private volatile DatabaseLock current;

  /** Starts with the lock on the read-only handle. */
  public UpgradableLock(DatabaseLock reading) {
    this.reading = reading;
    this.current = reading;
  }

  /** Supplies the lock on the writable handle. It takes over when the level is next raised. */
  public void upgradeTo(DatabaseLock successor) {
    writing = successor;
  }

  @Override
  public boolean lock(LockLevel wanted) throws StorageException {
    DatabaseLock successor = writing;
    if (successor != null && current.equals(reading) && !reading.level().atLeast(wanted)) {
      // Only another process that is about to write refuses this, and it would refuse us anyway.
      if (reading.level() == LockLevel.SHARED && !successor.lock(LockLevel.SHARED)) {
        return false;
      }
      current = successor;
      reading.unlock(LockLevel.NONE);
    }
    return current.lock(wanted);
  }

  @Override
  public void unlock(LockLevel wanted) throws StorageException {
    current.unlock(wanted);
    DatabaseLock successor = writing;
    if (successor != null) {
      // After a failure half way through the change, the other lock may hold something too.
      (current.equals(reading) ? successor : reading).unlock(LockLevel.NONE);
    }
  }

  @Override
  public LockLevel level() {
    return current.level();
  }

  @Override
  public boolean reservedElsewhere() throws StorageException {
    return current.reservedElsewhere();
  }

  @Override
  public Sharing sharing() {
    return current.sharing();
  }

  @Override
  public String obstacle() {
    return current.obstacle();
  }

  @Override
  public void close() throws StorageException {
    try (DatabaseLock _ = writing) {
      reading.close();
    }
  }
}
