package io.plinth.tck;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.jspecify.annotations.Nullable;

/** A view of a simulated disk. It has no state of its own. */
final class SimulatedVolume implements Volume {
  private final SimulatedDisk disk;
  private final Namespace names;

  SimulatedVolume(SimulatedDisk disk) {
    this.disk = disk;
    this.names = disk.names();
  }

  @Override
  public String resolve(String path) {
    return Namespace.resolve(path);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    String name = resolve(path);
    synchronized (disk) {
      Inode inode = names.get(name);
      if (inode == null) {
        if (mode == OpenMode.READ || mode == OpenMode.WRITE) {
          throw cannotOpen(name, "no such file");
        }
        inode = Inode.file(name);
        names.set(name, inode);
      } else if (mode == OpenMode.CREATE_NEW) {
        throw cannotOpen(name, "it exists already");
      } else if (inode.isDirectory()) {
        throw cannotOpen(name, "it is a directory");
      }
      SimulatedFile file = new SimulatedFile(disk, name, inode, mode != OpenMode.READ);
      disk.handles().add(file);
      return file;
    }
  }

  @Override
  public boolean exists(String path) {
    synchronized (disk) {
      String name = resolve(path);
      String folder = name.endsWith("/") ? name : name + "/";
      return names.get(name) != null
          || names.all().keySet().stream().anyMatch(other -> other.startsWith(folder));
    }
  }

  @Override
  public void delete(String path) throws StorageException {
    remove(resolve(path), false);
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    remove(resolve(path), true);
  }

  private void remove(String path, boolean directory) throws StorageException {
    synchronized (disk) {
      Inode inode = names.get(path);
      if (inode == null) {
        return;
      }
      if (inode.isDirectory() != directory) {
        throw new StorageException(
            ResultCode.IOERR_DELETE,
            "cannot delete " + path + ": it is " + (directory ? "not " : "") + "a directory");
      }
      names.set(path, null);
    }
  }

  @Override
  public void syncDirectory(String path) {
    synchronized (disk) {
      names.syncDirectoryOf(resolve(path));
    }
  }

  @Override
  public boolean createDirectory(String path) {
    synchronized (disk) {
      if (exists(path)) {
        return false;
      }
      names.set(resolve(path), Inode.directory());
      return true;
    }
  }
}
