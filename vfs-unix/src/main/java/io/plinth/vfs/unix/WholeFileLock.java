package io.plinth.vfs.unix;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;

/** A lock for which every level is the same to other processes: this one has the file or not. */
abstract class WholeFileLock implements DatabaseLock {
  private LockLevel level = LockLevel.NONE;

  /** Takes the file, if it is not held already. */
  abstract boolean acquire() throws StorageException;

  /** Called whenever no level is needed. */
  abstract void idle() throws StorageException;

  @Override
  public final boolean lock(LockLevel wanted) throws StorageException {
    if (level.atLeast(wanted)) {
      return true;
    }
    level.checkStepTo(wanted);
    if (!acquire()) {
      return false;
    }
    level = wanted;
    return true;
  }

  @Override
  public final void unlock(LockLevel wanted) throws StorageException {
    if (level.atLeast(wanted)) {
      level = wanted;
    }
    if (level == LockLevel.NONE) {
      idle();
    }
  }

  @Override
  public final LockLevel level() {
    return level;
  }

  @Override
  public final boolean reservedElsewhere() {
    return false;
  }

  @Override
  public final Sharing sharing() {
    return Sharing.ONE_PROCESS;
  }
}
