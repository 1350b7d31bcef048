package io.plinth.tck;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import org.jspecify.annotations.Nullable;

/** The volume of a {@link FaultyVfs}. */
final class FaultyVolume extends ForwardingVolume {
  private final FaultyVfs vfs;

  FaultyVolume(FaultyVfs vfs, Volume base) {
    super(base);
    this.vfs = vfs;
  }

  private static IoCall call(Operation operation, String path) {
    return new IoCall(operation, path, null, 0, 0);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    IoCall call = new IoCall(Operation.OPEN, path, kind, 0, 0);
    VfsFile file = vfs.query(call, () -> super.open(path, kind, mode, like), VfsFile::close);
    return new FaultyFile(vfs, file, path, kind);
  }

  @Override
  public boolean exists(String path) throws StorageException {
    return vfs.query(call(Operation.EXISTS, path), () -> super.exists(path));
  }

  @Override
  public void delete(String path) throws StorageException {
    vfs.act(call(Operation.DELETE, path), () -> super.delete(path));
  }

  @Override
  public void syncDirectory(String path) throws StorageException {
    vfs.act(call(Operation.SYNC_DIRECTORY, path), () -> super.syncDirectory(path));
  }

  @Override
  public boolean createDirectory(String path) throws StorageException {
    return vfs.query(call(Operation.CREATE_DIRECTORY, path), () -> super.createDirectory(path));
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    vfs.act(call(Operation.DELETE_DIRECTORY, path), () -> super.deleteDirectory(path));
  }
}
