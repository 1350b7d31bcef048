package io.plinth.vfs.unix;

import io.plinth.vfs.unix.Libc.Fn;
import java.io.File;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Decides where a relative path starts. Java's files start at {@code user.dir}, and the system's
 * calls at the process's working directory. The two differ when Java is given {@code -Duser.dir}.
 */
final class WorkingDirectory {
  /** The value that {@code user.dir} had at start-up, which is the one that Java goes by. */
  private static final String USER_DIR = new File("").getAbsolutePath();

  private static final boolean DIFFERS = differs();

  private WorkingDirectory() {}

  private static boolean differs() {
    String real = realPath(USER_DIR);
    // In the C locale the JVM garbles a name that is not ASCII. The system still knows the folder.
    boolean garbled = real.isEmpty() && USER_DIR.chars().anyMatch(c -> c == '?' || c > 127);
    return !garbled && !real.equals(realPath("."));
  }

  private static String realPath(String folder) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment buffer = arena.allocate(RealPath.PATH_MAX + 1);
      return Libc.call(Fn.REALPATH, folder, buffer.address(), 0) > 0 ? buffer.getString(0) : "";
    }
  }

  /** Returns the path to give the system in place of a relative one. */
  static String locate(String path) {
    if (!DIFFERS) {
      return path;
    }
    String inUserDir = USER_DIR + "/" + path;
    if (!exists(path)) {
      return inUserDir;
    }
    // Stock SQLite starts a file: URI and an attached file at the process's directory. So a
    // database that is only there is the one meant, and a new, empty one must not hide it.
    boolean both = exists(inUserDir);
    Warnings.once(
        (both
                ? "%s is in user.dir (%s), and also in the process's working directory, where it is"
                    + " ignored. Give an absolute path."
                : "%s is not in user.dir (%s), so it is taken from the process's working directory."
                    + " Give an absolute path.")
            .formatted(path, USER_DIR));
    return both ? inUserDir : path;
  }

  private static boolean exists(String path) {
    return Libc.call(Fn.ACCESS, path, 0, 0) == 0;
  }
}
