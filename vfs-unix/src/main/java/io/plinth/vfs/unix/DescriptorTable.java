package io.plinth.vfs.unix;

import io.plinth.vfs.unix.Libc.Fn;
import java.io.File;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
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

  /** The process's descriptors by file. They are listed once, when first needed. */
  private final Map<String, List<Integer>> byFile = new HashMap<>();

  private boolean listed;
  private boolean complete;

  /** Marks or unmarks one of our descriptors. If marking fails, it only counts as foreign. */
  static void mark(int fd, boolean marked) {
    Libc.call(Fn.FCNTL, fd, F_SETFL, marked ? MARK : 0);
  }

  /** Returns a foreign descriptor of a file, {@link #NONE} or {@link #UNKNOWN}. */
  int findForeign(Stat file, IntPredicate exempt) {
    if (!listed) {
      listed = true;
      complete = list();
    }
    for (String key : List.of(file.key(), Stat.UNREADABLE)) {
      for (int fd : byFile.getOrDefault(key, List.of())) {
        if (!exempt.test(fd) && isForeign(fd, file)) {
          return key.equals(Stat.UNREADABLE) ? UNKNOWN : fd;
        }
      }
    }
    return complete ? NONE : UNKNOWN;
  }

  private boolean list() {
    String[] names = new File(FOLDER).list();
    if (names == null || names.length == 0) {
      return false;
    }
    for (String name : names) {
      int fd = Integer.parseInt(name);
      byFile.computeIfAbsent(Stat.keyOf(fd), _ -> new ArrayList<>()).add(fd);
    }
    return true;
  }

  /** Tells whether a descriptor, which may be closed by now, can be a foreign one of a file. */
  static boolean isForeign(int fd, Stat file) {
    String key = Stat.keyOf(fd);
    if (!key.equals(file.key()) && !key.equals(Stat.UNREADABLE)) {
      return false;
    }
    long flags = Libc.call(Fn.FCNTL, fd, F_GETFL, 0);
    return flags < 0 ? flags != -Libc.EBADF : (flags & MARK) == 0;
  }
}
