package io.plinth.vfs.unix;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What {@code stat} says of a file. */
record Stat(
    long device,
    long inode,
    int mode,
    int links,
    int owner,
    int group,
    long size,
    Mounted mounted) {

  /** Whether the file is itself a mount point. Linux says so from 5.8 on. */
  enum Mounted {
    YES,
    NO,
    UNKNOWN
  }

  /** What {@link #keyOf} gives for a descriptor that could be of any file. */
  static final String UNREADABLE = "?";

  /** Stands for a regular file of which nothing else is known. */
  static final Stat UNEXAMINED = new Stat(0, 0, 0100000, 1, 0, 0, 0, Mounted.UNKNOWN);

  private static final boolean INTEL = Libc.PLATFORM == Platform.LINUX_X86_64;
  private static final int SYS_STATX = INTEL ? 332 : 291;
  private static final int SYS_FSTATAT = INTEL ? 262 : 79;
  private static final int AT_FDCWD = -100;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_DONT_SYNC = 0x4000;
  private static final int STATX_ATTR_MOUNT_ROOT = 0x2000;

  /**
   * Type, mode, links, owner, group, inode and size. Not the times: asking for those makes Linux
   * stamp the next write finely, which dirties the inode.
   */
  private static final int STATX_MASK = 0x31f;

  /** Every field that is read, on any platform, lies within this many bytes. */
  private static final int BYTES_USED = 144;

  /** The results of {@link #call} that say which struct it filled. */
  private static final long EXTENDED = 1;

  private static final long PLAIN = 0;

  /** Kernels before 4.11 lack {@code statx}, and older container sandboxes forbid it. */
  private static volatile boolean noStatx;

  /** What {@link #examine} found: the file, or else the negated error number. */
  private record Answer(@Nullable Stat file, long error) {
    Stat orThrow(String path) throws StorageException {
      if (file == null) {
        throw Libc.failure(ResultCode.IOERR_FSTAT, "examine", path, error);
      }
      return file;
    }
  }

  /** Returns empty if there is no such file. */
  static Optional<Stat> of(String path) throws StorageException {
    Answer answer = examine(AT_FDCWD, path, 0);
    return answer.error == -Libc.ENOENT || answer.error == -Libc.ENOTDIR
        ? Optional.empty()
        : Optional.of(answer.orThrow(path));
  }

  static Stat of(int fd, String path) throws StorageException {
    return examine(fd, "", 0).orThrow(path);
  }

  /** Returns what this file's descriptor says now, or this if it says nothing. */
  Stat refreshed(int fd) {
    Stat now = examine(fd, "", AT_STATX_DONT_SYNC).file;
    return now == null ? this : now;
  }

  /** Tells whether a path still names this file, which is open as a descriptor. */
  boolean isAt(String path, int fd) throws StorageException {
    Optional<Stat> named = of(path);
    // A file's number changes when overlayfs copies it, or macOS gives it a first block on FAT.
    return named.isPresent() && (sameFile(named.get()) || refreshed(fd).sameFile(named.get()));
  }

  /**
   * Returns the {@link #key} of any descriptor's file: empty if it is closed or no regular file.
   */
  static String keyOf(int fd) {
    Answer answer = examine(fd, "", AT_STATX_DONT_SYNC);
    Stat file = answer.file;
    if (file == null) {
      return answer.error == -Libc.EBADF ? "" : UNREADABLE;
    }
    return file.regular() ? file.key() : "";
  }

  /** Examines a path, or a descriptor if the path is empty. */
  private static Answer examine(int fd, String path, int statxFlags) {
    try (Scratch scratch = Scratch.borrow(path)) {
      long result = call(fd, scratch, statxFlags);
      if (result < 0) {
        return new Answer(null, result);
      }
      Struct out = new Struct(BYTES_USED);
      out.readFrom(scratch);
      return new Answer(decode(result, out), 0);
    }
  }

  private static long call(int fd, Scratch scratch, int statxFlags) {
    long name = scratch.path();
    long out = scratch.struct();
    if (Libc.PLATFORM.mac()) {
      return fd == AT_FDCWD
          ? Libc.call(scratch, Fn.STAT, name, out, 0, 0, 0, 0)
          : Libc.call(scratch, Fn.FSTAT, fd, out, 0, 0, 0, 0);
    }
    // System calls, because older versions of glibc export neither function.
    int flags = fd == AT_FDCWD ? 0 : AT_EMPTY_PATH;
    if (!noStatx) {
      long result =
          Libc.call(scratch, Fn.SYSCALL, SYS_STATX, fd, name, flags | statxFlags, STATX_MASK, out);
      if (result != -Libc.EPERM && !Libc.unsupported(result)) {
        return result < 0 ? result : EXTENDED;
      }
    }
    long result = Libc.call(scratch, Fn.SYSCALL, SYS_FSTATAT, fd, name, out, flags, 0);
    if (result == PLAIN) {
      noStatx = true;
    }
    return result;
  }

  private static Stat decode(long result, Struct out) {
    return result == EXTENDED ? ofStatx(out) : Libc.PLATFORM.mac() ? ofMac(out) : ofLinux(out);
  }

  private static Stat ofStatx(Struct out) {
    long major = out.intAt(136);
    long minor = out.intAt(140);
    boolean known = (out.longAt(56) & STATX_ATTR_MOUNT_ROOT) != 0;
    boolean root = (out.longAt(8) & STATX_ATTR_MOUNT_ROOT) != 0;
    return new Stat(
        (minor & 0xff) | (major << 8) | ((minor & ~0xff) << 12), // As plain stat packs them.
        out.longAt(32),
        out.unsignedShortAt(28),
        out.intAt(16),
        out.intAt(20),
        out.intAt(24),
        out.longAt(40),
        root ? Mounted.YES : known ? Mounted.NO : Mounted.UNKNOWN);
  }

  private static Stat ofLinux(Struct out) {
    return new Stat(
        out.longAt(0),
        out.longAt(8),
        out.intAt(INTEL ? 24 : 16),
        out.intAt(INTEL ? 16 : 20),
        out.intAt(INTEL ? 28 : 24),
        out.intAt(INTEL ? 32 : 28),
        out.longAt(48),
        Mounted.UNKNOWN);
  }

  private static Stat ofMac(Struct out) {
    return new Stat(
        out.intAt(0),
        out.longAt(8),
        out.unsignedShortAt(4),
        out.unsignedShortAt(6),
        out.intAt(16),
        out.intAt(20),
        out.longAt(96),
        Mounted.NO);
  }

  private boolean sameFile(Stat other) {
    return device == other.device && inode == other.inode;
  }

  boolean sameAccess(Stat other) {
    return mode == other.mode && owner == other.owner && group == other.group;
  }

  /** Text that is the same for all names and descriptors of one file. */
  String key() {
    return device + ":" + inode;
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
