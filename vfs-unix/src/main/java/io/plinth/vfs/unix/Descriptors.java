package io.plinth.vfs.unix;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.FileKind;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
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
 * stock SQLite would carry on as if it had them. So while there are such locks, our descriptor is
 * parked: it is reused by the next open, or closed by a thread once the locks are gone.
 */
final class Descriptors {
  private static final Logger LOG = LoggerFactory.getLogger(Descriptors.class);
  private static final Duration POLL = Duration.ofMillis(100);
  private static final List<Parked> PARKED = new ArrayList<>();
  private static boolean reaping;

  /** Whether a database has ever been found open under another descriptor of this process. */
  private static volatile boolean sharedProcess;

  private record Parked(int fd, String path, Stat identity, boolean writable, OfdLocks locks) {}

  private Descriptors() {}

  /** Closes or parks a descriptor, and returns the result of {@code close}. */
  static long close(
      int fd, String path, FileKind kind, Stat identity, boolean writable, OfdLocks locks) {
    Parked file = new Parked(fd, path, identity, writable, locks);
    // If our own locks can't be released, only closing gets rid of them.
    boolean mustClose = locks.used() && !locks.releaseAll();
    // Whoever meets a lock on an index just tries again, so there the quick way costs nothing.
    if (mustClose
        || (kind == FileKind.INDEX && locks.used() && locks.tryLockAll())
        || safeToClose(file)) {
      return Libc.call(Fn.CLOSE, fd, 0, 0);
    }
    synchronized (PARKED) {
      PARKED.add(file);
      if (!reaping) {
        Thread reaper =
            Thread.ofPlatform()
                .daemon()
                .name("plinth-unix-close")
                .inheritInheritableThreadLocals(false)
                .unstarted(Descriptors::reap);
        reaper.setContextClassLoader(null);
        reaper.start();
        reaping = true;
      }
    }
    return 0;
  }

  /** Returns a parked descriptor of this file, or -1. */
  static int reclaim(String path, boolean writable) throws StorageException {
    synchronized (PARKED) {
      for (Iterator<Parked> each = PARKED.iterator(); each.hasNext(); ) {
        Parked file = each.next();
        if (file.path.equals(path)
            && file.writable == writable
            && Stat.of(path).filter(file.identity::sameFile).isPresent()) {
          each.remove();
          return file.fd;
        }
      }
      return -1;
    }
  }

  private static boolean safeToClose(Parked file) {
    if (file.locks.used() && file.locks.tryLease()) {
      return true; // The usual case, and unlike a search it takes no longer with many descriptors.
    }
    // Locking the whole file can make another process's reader busy for an instant. That is worth
    // it only in a process that is known to open databases in other ways too.
    if (!sharedProcess && otherDescriptors(file).isEmpty()) {
      return true;
    }
    sharedProcess = true;
    if (!file.locks.used()) {
      // Opened without locks, perhaps because the calls hang here: make none.
      return !lockedByThisProcess(file);
    }
    // Holding the whole file up to the close leaves stock no moment to take a lock in.
    if (file.writable && file.locks.tryLockAll()) {
      return true;
    }
    int holder = file.locks.anyHolder();
    return holder == OfdLocks.NOBODY
        || (holder != Libc.call(Fn.GETPID, 0, 0, 0) && !lockedByThisProcess(file));
  }

  private static List<Integer> otherDescriptors(Parked file) {
    List<Integer> others = new ArrayList<>();
    String[] names = new File(Libc.PLATFORM.mac() ? "/dev/fd" : "/proc/self/fd").list();
    if (names == null) {
      return List.of(-1); // With no /proc there is no telling, so say that there is one.
    }
    for (String name : names) {
      int fd = Integer.parseInt(name);
      if (fd != file.fd && file.identity.openAs(fd)) {
        others.add(fd);
      }
    }
    return others;
  }

  /** The kernel reports one holder only, so where there are several, look at each descriptor. */
  private static boolean lockedByThisProcess(Parked file) {
    List<Integer> others = otherDescriptors(file);
    // macOS does not say whose a lock is, so there any lock may be that descriptor's.
    return Libc.PLATFORM.mac()
        ? !others.isEmpty() && file.locks.anyHolder() != OfdLocks.NOBODY
        : others.stream().anyMatch(Descriptors::holdsPosixLock);
  }

  private static boolean holdsPosixLock(int fd) {
    try (InputStream info = new FileInputStream("/proc/self/fdinfo/" + fd)) {
      return new String(info.readAllBytes(), US_ASCII).contains(" POSIX ");
    } catch (IOException closedMeanwhile) {
      return false;
    }
  }

  private static void reap() {
    while (true) {
      LockSupport.parkNanos(POLL.toNanos());
      synchronized (PARKED) {
        PARKED.removeIf(Descriptors::closeIfSafe);
        if (PARKED.isEmpty()) {
          reaping = false;
          return;
        }
      }
    }
  }

  private static boolean closeIfSafe(Parked file) {
    if (!safeToClose(file)) {
      return false;
    }
    long result = Libc.call(Fn.CLOSE, file.fd, 0, 0);
    if (result < 0) {
      LOG.warn("cannot close {}: {}", file.path, Libc.reason(result));
    }
    return true;
  }
}
