package io.plinth.vfs.unix;

import io.plinth.vfs.unix.Libc.Fn;
import java.io.File;
import java.util.function.IntPredicate;

/**
 * Finds foreign descriptors: those through which this process may hold POSIX locks on a file.
 *
 * <p>Our own are told apart by {@code O_NONBLOCK}, which means nothing for a regular file and which
 * SQLite never sets. The kernel keeps that mark, so every copy of this bundle in a JVM can read it.
 */
final class DescriptorTable {
  static final String FOLDER = Libc.PLATFORM.mac() ? "/dev/fd" : "/proc/self/fd";
  static final int MARK = Libc.PLATFORM.pick(0x800, 0x4);

  /** There is no foreign descriptor. */
  static final int NONE = -1;

  /** There is no telling, as at the limit of open files or without {@code /proc}. */
  static final int UNKNOWN = -2;

  private static final int F_GETFL = 3;
  private static final int F_SETFL = 4;

  private DescriptorTable() {}

  /** Marks or unmarks one of our descriptors. If marking fails, it only counts as foreign. */
  static void mark(int fd, boolean marked) {
    Libc.call(Fn.FCNTL, fd, F_SETFL, marked ? MARK : 0);
  }

  /** Returns a foreign descriptor of a file, {@link #NONE} or {@link #UNKNOWN}. */
  static int findForeign(Stat file, IntPredicate exempt) {
    String[] names = new File(FOLDER).list();
    if (names == null || names.length == 0) {
      return UNKNOWN;
    }
    for (String name : names) {
      int fd = Integer.parseInt(name);
      if (isForeign(fd, file) && !exempt.test(fd)) {
        return fd;
      }
    }
    return NONE;
  }

  /** Tells whether a descriptor, which may be closed by now, can be a foreign one of a file. */
  static boolean isForeign(int fd, Stat file) {
    if (!file.mayBeOpenAs(fd)) {
      return false;
    }
    long flags = Libc.call(Fn.FCNTL, fd, F_GETFL, 0);
    return flags < 0 ? flags != -Libc.EBADF : (flags & MARK) == 0;
  }
}
