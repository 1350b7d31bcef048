package io.plinth.tck;

import io.plinth.api.FileKind;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicBoolean;

/** A file of a {@link FaultyVfs}. */
final class FaultyFile implements VfsFile {
  private final FaultyVfs vfs;
  private final VfsFile base;
  private final String path;
  private final FileKind kind;
  private final AtomicBoolean closed = new AtomicBoolean();

  FaultyFile(FaultyVfs vfs, VfsFile base, String path, FileKind kind) {
    this.vfs = vfs;
    this.base = base;
    this.path = path;
    this.kind = kind;
  }

  private IoCall call(Operation operation, long offset, long length) {
    return new IoCall(operation, path, kind, offset, length);
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    IoCall call = call(Operation.READ, position, into.byteSize());
    return vfs.query(call, () -> base.read(position, into));
  }

  @Override
  public int fetch(long position, MemorySegment into) throws StorageException {
    return vfs.query(
        call(Operation.READ, position, into.byteSize()), () -> base.fetch(position, into));
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    vfs.write(call(Operation.WRITE, position, from.byteSize()), base, from);
  }

  @Override
  public long size() throws StorageException {
    return vfs.query(call(Operation.SIZE, 0, 0), base::size);
  }

  @Override
  public void truncate(long size) throws StorageException {
    vfs.act(call(Operation.TRUNCATE, size, 0), () -> base.truncate(size));
  }

  @Override
  public void sync() throws StorageException {
    try {
      vfs.act(call(Operation.SYNC, 0, 0), base::sync);
    } catch (StorageException | RuntimeException | Error e) {
      failSync();
      throw e;
    }
  }

  private void failSync() {
    if (base instanceof SimulatedFile simulated) {
      simulated.failSync();
    } else if (base instanceof FaultyFile faulty) {
      faulty.failSync();
    }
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
  public boolean moved() throws StorageException {
    return vfs.query(call(Operation.MOVED, 0, 0), base::moved);
  }

  @Override
  public Optional<RangeLocks> locks() {
    return base.locks().map(Locks::new);
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return base.sharedMemory().map(this::hooked);
  }

  private SharedMemory hooked(SharedMemory memory) {
    return (offset, length) ->
        vfs.query(call(Operation.MAP, offset, length), () -> memory.map(offset, length));
  }

  @Override
  public void close() throws StorageException {
    if (!closed.getAndSet(true)) {
      try (base) {
        vfs.act(call(Operation.CLOSE, 0, 0), base::close);
      }
    }
  }

  private final class Locks implements RangeLocks {
    private final RangeLocks ranges;

    Locks(RangeLocks ranges) {
      this.ranges = ranges;
    }

    @Override
    public OptionalLong holder(long offset, long length) {
      return ranges.holder(offset, length);
    }

    @Override
    public boolean tryLock(long offset, long length, Hold hold) throws StorageException {
      IoCall call = call(Operation.LOCK, offset, length);
      return vfs.query(call, () -> ranges.tryLock(offset, length, hold));
    }

    @Override
    public void unlock(long offset, long length) throws StorageException {
      vfs.act(call(Operation.UNLOCK, offset, length), () -> ranges.unlock(offset, length));
    }

    @Override
    public Hold probe(long offset) throws StorageException {
      return vfs.query(call(Operation.PROBE, offset, 1), () -> ranges.probe(offset));
    }

    @Override
    public boolean converts() {
      return ranges.converts();
    }
  }
}
