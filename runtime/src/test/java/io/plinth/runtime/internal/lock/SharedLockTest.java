package io.plinth.runtime.internal.lock;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class SharedLockTest {
  private final List<Boolean> unsureWhileUnlocking = new ArrayList<>();
  private final SharedLock sharedLock = new SharedLock(new ProcessLock());
  private final SharedLock.SessionLock session = sharedLock.new SessionLock();
  private boolean failing;

  /** Another connection reads the flag without the monitor, and has the files reopened for it. */
  @Test
  void isNotUnsureWhileAnUnlockIsUnderWay() throws StorageException {
    assertThat(session.lock(LockLevel.SHARED)).isTrue();
    session.unlock(LockLevel.NONE);
    assertThat(unsureWhileUnlocking).containsExactly(false);
  }

  @Test
  void isUnsureAfterAFailedUnlockUntilOneSucceeds() throws StorageException {
    assertThat(session.lock(LockLevel.SHARED)).isTrue();
    failing = true;
    assertThatThrownBy(() -> session.unlock(LockLevel.NONE)).hasMessage("stuck");
    assertThat(sharedLock.unsure()).isTrue();

    failing = false;
    session.unlock(LockLevel.NONE);
    assertThat(sharedLock.unsure()).isFalse();
  }

  private final class ProcessLock implements DatabaseLock {
    private LockLevel level = LockLevel.NONE;

    @Override
    public boolean lock(LockLevel wanted) {
      level = wanted;
      return true;
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      level = wanted;
      unsureWhileUnlocking.add(sharedLock.unsure());
      if (failing) {
        throw new StorageException(ResultCode.IOERR_UNLOCK, "stuck");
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
      return Sharing.CONCURRENT;
    }
  }
}
