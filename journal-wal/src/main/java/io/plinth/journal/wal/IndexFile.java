package io.plinth.journal.wal;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** The {@code -shm} file: its regions, and the dead-man byte that says whether it is in use. */
final class IndexFile implements AutoCloseable {
  static final String SUFFIX = "-shm";
  private static final long DEAD_MAN = 128;

  /** Extending starts here, past the lock bytes, which Windows would refuse to write. */
  private static final long FIRST_EXTENDED = 4095;

  /** Stock SQLite maps whole memory pages, and only if the file covers them. */
  private static final long LARGEST_PAGE =
      System.getProperty("os.arch").matches("amd64|x86_64") ? WalIndex.REGION : 64 << 10;

  private final VfsFile file;
  private final RangeLocks locks;
  private final SharedMemory memory;
  private final String path;
  private final boolean writable;

  private IndexFile(VfsFile file, String path, boolean writable) {
    this.file = file;
    this.locks = file.locks().orElseThrow();
    this.memory = file.sharedMemory().orElseThrow();
    this.path = path;
    this.writable = writable;
  }

  /** Opens the file, for writing if that is allowed. Null if it is missing and can't be made. */
  static @Nullable IndexFile open(Storage storage) throws StorageException {
    Volume volume = storage.volume();
    String path = storage.path() + SUFFIX;
    try {
      return new IndexFile(
          volume.open(path, FileKind.INDEX, OpenMode.CREATE, storage.path()), path, true);
    } catch (StorageException e) {
      if (e.code() != ResultCode.READONLY) {
        throw e;
      }
      return volume.exists(path)
          ? new IndexFile(volume.open(path, FileKind.INDEX, OpenMode.READ, null), path, false)
          : null;
    }
  }

  /**
   * Joins the processes that use the index. The first one empties it, because nothing says that it
   * survived the last one's end.
   *
   * @return false if this would be the first, and may not write
   */
  boolean join() throws StorageException {
    Backoff backoff = new Backoff(Readers.PROTOCOL_LIMIT);
    do {
      boolean ready;
      if (writable && !locks.converts()) {
        // Here a probe takes the lock for an instant. Stock SQLite on Windows would believe that
        // the index was being emptied, and then trust it. So whoever gets the lock does empty it.
        var _ = reset();
        ready = true;
      } else {
        Hold others = locks.probe(DEAD_MAN);
        if (others == Hold.NONE && !writable) {
          return false;
        }
        ready = others == Hold.SHARED || (others == Hold.NONE && reset());
      }
      if (ready && locks.tryLock(DEAD_MAN, 1, Hold.SHARED)) {
        return true;
      }
    } while (backoff.pause());
    throw new StorageException(
        ResultCode.BUSY, "cannot open " + path + ": another process is still setting it up");
  }

  private boolean reset() throws StorageException {
    if (!locks.tryLock(DEAD_MAN, 1, Hold.EXCLUSIVE)) {
      return false;
    }
    if (file.size() > 0) {
      file.truncate(0);
    }
    if (!locks.converts()) {
      locks.unlock(DEAD_MAN, 1);
    }
    return true;
  }

  /** Tells whether another process uses the index. On Windows, having joined it looks the same. */
  boolean usedElsewhere() throws StorageException {
    return locks.probe(DEAD_MAN) != Hold.NONE;
  }

  boolean writable() {
    return writable;
  }

  RangeLocks locks() {
    return locks;
  }

  /**
   * Maps a region. Returns null if the file is too short and may not be extended, which only the
   * holder of the write lock may do.
   */
  @Nullable MemorySegment region(int number, boolean extend) throws StorageException {
    long start = (long) number * WalIndex.REGION;
    long end = start + WalIndex.REGION;
    long size = file.size();
    if (size < end) {
      if (!extend) {
        return null;
      }
      // Real zeros, not a hole: a full disk must fail here and not at a store into the mapping.
      long from = Math.max(Math.max(size, start), FIRST_EXTENDED);
      long to = Math.ceilDiv(end, LARGEST_PAGE) * LARGEST_PAGE;
      file.write(from, MemorySegment.ofArray(new byte[(int) (to - from)]));
    }
    return memory.map(start, WalIndex.REGION);
  }

  @Override
  public void close() throws StorageException {
    file.close();
  }
}
