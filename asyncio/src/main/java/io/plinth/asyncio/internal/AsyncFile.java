package io.plinth.asyncio.internal;

import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.asyncio.internal.Operation.Sync;
import io.plinth.asyncio.internal.Operation.Truncate;
import io.plinth.asyncio.internal.Operation.Write;
import io.plinth.asyncio.internal.Overlay.Extent;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A file whose changes are queued. It offers no shared memory: a log's index there would show other
 * processes commits that are not in the log yet.
 */
final class AsyncFile implements VfsFile {
  private final Handle handle;
  private final Inode inode;
  private final boolean writable;
  private final Backlog backlog;
  private boolean closed;

  AsyncFile(Handle handle, boolean writable, Backlog backlog) {
    this.handle = handle;
    this.inode = handle.inode();
    this.writable = writable;
    this.backlog = backlog;
    handle.enter();
  }

  @Nullable VfsFile base() {
    return handle.base();
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    return read(position, into, false);
  }

  @Override
  public int fetch(long position, MemorySegment into) throws StorageException {
    return read(position, into, true);
  }

  private int read(long position, MemorySegment into, boolean fetch) throws StorageException {
    List<Extent> queued = null;
    long length = 0;
    long fresh = 0;
    synchronized (backlog) {
      backlog.check();
      if (inode.changed()) {
        length = Math.clamp(inode.size(handle) - position, 0, into.byteSize());
        fresh = Math.clamp(inode.overlay().staleFrom() - position, 0, length);
        queued = inode.overlay().within(position, position + length);
      }
    }
    if (queued == null) {
      return readBase(position, into, fetch);
    }
    // The writer may be at work on this range, but only on bytes that are replaced below.
    long covered = 0;
    for (Extent extent : queued) {
      covered += extent.end() - extent.start();
    }
    if (covered < into.byteSize()) {
      into.asSlice(fresh).fill((byte) 0);
    }
    if (covered < length && fresh > 0) {
      readBase(position, into.asSlice(0, fresh), fetch);
    }
    for (Extent extent : queued) {
      into.asSlice(extent.start() - position).copyFrom(extent.data());
    }
    return (int) length;
  }

  private int readBase(long position, MemorySegment into, boolean fetch) throws StorageException {
    VfsFile base = handle.base();
    if (base == null) {
      into.fill((byte) 0);
      return 0;
    }
    return fetch ? base.fetch(position, into) : base.read(position, into);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    requireWritable(ResultCode.IOERR_WRITE, position);
    MemorySegment copy = MemorySegment.ofArray(from.toArray(ValueLayout.JAVA_BYTE));
    synchronized (backlog) {
      backlog.awaitRoom(Operation.OVERHEAD + copy.byteSize());
      if (copy.byteSize() > 0) {
        backlog.add(new Write(handle, position, copy, inode.size(handle)));
      }
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    requireWritable(ResultCode.IOERR_TRUNCATE, size);
    synchronized (backlog) {
      backlog.awaitRoom(Operation.OVERHEAD);
      backlog.add(new Truncate(handle, size, inode.size(handle)));
    }
  }

  /** Refuses at once what the base would refuse later, when it would stop the whole queue. */
  private void requireWritable(ResultCode code, long offset) throws StorageException {
    if (!writable || offset < 0) {
      String reason = writable ? "the offset " + offset + " is negative" : "it is open read-only";
      throw new StorageException(code, "cannot change " + inode.path() + ": " + reason);
    }
  }

  @Override
  public void sync() throws StorageException {
    synchronized (backlog) {
      backlog.awaitRoom(Operation.OVERHEAD);
      backlog.add(new Sync(handle, inode.headerUnsynced()));
    }
  }

  @Override
  public long size() throws StorageException {
    synchronized (backlog) {
      backlog.check();
      return inode.size(handle);
    }
  }

  /** Always asks the base, because no lock keeps a file from being renamed. */
  @Override
  public boolean moved() throws StorageException {
    synchronized (backlog) {
      backlog.check();
      if (inode.deleted()) {
        return true;
      }
    }
    return handle.moved();
  }

  @Override
  public Optional<String> identity() {
    VfsFile base = handle.base();
    return base == null ? Optional.empty() : base.identity();
  }

  @Override
  public Optional<RangeLocks> locks() {
    VfsFile base = handle.base();
    return base != null && Handle.carriesLocks(handle.kind()) ? base.locks() : Optional.empty();
  }

  @Override
  public void close() throws StorageException {
    synchronized (backlog) {
      if (closed) {
        return;
      }
      closed = true;
      Failures failures = new Failures(inode.path());
      if (Handle.carriesLocks(handle.kind())) {
        // Closing the file releases its locks, so the queued writes must be done first. If one of
        // them fails, the volume reports that.
        backlog.drain();
        failures.attempt(() -> inode.close(handle));
      }
      handle.leave();
      failures.attempt(inode::release);
      failures.rethrow();
    }
  }
}
