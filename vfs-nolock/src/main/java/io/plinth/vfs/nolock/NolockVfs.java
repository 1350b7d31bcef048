package io.plinth.vfs.nolock;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.osgi.service.component.annotations.Component;

/** {@code vfs=nolock}: another VFS with its locks and mappings taken away. */
@Component(service = Vfs.class, property = "plinth.name=nolock")
public final class NolockVfs implements Vfs {
  /** Creates the provider. */
  public NolockVfs() {}

  @Override
  public String name() {
    return "nolock";
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    return new ForwardingVolume(mount.base()) {
      @Override
      public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
          throws StorageException {
        return new PlainFile(super.open(path, kind, mode, like));
      }

      @Override
      public DatabaseLock lock(String path, VfsFile file) {
        return new NoLock();
      }
    };
  }

  private static final class PlainFile extends ForwardingFile {
    PlainFile(VfsFile base) {
      super(base);
    }

    @Override
    public int fetch(long position, MemorySegment into) throws StorageException {
      return read(position, into);
    }

    @Override
    public Optional<RangeLocks> locks() {
      return Optional.empty();
    }

    @Override
    public Optional<SharedMemory> sharedMemory() {
      return Optional.empty();
    }
  }
}
