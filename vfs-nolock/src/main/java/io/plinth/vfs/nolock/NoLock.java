package io.plinth.vfs.nolock;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;

/** A lock that only remembers its level. */
final class NoLock implements DatabaseLock {
  private LockLevel level = LockLevel.NONE;

  @Override
  public boolean lock(LockLevel wanted) {
    if (!level.atLeast(wanted)) {
      level.checkStepTo(wanted);
      level = wanted;
    }
    return true;
  }

  @Override
  public void unlock(LockLevel wanted) {
    if (level.atLeast(wanted)) {
      level = wanted;
    }
  }

  @Override
  public LockLevel level() {
    return level;
  }

  @Override
  public boolean reservedElsewhere() {
    return false;
  }

  @Override
  public Sharing sharing() {
    return Sharing.UNGUARDED;
  }
}
