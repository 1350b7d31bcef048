package io.plinth.tck;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.LockService;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Collections;
import java.util.List;

/** The byte-range lock, with a flaw or none. */
record FlawedLocking(FlawedLocking.Flaw flaw) implements LockService {
  enum Flaw {
    NONE,
    SKIPS_RESERVED,
    ASKING_DROPS_THE_LOCK,
    NEVER_SEES_A_WRITER,
    RECOVERY_RESERVES,
    LEAKS_ON_CLOSE,
    ERROR_MEANS_BUSY,
    ALLOWS_ANY_STEP,
    CLAIMS_ONE_PROCESS
  }

  @Override
  public String name() {
    return "flawed";
  }

  @Override
  public DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable)
      throws StorageException {
    DatabaseLock real = ByteRangeLock.on(path, file);
    return flaw == Flaw.NONE ? real : new Lock(flaw, real);
  }

  private static final class Lock implements DatabaseLock {
    private final Flaw flaw;
    private final DatabaseLock real;
    private LockLevel claimed = LockLevel.NONE;

    Lock(Flaw flaw, DatabaseLock real) {
      this.flaw = flaw;
      this.real = real;
    }

    @Override
    public boolean lock(LockLevel level) throws StorageException {
      if (flaw == Flaw.SKIPS_RESERVED && level == LockLevel.RESERVED) {
        claimed = level;
        return true;
      }
      if (flaw == Flaw.ALLOWS_ANY_STEP) {
        real.lock(LockLevel.SHARED);
      } else if (flaw == Flaw.RECOVERY_RESERVES && level == LockLevel.EXCLUSIVE) {
        real.lock(LockLevel.RESERVED);
      }
      try {
        return real.lock(level);
      } catch (StorageException e) {
        if (flaw == Flaw.ERROR_MEANS_BUSY) {
          return false;
        }
        throw e;
      }
    }

    @Override
    public void unlock(LockLevel level) throws StorageException {
      claimed = LockLevel.NONE;
      real.unlock(level);
    }

    @Override
    public LockLevel level() {
      return Collections.max(List.of(claimed, real.level()));
    }

    @Override
    public boolean reservedElsewhere() throws StorageException {
      boolean answer = flaw != Flaw.NEVER_SEES_A_WRITER && real.reservedElsewhere();
      if (flaw == Flaw.ASKING_DROPS_THE_LOCK) {
        claimed = level();
        real.unlock(LockLevel.SHARED);
      }
      return answer;
    }

    @Override
    public Sharing sharing() {
      return flaw == Flaw.CLAIMS_ONE_PROCESS ? Sharing.ONE_PROCESS : real.sharing();
    }

    @Override
    public void close() throws StorageException {
      unlock(flaw == Flaw.LEAKS_ON_CLOSE ? LockLevel.SHARED : LockLevel.NONE);
    }
  }
}
