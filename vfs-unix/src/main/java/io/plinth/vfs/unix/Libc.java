package io.plinth.vfs.unix;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.Objects.requireNonNull;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.lang.ref.Reference;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;

/**
 * The native boundary. Each call returns its result, or the negated {@code errno}.
 *
 * <p>Every function here takes integers and pointers only, which the supported platforms pass in
 * registers, ignoring those that a function has no use for. So one linked shape serves them all,
 * and a second one the variadic {@code open} and {@code fcntl}. Linking a shape per function would
 * cost a noticeable part of a second at start-up.
 */
final class Libc {
  static final Platform PLATFORM = Platform.current().orElseThrow();

  static final int O_RDONLY = 0;
  static final int O_RDWR = 2;
  static final int O_CREAT = PLATFORM.pick(0x40, 0x200);
  static final int O_EXCL = PLATFORM.pick(0x80, 0x800);
  static final int O_NOFOLLOW =
      PLATFORM == Platform.LINUX_AARCH64 ? 0x8000 : PLATFORM.pick(0x20000, 0x100);
  private static final int O_CLOEXEC = PLATFORM.pick(0x80000, 0x1000000);
  private static final int F_GETFD = 1;
  private static final int F_DUPFD_CLOEXEC = PLATFORM.pick(1030, 67);
  private static final int F_FULLFSYNC = 51;
  private static final int STDERR = 2;

  static final int EPERM = 1;
  static final int ENOENT = 2;
  static final int EINTR = 4;
  static final int EBADF = 9;
  static final int EAGAIN = PLATFORM.pick(11, 35);
  static final int EACCES = 13;
  static final int EBUSY = 16;
  static final int EEXIST = 17;
  static final int ENOTDIR = 20;
  static final int EISDIR = 21;
  static final int EINVAL = 22;
  static final int ENFILE = 23;
  static final int EMFILE = 24;
  static final int ETXTBSY = 26;
  static final int EFBIG = 27;
  static final int ENOSPC = 28;
  static final int EROFS = 30;
  static final int ENAMETOOLONG = PLATFORM.pick(36, 63);
  static final int ENOLCK = PLATFORM.pick(37, 77);
  static final int ENOSYS = PLATFORM.pick(38, 78);
  static final int ENOTSUP = PLATFORM.pick(95, 45);
  static final int EOPNOTSUPP = PLATFORM.pick(95, 102);
  static final int ETIMEDOUT = PLATFORM.pick(110, 60);
  static final int EDQUOT = PLATFORM.pick(122, 69);

  /** The functions that are called. Each platform lacks a few that it has no use for. */
  enum Fn {
    ACCESS,
    CLOSE,
    FCHMOD,
    FCHOWN,
    FCNTL,
    FDATASYNC,
    FSTAT,
    FSTATFS,
    FSYNC,
    FTRUNCATE,
    GETEUID,
    GETPID,
    LSEEK,
    MKDIR,
    MMAP,
    MUNMAP,
    OPEN,
    PREAD,
    PWRITE,
    READLINK,
    REALPATH,
    RMDIR,
    STAT,
    STRERROR,
    SYSCALL,
    UNLINK;

    private MemorySegment lookUp() {
      boolean renamed =
          PLATFORM == Platform.MACOS_X86_64 && (this == STAT || this == FSTAT || this == FSTATFS);
      String symbol = name().toLowerCase(Locale.ROOT) + (renamed ? "$INODE64" : "");
      return LINKER.defaultLookup().find(symbol).orElse(MemorySegment.NULL);
    }

    private boolean returnsInt() {
      return switch (this) {
        case LSEEK, MMAP, PREAD, PWRITE, READLINK, REALPATH, STRERROR, SYSCALL -> false;
        default -> true;
      };
    }
  }

  private static final Linker LINKER = Linker.nativeLinker();
  private static final Map<Fn, MemorySegment> ADDRESSES = new EnumMap<>(Fn.class);
  private static final Linker.Option ERRNO = Linker.Option.captureCallState("errno");
  private static final MethodHandle FIXED = LINKER.downcallHandle(shape(6), ERRNO);

  /** Only macOS passes variable arguments in another way. */
  private static final boolean VARIADIC_DIFFERS = PLATFORM.mac();

  private static final MethodHandle VARIADIC =
      VARIADIC_DIFFERS
          ? LINKER.downcallHandle(shape(6), ERRNO, Linker.Option.firstVariadicArg(2))
          : FIXED;

  static {
    for (Fn function : Fn.values()) {
      ADDRESSES.put(function, function.lookUp());
    }
  }

  private Libc() {}

