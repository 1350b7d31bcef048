package io.plinth.runtime.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LadderTest {
  private final List<Boolean> unsureWhileUnlocking = new ArrayList<>();
  private final Ladder ladder = new Ladder(new ProcessLock());
  private final Ladder.Rung rung = ladder.new Rung();
  private boolean failing;

  /** Another connection reads the flag without the monitor, and has the files reopened for it. */
  @Test
  void anUnlockThatIsUnderWayIsNoReasonForDoubt() throws StorageException {
    assertThat(rung.lock(LockLevel.SHARED)).isTrue();
    rung.unlock(LockLevel.NONE);
    assertThat(unsureWhileUnlocking).containsExactly(false);
  }

  @Test
  void anUnlockThatFailedIsUntilOneSucceeds() throws StorageException {
    assertThat(rung.lock(LockLevel.SHARED)).isTrue();
    failing = true;
    assertThatThrownBy(() -> rung.unlock(LockLevel.NONE)).hasMessage("stuck");
    assertThat(ladder.unsure()).isTrue();

    failing = false;
    rung.unlock(LockLevel.NONE);
    assertThat(ladder.unsure()).isFalse();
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
      unsureWhileUnlocking.add(ladder.unsure());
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
