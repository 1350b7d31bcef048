package io.plinth.vfs.unix;

import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/** One file's mappings: the regions it shares, and the window that serves repeated reads. */
final class Mappings implements SharedMemory {
  private static final int PROT_READ = 1;
  private static final int PROT_WRITE = 2;
  private static final int MAP_SHARED = 1;

  /** The largest page size of any supported system; a mapping starts at a multiple of it. */
  private static final long ALIGNMENT = 64 << 10;

  /** Only this much of a file is read through memory, which bounds what it adds to the process. */
  private static final long WINDOW = 256L << 20;

  /** A mapping costs more to make and tear down than this many plain reads. */
  private static final int READS_BEFORE_MAPPING = 200;

  private final int fd;
  private final String path;
  private final boolean writable;
  private final List<MemorySegment> all = new ArrayList<>();

  /** Counts down to the moment of mapping. Races on it only move that moment. */
  private int plainReads;

  private volatile MemorySegment window = MemorySegment.NULL;

  /** How much of the window the file had when last measured. Touching more would fault. */
  private volatile long backed;

  Mappings(int fd, String path, boolean writable, boolean mappedReads) {
    this.fd = fd;
    this.path = path;
    this.writable = writable;
    this.plainReads = mappedReads && !Libc.PLATFORM.mac() ? READS_BEFORE_MAPPING : -1;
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

  /** Copies from the window. Returns false if the caller must read the file instead. */
  boolean copy(long position, MemorySegment into) {
    long end = position + into.byteSize();
    if (end > backed && (end > WINDOW || !reach(end))) {
      return false;
    }
    try {
      MemorySegment.copy(window, position, into, 0, into.byteSize());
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

  private boolean reach(long end) {
    if (window.address() == 0 && (plainReads < 0 || plainReads-- > 0 || !openWindow())) {
      return false;
    }
    int seekEnd = 2;
    long size = Math.min(WINDOW, Libc.call(Fn.LSEEK, fd, 0, seekEnd));
    backed = size;
    return end <= size;
  }

  private synchronized boolean openWindow() {
    if (window.address() == 0 && local() && mmap(0, WINDOW, PROT_READ) >= 0) {
      window = all.getLast();
    }
    return window.address() != 0;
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
