package io.plinth.api;

import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * A file that passes every call to another. A subclass that changes what {@link #read} returns must
 * also override {@link #fetch}, and leave {@link FileKind#INDEX} files alone.
 */
public abstract class ForwardingFile implements VfsFile {
  private final VfsFile base;

  /** Forwards to this file. */
  protected ForwardingFile(VfsFile base) {
    this.base = base;
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    return base.read(position, into);
  }

  @Override
  public int fetch(long position, MemorySegment into) throws StorageException {
    return base.fetch(position, into);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    base.write(position, from);
  }

  @Override
  public long size() throws StorageException {
    return base.size();
  }

  @Override
  public void truncate(long size) throws StorageException {
    base.truncate(size);
  }

  @Override
  public void sync() throws StorageException {
    base.sync();
  }

  @Override
  public boolean moved() throws StorageException {
    return base.moved();
  }

  @Override
  public Optional<String> identity() {
    return base.identity();
  }

  @Override
  public OptionalLong freeSpace() {
    return base.freeSpace();
  }

  @Override
  public Optional<RangeLocks> locks() {
    return base.locks();
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return base.sharedMemory();
  }

  @Override
  public void close() throws StorageException {
    base.close();
  }
}
