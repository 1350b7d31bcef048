package io.plinth.vfs.unix;

import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Closes the descriptors of lockable files without harming stock SQLite in this process.
 *
 * <p>Closing any descriptor of a file drops every POSIX lock that the process holds on it, and
 * stock SQLite would carry on as if it had them. So there is one rule: <em>a descriptor is closed
 * only when it is known that no other code in the process has the file open</em>.
 *
 * <p>Usually the kernel proves that, and the descriptor is closed at once. Otherwise it is parked,
 * without its locks, and the next open of the file reuses it. A thread then searches the process's
 * descriptors. Stock could open and lock the file behind the back of one search, so it takes
 * several in a row, which a process that keeps opening the file does not pass.
 */
final class Descriptors {
  private static final Logger LOG = LoggerFactory.getLogger(Descriptors.class);
  private static final Duration POLL = Duration.ofMillis(100);
  private static final int CLEAN_SEARCHES = 5;

  /**
   * Once this many are parked, one clean search is enough for a close. Otherwise a burst of closes
   * could use up the descriptors.
   */
  private static final int MANY_PARKED = 128;

  private static final List<RetiredDescriptor> PARKED = new ArrayList<>();

  /** Held from a search to its close, so that none of ours takes process locks in between. */
  private static final Object CLOSING = new Object();

  private static volatile boolean anyParked;
  private static volatile boolean reaping;
  private static boolean rehearsed;

  private Descriptors() {}

  /** Closes or parks a descriptor, and returns the result of {@code close}. */
  static long close(RetiredDescriptor file) {
    reapIfNeeded();
    if (file.provedAlone()) {
      return Libc.call(Fn.CLOSE, file.fd, 0, 0);
    }
    // A network share publishes writes at a close, and refreshes its cache at an open. So a file
    // there is closed at once if one search allows it.
    if (FileSystemType.of(file.fd).mayBeShare() || crowded()) {
      synchronized (CLOSING) {
        if (file.search(new DescriptorTable()) > 0) {
          return Libc.call(Fn.CLOSE, file.fd, 0, 0);
        }
      }
    }
    park(file);
    return 0;
  }

  /** Closes or parks a descriptor whose open has failed half way, perhaps in examining it. */
  static void abandon(int fd, String path, boolean writable) {
    Stat file = Stat.UNEXAMINED.refreshed(fd);
    if (file.regular()) {
      var _ =
          close(new RetiredDescriptor(fd, path, file, writable, false, new FileLocks(fd, path)));
    } else {
      Libc.call(Fn.CLOSE, fd, 0, 0);
    }
  }

  private static boolean crowded() {
    synchronized (PARKED) {
      return PARKED.size() >= MANY_PARKED;
    }
  }

  private static void park(RetiredDescriptor file) {
    synchronized (PARKED) {
      if (!rehearsed) {
        file.rehearse();
        rehearsed = true;
      }
      PARKED.add(file);
      anyParked = true;
      reapIfNeeded();
    }
  }

  /** Without a thread, descriptors stay parked for reuse. Each later close tries again. */
  private static void reapIfNeeded() {
    if (anyParked && !reaping) {
      synchronized (PARKED) {
        reaping =
            reaping
                || Daemon.tryRun(
                    task -> Daemon.of("plinth-unix-close", task).start(), Descriptors::reap);
      }
    }
  }

  /** Returns a parked descriptor of this file, or -1. */
  static int reclaim(String path, boolean writable) throws StorageException {
    if (!anyParked) {
      return -1;
    }
    synchronized (PARKED) {
      for (Iterator<RetiredDescriptor> each = PARKED.iterator(); each.hasNext(); ) {
        RetiredDescriptor file = each.next();
        if (file.serves(path, writable)) {
          each.remove();
          return file.fd;
        }
      }
      return -1;
    }
  }

  /**
   * Says whether one of our own descriptors holds POSIX locks. While it does, it counts as foreign,
   * so that closing another descriptor of its file is put off as it is for stock SQLite.
   */
  static void holdsProcessLocks(int fd, boolean holds) {
    synchronized (CLOSING) {
      DescriptorTable.mark(fd, !holds);
    }
  }

  private static void reap() {
    try {
      reapUntilNoneIsLeft();
    } catch (RuntimeException | Error e) {
      reaping = false; // The next close starts another thread.
      throw e;
    }
  }

  private static void reapUntilNoneIsLeft() {
    for (boolean more = true; more; ) {
      LockSupport.parkNanos(POLL.toNanos());
      List<String> failures = new ArrayList<>();
      synchronized (PARKED) {
        PARKED.forEach(RetiredDescriptor::releaseLocks);
        synchronized (CLOSING) {
          DescriptorTable table = new DescriptorTable();
          PARKED.removeIf(file -> closeIfAlone(file, table, failures));
        }
        more = !PARKED.isEmpty();
        anyParked = more;
        reaping = more;
      }
      // Outside the monitors, since a log appender may be opening a database.
      failures.forEach(failure -> LOG.warn("cannot close {}", failure));
    }
  }

  private static boolean closeIfAlone(
      RetiredDescriptor file, DescriptorTable table, List<String> failures) {
    if (!file.provedAlone() && file.search(table) < CLEAN_SEARCHES) {
      return false;
    }
    long result = Libc.call(Fn.CLOSE, file.fd, 0, 0);
    if (result < 0) {
      failures.add(file.path + ": " + Libc.reason(result));
    }
    return true;
  }
}
