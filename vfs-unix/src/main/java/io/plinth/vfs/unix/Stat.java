package io.plinth.vfs.unix;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;

/** What {@code stat} says of a file. */
record Stat(long device, long inode, int mode, int owner, int group, long size) {
  private static final int AT_FDCWD = -100;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_DONT_SYNC = 0x4000;

  /**
   * Type, mode, owner, group, inode and size. Not the times: asking for those makes Linux stamp the
   * next write finely, which dirties the inode.
   */
  private static final int STATX_MASK = 0x31b;

  /** Returns empty if there is no such file. */
  static Optional<Stat> of(String path) throws StorageException {
    MemorySegment out = Libc.struct();
    long result =
        Libc.PLATFORM.mac()
            ? Libc.call(Fn.STAT, path, out.address(), 0)
            : statx(AT_FDCWD, path, 0, out);
    return result == -Libc.ENOENT || result == -Libc.ENOTDIR
        ? Optional.empty()
        : Optional.of(decode(result, out, path));
  }

  static Stat of(int fd, String path) throws StorageException {
    MemorySegment out = Libc.struct();
    long result =
        Libc.PLATFORM.mac()
            ? Libc.call(Fn.FSTAT, fd, out.address(), 0)
            : statx(fd, "", AT_EMPTY_PATH, out);
    return decode(result, out, path);
  }

  /** Tells whether some descriptor of the process, which may be closed by now, is of this file. */
  boolean openAs(int fd) {
    MemorySegment out = Libc.struct();
    long result =
        Libc.PLATFORM.mac()
            ? Libc.call(Fn.FSTAT, fd, out.address(), 0)
            : statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, out);
    return result == 0 && sameFile(decode(out));
  }

  /** The system call, because its struct is the same on every processor and in every libc. */
  private static long statx(int fd, String path, int flags, MemorySegment out) {
    int number = Libc.PLATFORM == Platform.LINUX_X86_64 ? 332 : 291;
    try (Arena arena = Arena.ofConfined()) {
      long name = arena.allocateFrom(path).address();
      return Libc.call(Fn.SYSCALL, number, fd, name, flags, STATX_MASK, out.address());
    }
  }

  private static Stat decode(long result, MemorySegment out, String path) throws StorageException {
    if (result < 0) {
      throw Libc.failure(ResultCode.IOERR_FSTAT, "examine", path, result);
    }
    return decode(out);
  }

  private static Stat decode(MemorySegment out) {
    Platform platform = Libc.PLATFORM;
    return new Stat(
        platform.mac() ? out.get(JAVA_INT, 0) : out.get(JAVA_LONG, 136),
        out.get(JAVA_LONG, platform.pick(32, 8)),
        Short.toUnsignedInt(out.get(JAVA_SHORT, platform.pick(28, 4))),
        out.get(JAVA_INT, platform.pick(20, 16)),
        out.get(JAVA_INT, platform.pick(24, 20)),
        out.get(JAVA_LONG, platform.pick(40, 96)));
  }

  boolean sameFile(Stat other) {
    return device == other.device && inode == other.inode;
  }

  boolean regular() {
    return (mode & 0170000) == 0100000;
  }

  boolean directory() {
    return (mode & 0170000) == 0040000;
  }

  int permissions() {
    return mode & 0777;
  }
}
