package io.plinth.asyncio.internal;

import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** A change that has been accepted and is yet to be made on the base. */
sealed interface Operation {
  /** About what an operation's bookkeeping takes, so that those without data are bounded too. */
  long OVERHEAD = 128;

  /** The file that it changes, if any. */
  @Nullable Inode inode();

  /** What it counts towards the queue's limit, in bytes. */
  default long cost() {
    return OVERHEAD;
  }

  /** An operation on an open file. */
  sealed interface OnFile extends Operation {
    Handle handle();

    @Override
    default Inode inode() {
      return handle().inode();
    }
  }

  record Create(Handle handle, @Nullable String like) implements OnFile {}

  record Write(Handle handle, long position, MemorySegment data, long sizeBefore)
      implements OnFile {
    long end() {
      return position + data.byteSize();
    }

    @Override
    public long cost() {
      return OVERHEAD + data.byteSize();
    }
  }

  record Truncate(Handle handle, long size, long sizeBefore) implements OnFile {}

  /**
   * A sync.
   *
   * @param coversHeader whether it is the first since a write at offset 0
   */
  record Sync(Handle handle, boolean coversHeader) implements OnFile {}

  record Delete(Inode inode) implements Operation {}

  record SyncDirectory(String path) implements Operation {
    @Override
    public @Nullable Inode inode() {
      return null;
    }
  }
}
