package io.plinth.vfs.unix;

import io.plinth.api.FileKind;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.vfs.unix.Libc.Fn;
import java.io.File;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** An open descriptor. */
final class UnixFile implements VfsFile {
  private static final int SEEK_END = 2;

  /**
   * Linux caches a file in units as large as the write that first filled them, and each sync works
   * through a whole unit. A log is rewritten in small commits, so it is filled in small pieces.
   */
  private static final int LOG_PIECE = 32 << 10;

  private final String path;
  private final Stat identity;
  private final boolean writable;
  private final FileKind kind;
  private final FileLocks locks;
  private final Mappings mappings;
  private final int fd;
  private volatile boolean closed;

  /** Told of the first sync and of the close, if this is a new journal. */
  private @Nullable FolderSyncs folders;

  private volatile boolean synced;

  UnixFile(
      int fd,
      String path,
      FileKind kind,
      Stat identity,
      boolean writable,
      FileLocks locks,
      MapLimit mapLimit) {
    this.fd = fd;
    this.path = path;
    this.identity = identity;
    this.writable = writable;
    this.kind = kind;
    this.locks = locks;
    this.mappings = new Mappings(fd, path, writable, mapLimit);
  }

  /** Lets this file's folder be synced at the same time as the file. */
  void syncBeside(FolderSyncs folders) {
    this.folders = folders;
  }

  /** Tells whether SQLite takes locks on files of this kind. */
  static boolean lockable(FileKind kind) {
    return kind == FileKind.DATABASE || kind == FileKind.INDEX;
  }

  /** A closed descriptor's number may be another file's by now, so it must never be used. */
  private int fd() {
    if (closed) {
      throw new IllegalStateException(path + " is closed");
    }
    return fd;
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("the buffer for " + path + " is read-only");
    }
    if (!into.isNative()) {
      try (Arena arena = Arena.ofConfined()) {
        MemorySegment copy = arena.allocate(into.byteSize());
        int count = read(position, copy);
        into.copyFrom(copy);
        return count;
      }
    }
    long done = 0;
    while (done < into.byteSize()) {
      long count =
          Libc.transfer(Fn.PREAD, fd(), into, done, into.byteSize() - done, position + done);
      if (count < 0) {
        throw Libc.failure(ResultCode.IOERR_READ, "read", path, count);
      }
      if (count == 0) {
        into.asSlice(done).fill((byte) 0);
        break;
      }
      done += count;
    }
    return (int) done;
  }

  @Override
  public int fetch(long position, MemorySegment into) throws StorageException {
    return !closed && mappings.copy(position, into) ? (int) into.byteSize() : read(position, into);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    if (!from.isNative()) {
      try (Arena arena = Arena.ofConfined()) {
        write(position, arena.allocate(from.byteSize()).copyFrom(from));
        return;
      }
    }
    long done = 0;
    while (done < from.byteSize()) {
      long left = from.byteSize() - done;
      long piece = kind == FileKind.LOG ? Math.min(left, LOG_PIECE) : left;
      long count = Libc.transfer(Fn.PWRITE, fd(), from, done, piece, position + done);
      if (count <= 0) {
        throw Libc.failure(ResultCode.IOERR_WRITE, "write", path, count < 0 ? count : -Libc.ENOSPC);
      }
      done += count;
    }
  }

  @Override
  public long size() throws StorageException {
    return check(Libc.call(Fn.LSEEK, fd(), 0, SEEK_END), ResultCode.IOERR_FSTAT, "measure");
  }

  @Override
  public void truncate(long size) throws StorageException {
    check(Libc.call(Fn.FTRUNCATE, fd(), size, 0), ResultCode.IOERR_TRUNCATE, "resize");
  }

  @Override
  public void sync() throws StorageException {
    if (folders != null && !synced) {
      synced = true;
      folders.expect(path);
    }
    check(Libc.sync(fd(), false), ResultCode.IOERR_FSYNC, "sync");
  }

  private long check(long result, ResultCode code, String action) throws StorageException {
    if (result < 0) {
      throw Libc.failure(code, action, path, result);
    }
    return result;
  }

  @Override
  public boolean moved() throws StorageException {
    return !identity.isAt(path, closed ? -1 : fd);
  }

  @Override
  public OptionalLong freeSpace() {
    return OptionalLong.of(new File(path).getUsableSpace());
  }

  @Override
  public Optional<RangeLocks> locks() {
    return Optional.of(locks);
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return Optional.of(mappings);
  }

  @Override
  public synchronized void close() throws StorageException {
    if (closed) {
      return;
    }
    closed = true;
    if (folders != null) {
      folders.outdate();
    }
    boolean untriedIndex = kind == FileKind.INDEX && !writable && mappings.isEmpty();
    mappings.release();
    long result =
        lockable(kind)
            ? Descriptors.close(
                new RetiredDescriptor(fd, path, identity, writable, untriedIndex, locks))
            : Libc.call(Fn.CLOSE, fd, 0, 0);
    if (result != -Libc.EINTR) {
      check(result, ResultCode.IOERR_CLOSE, "close");
    }
  }
}
