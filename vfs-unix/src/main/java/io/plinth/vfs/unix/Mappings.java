package io.plinth.vfs.unix;

import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One file's mappings: the regions it shares, and the windows that serve repeated reads. */
final class Mappings implements SharedMemory {
  private static final int PROT_READ = 1;
  private static final int PROT_WRITE = 2;
  private static final int MAP_SHARED = 1;

  /** The largest page size of any supported system; a mapping starts at a multiple of it. */
  private static final long ALIGNMENT = 64 << 10;

  /** A file is mapped in pieces of this size, so that a high limit takes no more than is read. */
  static final long WINDOW = 256L << 20;

  /** A mapping costs more to make and tear down than this many plain reads. */
  private static final int READS_BEFORE_MAPPING = 200;

  private final int fd;
  private final String path;
  private final boolean writable;
  private final MapLimit limit;
  private final List<MemorySegment> all = new ArrayList<>();

  /** Counts down to the moment of mapping. Races on it only move that moment. */
  private int plainReads = READS_BEFORE_MAPPING;

  /** Whether it is no use to ask for another window. */
  private volatile boolean unmappable = Libc.PLATFORM.mac();

  private volatile @Nullable MemorySegment[] windows = {};

  /** The file's size when it was last measured. Touching more would fault. */
  private volatile long backed;

  Mappings(int fd, String path, boolean writable, MapLimit limit) {
    this.fd = fd;
    this.path = path;
    this.writable = writable;
    this.limit = limit;
  }

  @Override
  public synchronized MemorySegment map(long offset, int length) throws StorageException {
    long lead = offset % ALIGNMENT;
    long address = mmap(offset - lead, lead + length, PROT_READ | (writable ? PROT_WRITE : 0));
    if (address < 0) {
      throw Libc.failure(ResultCode.IOERR_SHMMAP, "map", path, address);
    }
    MemorySegment region = all.getLast().asSlice(lead);
    return writable ? region : region.asReadOnly();
  }

  private long mmap(long offset, long length, int protection) {
    long address = Libc.call(Fn.MMAP, 0, length, protection, MAP_SHARED, fd, offset);
    if (address >= 0) {
      all.add(MemorySegment.ofAddress(address).reinterpret(length));
    }
    return address;
  }

  /** Copies from a window. Returns false if the caller must read the file instead. */
  boolean copy(long position, MemorySegment into) {
    long length = into.byteSize();
    long offset = position % WINDOW;
    if (position < 0 || position > limit.bytes() - length || offset + length > WINDOW) {
      return false;
    }
    MemorySegment window = window((int) (position / WINDOW));
    if (window == null || (position + length > backed && !reaches(position + length))) {
      return false;
    }
    try {
      into.copyFrom(window.asSlice(offset, length));
      // The JVM reports a fault in a mapping late, at the next return from native code at the
      // latest. This is such a return, and keeps the report inside the try.
      var _ = Thread.holdsLock(this);
      return true;
    } catch (InternalError fault) {
      // The file shrank, or the disk failed. A plain read tells which.
      backed = 0;
      return false;
    }
  }

  private boolean reaches(long end) {
    int seekEnd = 2;
    long size = Libc.call(Fn.LSEEK, fd, 0, seekEnd);
    backed = size;
    return end <= size;
  }

  private @Nullable MemorySegment window(int number) {
    @Nullable MemorySegment[] open = windows;
    if (number < open.length && open[number] != null) {
      return open[number];
    }
    if (plainReads > 0) {
      plainReads--;
      return null;
    }
    return unmappable ? null : openWindow(number);
  }

  private synchronized @Nullable MemorySegment openWindow(int number) {
    @Nullable MemorySegment[] more = Arrays.copyOf(windows, Math.max(windows.length, number + 1));
    if (more[number] == null) {
      unmappable = !local() || mmap(number * WINDOW, WINDOW, PROT_READ) < 0;
      more[number] = unmappable ? null : all.getLast();
      windows = more;
    }
    return more[number];
  }

  private boolean local() {
    FileSystemType type = FileSystemType.of(fd);
    // On overlayfs the first writer copies the file to the upper layer. Plain reads follow it
    // there, but a mapping made through a read-only descriptor stays on the old copy for ever.
    return type == FileSystemType.LOCAL || (type == FileSystemType.OVERLAY && writable);
  }

  synchronized boolean isEmpty() {
    return all.isEmpty();
  }

  synchronized void release() {
    for (MemorySegment mapping : all) {
      Libc.call(Fn.MUNMAP, mapping.address(), mapping.byteSize(), 0);
    }
    all.clear();
  }
}
