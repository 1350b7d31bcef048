package io.plinth.asyncio.internal;

import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.asyncio.internal.Operation.Create;
import io.plinth.asyncio.internal.Operation.Delete;
import io.plinth.asyncio.internal.Operation.Sync;
import io.plinth.asyncio.internal.Operation.SyncDirectory;
import io.plinth.asyncio.internal.Operation.Truncate;
import io.plinth.asyncio.internal.Operation.Write;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Makes the background writer's calls on the base, in order. Neighbouring writes are joined into
 * one.
 */
final class Output {
  private static final int GATHER_BYTES = 256 << 10;

  private interface Change {
    void make(VfsFile file) throws StorageException;
  }

  private final Volume base;
  private final Backlog backlog;
  private final MemorySegment gathered = MemorySegment.ofArray(new byte[GATHER_BYTES]);
  private @Nullable Handle target;
  private long start;
  private long length;

  Output(Volume base, Backlog backlog) {
    this.base = base;
    this.backlog = backlog;
  }

  /** Carries out whatever was gathered, and then one operation. */
  void apply(Operation operation) throws StorageException {
    emit();
    switch (operation) {
      case Write write -> change(write.handle(), f -> f.write(write.position(), write.data()));
      case Truncate truncate -> change(truncate.handle(), f -> f.truncate(truncate.size()));
      case Sync sync -> change(sync.handle(), VfsFile::sync);
      case Create(Handle handle, String like) -> {
        backlog.pace();
        handle.created(base.open(handle.inode().path(), handle.kind(), OpenMode.CREATE, like));
      }
      case Delete(Inode inode) -> {
        backlog.pace();
        synchronized (backlog) {
          inode.closeUnused();
        }
        base.delete(inode.path());
      }
      case SyncDirectory(String path) -> {
        backlog.pace();
        base.syncDirectory(path);
      }
    }
  }

  void sync(Handle handle) throws StorageException {
    apply(new Sync(handle, false));
  }

  /** Writes no later than the next {@link #emit} or {@link #apply}. */
  void gather(Handle handle, long position, MemorySegment data) throws StorageException {
    long size = data.byteSize();
    if (!handle.equals(target) || position != start + length || length + size > GATHER_BYTES) {
      emit();
      if (size > GATHER_BYTES) {
        change(handle, file -> file.write(position, data));
        return;
      }
      target = handle;
      start = position;
    }
    gathered.asSlice(length).copyFrom(data);
    length += size;
  }

  void emit() throws StorageException {
    if (target != null) {
      change(target, file -> file.write(start, gathered.asSlice(0, length)));
      target = null;
      length = 0;
    }
  }

  private void change(Handle handle, Change change) throws StorageException {
    backlog.pace();
    VfsFile file = handle.base();
    if (file != null) {
      change.make(file);
    } else if (!deleted(handle.inode())) {
      throw new IllegalStateException(handle.inode().path() + " was closed with changes queued");
    }
  }

  private boolean deleted(Inode inode) {
    synchronized (backlog) {
      return inode.deleted();
    }
  }
}
