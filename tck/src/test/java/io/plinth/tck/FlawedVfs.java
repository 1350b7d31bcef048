package io.plinth.tck;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.Mount;
import io.plinth.api.OpenMode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;

/** A wrapping VFS with one flaw. */
record FlawedVfs(FlawedVfs.Flaw flaw) implements Vfs {
  enum Flaw {
    SHORT_READ_LEAVES_THE_BUFFER,
    OFFSETS_WRAP,
    TRUNCATE_NEVER_EXTENDS,
    SKIPS_SYNC,
    SYNCS_ONLY_ITS_OWN_WRITES,
    SYNCS_ONLY_DATABASES,
    HIDES_A_FAILED_SYNC,
    NEVER_MOVED,
    CLEARS_THE_INTERRUPT,
    CREATE_NEW_OPENS_ANYTHING,
    MAPS_A_COPY,
    LEAKS_HANDLES
  }

  @Override
  public String name() {
    return "flawed";
  }

  @Override
  public Volume mount(Mount mount) throws StorageException {
    return new ForwardingVolume(mount.base()) {
      @Override
      public VfsFile open(String path, FileKind kind, OpenMode mode, String like)
          throws StorageException {
        boolean lax = flaw == Flaw.CREATE_NEW_OPENS_ANYTHING && mode == OpenMode.CREATE_NEW;
        return new File(flaw, kind, super.open(path, kind, lax ? OpenMode.CREATE : mode, like));
      }
    };
  }

  private static final class File extends ForwardingFile {
    private final Flaw flaw;
    private final FileKind kind;
    private boolean written;

    File(Flaw flaw, FileKind kind, VfsFile base) {
      super(base);
      this.kind = kind;
      this.flaw = flaw;
    }

    @Override
    public int read(long position, MemorySegment into) throws StorageException {
      long present = Math.clamp(size() - position, 0, into.byteSize());
      return super.read(
          position, flaw == Flaw.SHORT_READ_LEAVES_THE_BUFFER ? into.asSlice(0, present) : into);
    }

    @Override
    public void write(long position, MemorySegment from) throws StorageException {
      written = true;
      super.write(flaw == Flaw.OFFSETS_WRAP ? (int) position : position, from);
    }

    @Override
    public void truncate(long size) throws StorageException {
      super.truncate(flaw == Flaw.TRUNCATE_NEVER_EXTENDS ? Math.min(size, size()) : size);
    }

    @Override
    public void sync() throws StorageException {
      if (flaw == Flaw.CLEARS_THE_INTERRUPT) {
        boolean _ = Thread.interrupted();
      }
      if (flaw == Flaw.SKIPS_SYNC
          || (flaw == Flaw.SYNCS_ONLY_ITS_OWN_WRITES && !written)
          || (flaw == Flaw.SYNCS_ONLY_DATABASES && kind != FileKind.DATABASE)) {
        return;
      }
      try {
        super.sync();
      } catch (StorageException e) {
        if (flaw != Flaw.HIDES_A_FAILED_SYNC) {
          throw e;
        }
      }
    }

    @Override
    public boolean moved() throws StorageException {
      return flaw != Flaw.NEVER_MOVED && super.moved();
    }

    @Override
    public Optional<SharedMemory> sharedMemory() {
      SharedMemory real = super.sharedMemory().orElseThrow();
      SharedMemory copying =
          (offset, length) -> Arena.ofAuto().allocate(length, 8).copyFrom(real.map(offset, length));
      return Optional.of(flaw == Flaw.MAPS_A_COPY ? copying : real);
    }

    @Override
    public void close() throws StorageException {
      if (flaw != Flaw.LEAKS_HANDLES) {
        super.close();
      }
    }
  }
}
