package io.plinth.vfs.unix;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.LockService;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.osgi.service.component.annotations.Component;

/** {@code lock=exclusive}: keeps other processes out for as long as the database is open. */
@Component(service = LockService.class, property = "plinth.name=exclusive")
public final class ExclusiveLocking implements LockService {
  /** Creates the provider. */
  public ExclusiveLocking() {}

  @Override
  public String name() {
    return "exclusive";
  }

  @Override
  public DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable)
      throws StorageException {
    if (!writable) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot open "
              + path
              + " with lock=exclusive: the file is read-only, and only a writer can keep others"
              + " out. Leave lock= out.");
    }
    Held lock = new Held(ByteRangeLock.on(path, file));
    // If another process is in the way now, the first transaction tries again and reports it.
    var _ = lock.acquire();
    return lock;
  }

  private static final class Held extends WholeFileLock {
    private final DatabaseLock bytes;

    Held(DatabaseLock bytes) {
      this.bytes = bytes;
    }

    @Override
    boolean acquire() throws StorageException {
      boolean taken = false;
      try {
        taken = bytes.lock(LockLevel.SHARED) && bytes.lock(LockLevel.EXCLUSIVE);
      } finally {
        if (!taken) {
          bytes.unlock(LockLevel.NONE);
        }
      }
      return taken;
    }

    @Override
    void idle() {}

    @Override
    public void close() throws StorageException {
      unlock(LockLevel.NONE);
      bytes.close();
    }
  }
}