  private static FunctionDescriptor shape(int arguments) {
    MemoryLayout[] layouts = new MemoryLayout[arguments];
    Arrays.fill(layouts, JAVA_LONG);
    return FunctionDescriptor.of(JAVA_LONG, layouts);
  }

  static long call(Fn function, long a, long b, long c) {
    return call(function, a, b, c, 0, 0, 0);
  }

  static long call(Fn function, long a, long b, long c, long d, long e, long f) {
    try (Scratch scratch = Scratch.borrow()) {
      return call(scratch, function, a, b, c, d, e, f);
    }
  }

  /** Makes a call whose arguments point into memory that the caller has borrowed. */
  static long call(Scratch scratch, Fn function, long a, long b, long c, long d, long e, long f) {
    MemorySegment address = requireNonNull(ADDRESSES.get(function));
    MemorySegment state = scratch.callState();
    while (true) {
      long result;
      try {
        result =
            VARIADIC_DIFFERS && (function == Fn.OPEN || function == Fn.FCNTL)
                ? (long) VARIADIC.invokeExact(address, state, a, b, c, d, e, f)
                : (long) FIXED.invokeExact(address, state, a, b, c, d, e, f);
      } catch (RuntimeException | Error failure) {
        throw failure;
      } catch (Throwable impossible) {
        throw new LinkageError("cannot call " + function, impossible);
      }
      if (function.returnsInt()) {
        result = result << 32 >> 32; // The register's upper half is undefined.
      }
      if (result != (function == Fn.REALPATH ? 0 : -1)) {
        return result;
      }
      int errno = scratch.errno();
      // After EINTR from close, the descriptor is gone and its number may be another's.
      if (errno != EINTR || function == Fn.CLOSE) {
        return -errno;
      }
    }
  }

  /** Calls a function whose first argument is a path. */
  static long call(Fn function, String path, long b, long c) {
    try (Scratch scratch = Scratch.borrow(path)) {
      return call(scratch, function, scratch.path(), b, c, 0, 0, 0);
    }
  }

  /** Opens a file on a descriptor above 2, where no stray line of output can be written to it. */
  static int open(String path, int flags, int permissions) {
    // Beforehand, because moving a file off such a descriptor would drop stock's locks on it.
    for (int standard = 0; standard <= STDERR; standard++) {
      if (call(Fn.FCNTL, standard, F_GETFD, 0) == -EBADF) {
        long filler = call(Fn.OPEN, "/dev/null", O_RDONLY, 0);
        if (filler > STDERR) {
          call(Fn.CLOSE, filler, 0, 0);
        }
      }
    }
    long fd = call(Fn.OPEN, path, flags | O_CLOEXEC, permissions);
    if (fd < 0 || fd > STDERR) {
      return (int) fd;
    }
    long moved = call(Fn.FCNTL, fd, F_DUPFD_CLOEXEC, STDERR + 1);
    call(Fn.CLOSE, fd, 0, 0);
    return (int) moved;
  }

  /** Calls {@code pread} or {@code pwrite} on a part of a native buffer. */
  static long transfer(
      Fn function, int fd, MemorySegment buffer, long from, long length, long position) {
    try {
      return call(function, fd, buffer.address() + from, length, position, 0, 0);
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Makes a file or directory durable. */
  static long sync(int fd, boolean directory) {
    if (!PLATFORM.mac()) {
      return call(directory ? Fn.FSYNC : Fn.FDATASYNC, fd, 0, 0);
    }
    // On macOS fsync stops at the drive's cache. It is all that some file systems offer.
    long result = call(Fn.FCNTL, fd, F_FULLFSYNC, 0);
    return unsupported(result) || denied(result) ? call(Fn.FSYNC, fd, 0, 0) : result;
  }

  /** Tells whether a result means that the file system has no such operation. */
  static boolean unsupported(long result) {
    int enotty = 25;
    return result == -EINVAL
        || result == -ENOTSUP
        || result == -EOPNOTSUPP
        || result == -ENOSYS
        || result == -enotty;
  }

  /** Tells whether a result means that permissions or a sandbox forbid the call. */
  static boolean denied(long result) {
    return result == -EACCES || result == -EPERM;
  }

  /** Tells whether a result means that space or quota ran out. */
  static boolean full(long result) {
    return result == -ENOSPC || result == -EDQUOT || result == -EFBIG;
  }

  /** Describes a failed call's result. */
  static String reason(long result) {
    long text = call(Fn.STRERROR, -result, 0, 0);
    return MemorySegment.ofAddress(text).reinterpret(1024).getString(0) + ", errno " + -result;
  }

  /** Returns the exception for a failed call. */
  static StorageException failure(ResultCode code, String action, String path, long result) {
    return new StorageException(
        full(result) ? ResultCode.FULL : code,
        "cannot " + action + " " + path + ": " + reason(result));
  }
}
