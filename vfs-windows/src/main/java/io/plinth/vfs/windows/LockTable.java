package io.plinth.vfs.windows;

import io.plinth.api.RangeLocks.Hold;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/**
 * The locks of all this process's handles on one file. Conflicts among them are settled here, and
 * the system is asked for each byte once.
 *
 * <p>The system cannot release part of a lock. So where shared ranges overlap in part, which
 * SQLite's never do, bytes may stay locked until the last of those ranges is released.
 */
final class LockTable {
  private record Range(long start, long end) {
    boolean overlaps(Range other) {
      return start < other.end && other.start < end;
    }

    /** The JDK would cache the generated equals, and with it this revision's class loader. */
    boolean sameAs(Range other) {
      return start == other.start && end == other.end;
    }
  }

  private record Grant(Object owner, Range range, Hold hold) {}

  private record SystemLock(Range range, Hold hold, Closeable release) {}

  private final List<Grant> grants = new ArrayList<>();

  /** Disjoint, in order, and covering every grant. */
  private final List<SystemLock> held = new ArrayList<>();

  synchronized boolean tryLock(Object owner, Descriptor file, long offset, long length, Hold hold)
      throws IOException {
    Range range = new Range(offset, offset + length);
    for (Grant grant : grants) {
      if (grant.owner.equals(owner) && grant.range.overlaps(range)) {
        throw new IllegalStateException("this handle already holds " + grant.range);
      }
    }
    releaseUnused();
    List<Range> gaps = new ArrayList<>();
    long next = offset;
    for (SystemLock lock : held) {
      if (lock.range.overlaps(range)) {
        if (hold == Hold.EXCLUSIVE || lock.hold == Hold.EXCLUSIVE) {
          return false;
        }
        gaps.add(new Range(next, lock.range.start));
        next = lock.range.end;
      }
    }
    gaps.add(new Range(next, range.end));
    boolean taken;
    try {
      taken = takeAll(file, gaps, hold);
    } catch (IOException e) {
      Closer.closeAfter(e, this::releaseUnused);
      throw e;
    }
    if (taken) {
      grants.add(new Grant(owner, range, hold));
    } else {
      releaseUnused();
    }
    return taken;
  }

  private boolean takeAll(Descriptor file, List<Range> ranges, Hold hold) throws IOException {
    for (Range range : ranges) {
      if (range.start < range.end) {
        Closeable release = file.tryLock(range.start, range.end - range.start, hold == Hold.SHARED);
        if (release == null) {
          return false;
        }
        held.add(new SystemLock(range, hold, release));
        held.sort(Comparator.comparingLong(lock -> lock.range.start));
      }
    }
    return true;
  }

  /** After a failure the system's lock is remembered, and the next call releases it. */
  synchronized void unlock(Object owner, long offset, long length) throws IOException {
    Range range = new Range(offset, offset + length);
    grants.removeIf(grant -> grant.owner.equals(owner) && grant.range.sameAs(range));
    releaseUnused();
  }

  synchronized void unlockAll(Object owner) throws IOException {
    grants.removeIf(grant -> grant.owner.equals(owner));
    releaseUnused();
  }

  synchronized boolean isEmpty() {
    return held.isEmpty();
  }

  private void releaseUnused() throws IOException {
    for (int i = held.size() - 1; i >= 0; i--) {
      if (!isGranted(held.get(i).range)) {
        held.get(i).release.close();
        held.remove(i);
      }
    }
  }

  private boolean isGranted(Range range) {
    for (Grant grant : grants) {
      if (grant.range.overlaps(range)) {
        return true;
      }
    }
    return false;
  }

  /** How this process holds a byte. */
  synchronized Hold heldHere(long offset) {
    for (SystemLock lock : held) {
      if (lock.range.overlaps(new Range(offset, offset + 1))) {
        return lock.hold;
      }
    }
    return Hold.NONE;
  }

  /**
   * Finds out how a byte is held by trying to lock it, which is all that the JDK offers.
   *
   * @param exclusively whether an exclusive lock may be tried. If not, other processes' shared
   *     locks go unseen.
   */
  synchronized Hold probe(Descriptor file, long offset, boolean exclusively) throws IOException {
    releaseUnused();
    Range range = new Range(offset, offset + 1);
    Hold own = heldHere(offset);
    if (own != Hold.NONE) {
      return own;
    }
    // Exclusive first: a passing shared lock would tell others that an abandoned index is in use.
    if (exclusively && isFree(file, range, Hold.EXCLUSIVE)) {
      return Hold.NONE;
    }
    if (!isFree(file, range, Hold.SHARED)) {
      return Hold.EXCLUSIVE;
    }
    // Once more, since the first obstacle may have been only another process's probe.
    return !exclusively || isFree(file, range, Hold.EXCLUSIVE) ? Hold.NONE : Hold.SHARED;
  }

  private boolean isFree(Descriptor file, Range range, Hold hold) throws IOException {
    boolean free = takeAll(file, List.of(range), hold);
    releaseUnused();
    return free;
  }
}
