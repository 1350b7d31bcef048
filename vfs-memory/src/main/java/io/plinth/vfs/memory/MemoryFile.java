package io.plinth.vfs.memory;

import io.plinth.api.RangeLockTable;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.Optional;

/** An open handle on a file in memory. */
final class MemoryFile implements VfsFile, SharedMemory {
  private final Namespace names;
  private final String path;
  private final Content content;
  private final boolean writable;
  private final long limit;
  private final RangeLockTable.Holder locks;
  private boolean closed;

  MemoryFile(Namespace names, String path, Content content, boolean writable, long limit) {
    this.names = names;
    this.path = path;
    this.content = content;
    this.writable = writable;
    this.limit = limit;
    this.locks = content.locks.newHolder();
    content.opened();
  }

  @Override
  public int read(long position, MemorySegment into) {
    return content.read(position, into);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    requireRoom(position + from.byteSize());
    content.write(position, from);
  }

  @Override
  public long size() {
    return content.size();
  }

  @Override
  public void truncate(long size) throws StorageException {
    requireRoom(size);
    content.truncate(size);
  }

  private void requireRoom(long end) throws StorageException {
    if (!writable) {
      throw new StorageException(
          ResultCode.READONLY, "cannot write to " + path + ": it is open for reading only");
    }
    if (end > limit && end > content.size()) {
      throw new StorageException(
          ResultCode.FULL,
          "cannot grow %s in memory past %d bytes. Raise memory_limit, which by default is a quarter of the heap."
              .formatted(path, limit));
    }
  }

  @Override
  public void sync() {}

  @Override
  public boolean moved() {
    return !names.holds(path, content);
  }

  @Override
  public Optional<String> identity() {
    return Optional.of(Long.toHexString(content.id));
  }

  @Override
  public Optional<RangeLocks> locks() {
    return Optional.of(locks);
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return Optional.of(this);
  }

  @Override
  public MemorySegment map(long offset, int length) throws StorageException {
    MemorySegment mapped = content.map(offset, length);
    return writable ? mapped : mapped.asReadOnly();
  }

  @Override
  public synchronized void close() {
    locks.close();
    if (!closed) {
      closed = true;
      content.closed();
    }
  }
}
