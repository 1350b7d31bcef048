package io.plinth.vfs.unix;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.StorageException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Warns of surroundings in which a database works, but is at risk. */
final class Warnings {
  private static final Logger LOG = LoggerFactory.getLogger(Warnings.class);
  private static final int REMEMBERED = 1000;
  private static final Set<String> GIVEN = ConcurrentHashMap.newKeySet();

  private Warnings() {}

  /** Logs a warning, unless it has been given already. */
  static void once(String message) {
    if (GIVEN.size() > REMEMBERED) {
      GIVEN.clear();
    }
    if (GIVEN.add(message)) {
      LOG.warn("{}", message);
    }
  }

  /** Looks at where a database that is open for writing lies. */
  static void checkPlace(int fd, String path, Stat file) {
    if (isMountPoint(path, file)) {
      once(
          path
              + " is mounted as a single file, so its -wal or -journal file lies outside the mount."
              + " If the container is removed after a crash, commits are lost or the database is"
              + " left damaged. Mount the folder that holds it instead.");
    }
    if (file.links() > 1) {
      once(
          path
              + " has several hard links. Each name gets its own journal and log, so using two of"
              + " them can corrupt the database.");
    }
    if (Libc.PLATFORM.mac() && FileSystemType.of(fd) == FileSystemType.APPLE_SHARE) {
      once(
          path
              + " is on an SMB, AFP or WebDAV share. There stock SQLite on macOS uses other locks"
              + " than Plinth, or none, so do not use the two on this file at once.");
    }
  }

  private static boolean isMountPoint(String path, Stat file) {
    if (file.mounted() != Stat.Mounted.UNKNOWN) {
      return file.mounted() == Stat.Mounted.YES;
    }
    try {
      // The list of mounts is slow to read, so it only confirms what the devices suggest.
      long folder = Stat.of(UnixVolume.folderOf(path)).map(Stat::device).orElse(file.device());
      if (folder == file.device()) {
        return false;
      }
      try (InputStream mounts = new FileInputStream("/proc/self/mounts")) {
        String escaped = path.replace("\\", "\\134").replace(" ", "\\040");
        return new String(mounts.readAllBytes(), UTF_8).contains(" " + escaped + " ");
      }
    } catch (IOException | StorageException e) {
      LOG.debug("cannot tell whether {} is a mount point", path, e);
      return false;
    }
  }
}
