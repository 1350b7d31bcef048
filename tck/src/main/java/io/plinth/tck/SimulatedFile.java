package io.plinth.tck;

import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * A handle on a simulated disk. A call that the API forbids is an {@link IllegalStateException}.
 */
final class SimulatedFile implements VfsFile, RangeLocks, SharedMemory {
  private record Range(long offset, long length) {
    boolean overlaps(Range other) {
      return offset < other.offset + other.length && other.offset < offset + length;
    }
  }

  private final SimulatedDisk disk;
  private final String path;
  private final Inode inode;
  private final boolean writable;
  private final Throwable opened = new Throwable("opened here");
  private final Map<Range, Hold> held = new LinkedHashMap<>();
  private boolean mapped;
  private boolean closed;

  SimulatedFile(SimulatedDisk disk, String path, Inode inode, boolean writable) {
    this.disk = disk;
    this.path = path;
    this.inode = inode;
    this.writable = writable;
  }

  @Override
  public int read(long position, MemorySegment into) {
    synchronized (disk) {
      checkOpen();
      return inode.read(position, into);
    }
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    synchronized (disk) {
      checkWritable(ResultCode.IOERR_WRITE, "write");
      inode.write(position, from);
    }
  }

  @Override
  public long size() {
    synchronized (disk) {
      checkOpen();
      return inode.size();
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    synchronized (disk) {
      checkWritable(ResultCode.IOERR_TRUNCATE, "truncate");
      inode.resize(size);
    }
  }

  @Override
  public void sync() {
    synchronized (disk) {
      checkOpen();
      inode.sync();
    }
  }

  void failSync() {
    synchronized (disk) {
      inode.failSync();
    }
  }

  @Override
  public OptionalLong freeSpace() {
    return OptionalLong.of(Long.MAX_VALUE);
  }

  @Override
  public boolean moved() {
    synchronized (disk) {
      checkOpen();
      return !inode.equals(disk.names().get(path));
    }
  }

  @Override
  public Optional<RangeLocks> locks() {
    return Optional.of(this);
  }

  @Override
  public boolean tryLock(long offset, long length, Hold hold) throws StorageException {
    synchronized (disk) {
      checkOpen();
      if (hold == Hold.EXCLUSIVE) {
        checkWritable(ResultCode.IOERR_LOCK, "take a write lock on");
      }
      Range range = new Range(offset, length);
      boolean conversion = converts() && held.containsKey(range);
      if (hold == Hold.NONE || (!conversion && holdOn(range) != Hold.NONE)) {
        throw new IllegalStateException(
            "cannot lock " + range + " of " + path + " as " + hold + " while holding " + held);
      }
      Hold others = othersOn(range);
      if (others == Hold.EXCLUSIVE || (others == Hold.SHARED && hold == Hold.EXCLUSIVE)) {
        return false;
      }
      held.put(range, hold);
      return true;
    }
  }

  @Override
  public void unlock(long offset, long length) {
    synchronized (disk) {
      checkOpen();
      Range range = new Range(offset, length);
      if (held.remove(range) == null) {
        throw new IllegalStateException(
            "cannot unlock " + range + " of " + path + ": this handle holds " + held);
      }
    }
  }

  @Override
  public Hold probe(long offset) {
    synchronized (disk) {
      checkOpen();
      return othersOn(new Range(offset, 1));
    }
  }

  @Override
  public boolean converts() {
    return disk.convertsLocks();
  }

  private Hold othersOn(Range range) {
    Hold strongest = Hold.NONE;
    for (SimulatedFile other : disk.handles()) {
      if (!other.equals(this) && other.inode.equals(inode)) {
        strongest = stronger(strongest, other.holdOn(range));
      }
    }
    return strongest;
  }

  private Hold holdOn(Range range) {
    Hold strongest = Hold.NONE;
    for (Map.Entry<Range, Hold> lock : held.entrySet()) {
      if (lock.getKey().overlaps(range)) {
        strongest = stronger(strongest, lock.getValue());
      }
    }
    return strongest;
  }

  private static Hold stronger(Hold one, Hold other) {
    return one.compareTo(other) >= 0 ? one : other;
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return Optional.of(this);
  }

  @Override
  public MemorySegment map(long offset, int length) throws StorageException {
    synchronized (disk) {
      checkOpen();
      if (offset % 32768 != 0 || length <= 0 || offset + length > inode.size()) {
        throw cannotMap(offset, length, "the range is misaligned, or not within the file");
      }
      if (!mapped) {
        mapped = true;
        inode.addMapper();
      }
      MemorySegment memory =
          inode
              .map(offset, length)
              .orElseThrow(
                  () -> cannotMap(offset, length, "a simulated disk cannot join two mappings"));
      return writable ? memory : memory.asReadOnly();
    }
  }

  private StorageException cannotMap(long offset, int length, String reason) {
    return new StorageException(
        ResultCode.IOERR_SHMMAP,
        "cannot map " + length + " bytes at " + offset + " of " + path + ": " + reason);
  }

  @Override
  public void close() {
    synchronized (disk) {
      if (!closed) {
        closed = true;
        disk.handles().remove(this);
        if (mapped) {
          inode.removeMapper();
        }
      }
    }
  }

  SimulatedDisk.Handle describe() {
    return new SimulatedDisk.Handle(path, held.size(), opened);
  }

  private void checkOpen() {
    if (closed) {
      throw new IllegalStateException(path + " is closed", opened);
    }
  }

  private void checkWritable(ResultCode code, String verb) throws StorageException {
    checkOpen();
    if (!writable) {
      throw new StorageException(code, "cannot " + verb + " " + path + ": it is open for reading");
    }
  }
}
