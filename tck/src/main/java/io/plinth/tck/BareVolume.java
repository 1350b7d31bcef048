package io.plinth.tck;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A volume for one process: no range locks, no shared memory, and a lock that is always free. */
final class BareVolume extends ForwardingVolume {
  private final Sharing sharing;

  BareVolume(Volume base, Sharing sharing) {
    super(base);
    this.sharing = sharing;
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    return new ForwardingFile(super.open(path, kind, mode, like)) {
      @Override
      public Optional<RangeLocks> locks() {
        return Optional.empty();
      }

      @Override
      public Optional<SharedMemory> sharedMemory() {
        return Optional.empty();
      }
    };
  }

  @Override
  public DatabaseLock lock(String path, VfsFile file) {
    return new DatabaseLock() {
      private LockLevel level = LockLevel.NONE;

      @Override
      public boolean lock(LockLevel wanted) {
        level = level.atLeast(wanted) ? level : wanted;
        return true;
      }

      @Override
      public void unlock(LockLevel wanted) {
        level = level.atLeast(wanted) ? wanted : level;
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
        return sharing;
      }
    };
  }
}
