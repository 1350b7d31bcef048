package io.plinth.runtime.internal.wiring;

import static java.nio.file.attribute.PosixFilePermission.GROUP_READ;
import static java.nio.file.attribute.PosixFilePermission.GROUP_WRITE;
import static java.nio.file.attribute.PosixFilePermission.OTHERS_READ;
import static java.nio.file.attribute.PosixFilePermission.OTHERS_WRITE;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Whether a journal may stay after its writer's lock is gone. Another user who then gets the lock
 * must be able to read it, and if that user may write, to delete it. Neither is sure where access
 * goes by a group or an ACL, whose rights show in the group's permissions.
 */
final class JournalRights {
  private static final Logger LOG = LoggerFactory.getLogger(JournalRights.class);

  /** Asking reads the file's times too. Linux may then store new ones, which slows a commit. */
  private static final long ANSWER_HOLDS = TimeUnit.MILLISECONDS.toNanos(100);

  private final String path;
  private long askedAt = System.nanoTime() - ANSWER_HOLDS;
  private boolean answer;

  JournalRights(String path) {
    this.path = path;
  }

  synchronized boolean allowLeaving() {
    long now = System.nanoTime();
    if (now - askedAt >= ANSWER_HOLDS) {
      answer = ask();
      askedAt = now;
    }
    return answer;
  }

  private boolean ask() {
    try {
      Set<PosixFilePermission> rights = Files.getPosixFilePermissions(Path.of(path));
      return rights.contains(OWNER_WRITE) // Or not even the next writer could open it.
          && !rights.contains(GROUP_WRITE)
          && !rights.contains(OTHERS_WRITE)
          && (rights.contains(OTHERS_READ) || !rights.contains(GROUP_READ));
    } catch (UnsupportedOperationException windows) {
      return true; // There a new file takes its rights from the folder, as the database did.
    } catch (IOException | InvalidPathException e) {
      LOG.debug("cannot tell who else may use {}, so each commit deletes its journal", path, e);
      return false;
    }
  }
}
