package io.plinth.vfs.unix;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockService;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.osgi.service.component.annotations.Component;

/** {@code lock=dotfile}: a {@code .lock} directory, as stock's {@code unix-dotfile} makes. */
@Component(service = LockService.class, property = "plinth.name=dotfile")
public final class DotfileLocking implements LockService {
  /** Creates the provider. */
  public DotfileLocking() {}

  @Override
  public String name() {
    return "dotfile";
  }

  @Override
  public DatabaseLock open(Volume volume, String path, VfsFile file, boolean writable) {
    return new Dotfile(volume, path + ".lock");
  }

  private static final class Dotfile extends WholeFileLock {
    private final Volume volume;
    private final String directory;
    private boolean held;

    Dotfile(Volume volume, String directory) {
      this.volume = volume;
      this.directory = directory;
    }

    @Override
    boolean acquire() throws StorageException {
      held = held || volume.createDirectory(directory);
      return held;
    }

    @Override
    void idle() throws StorageException {
      if (held) {
        volume.deleteDirectory(directory);
        held = false;
      }
    }

    @Override
    public String obstacle() {
      return directory
          + " exists. If no process is using the database, a crash left it there: remove it";
    }
  }
}
