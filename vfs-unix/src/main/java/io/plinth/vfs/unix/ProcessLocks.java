package io.plinth.vfs.unix;

import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The POSIX locks on one file, for a system without open-file-description locks. The kernel sees
 * one owner, the process, so this table settles the conflicts between our own descriptors.
 *
 * <p>Other code in the process, such as stock SQLite, would share these locks unawares and could
 * release them. So the first lock, and the first exclusive one, are refused while it has the file
 * open. Lock calls return 0 or the negated errno.
 */
final class ProcessLocks {
  private static final Map<String, ProcessLocks> FILES = new HashMap<>();

  private final Stat identity;
  private final String path;
  private final Set<Integer> members = ConcurrentHashMap.newKeySet();

  /** In order of their starts. */
  private final List<Range> held = new ArrayList<>();

  private record Range(int fd, Hold hold, long start, long end) {
    boolean overlaps(long from, long to) {
      return start < to && from < end;
    }

    boolean ownedWithin(int owner, long from, long to) {
      return fd == owner && from <= start && end <= to;
    }
  }

  private ProcessLocks(Stat identity, String path) {
    this.identity = identity;
    this.path = path;
  }

  /** Returns the table of a descriptor's file, which the descriptor must {@link #leave}. */
  static ProcessLocks join(int fd, String path) throws StorageException {
    Stat identity = Stat.of(fd, path);
    synchronized (FILES) {
      ProcessLocks table =
          FILES.computeIfAbsent(identity.key(), _ -> new ProcessLocks(identity, path));
      table.members.add(fd);
      Descriptors.holdsProcessLocks(fd, true);
      return table;
    }
  }

  /** Forgets a descriptor. What it could not release goes when the file's last one closes. */
  synchronized void leave(int fd) {
    held.removeIf(range -> range.fd == fd);
    synchronized (FILES) {
      Descriptors.holdsProcessLocks(fd, false);
      members.remove(fd);
      if (members.isEmpty()) {
        FILES.remove(identity.key());
      }
    }
  }

  synchronized long lock(int fd, Hold hold, long offset, long length) throws StorageException {
    long end = offset + length;
    boolean writing = false;
    for (Range range : held) {
      boolean exclusive = range.hold == Hold.EXCLUSIVE;
      if (range.fd != fd && range.overlaps(offset, end) && (exclusive || hold == Hold.EXCLUSIVE)) {
        return -Libc.EAGAIN;
      }
      writing |= exclusive;
    }
    if (held.isEmpty() || (hold == Hold.EXCLUSIVE && !writing)) {
      requireNoOtherUser();
    }
    long result = Fcntl.PROCESS.set(fd, hold, offset, length);
    if (result == 0) {
      held.removeIf(range -> range.ownedWithin(fd, offset, end));
      held.add(new Range(fd, hold, offset, end));
      held.sort(Comparator.comparingLong(Range::start));
    }
    return result;
  }

  private void requireNoOtherUser() throws StorageException {
    int other = new DescriptorTable().findForeign(identity, members::contains);
    if (other == DescriptorTable.NONE) {
      return;
    }
    String cannot =
        "cannot lock "
            + path
            + ": this system has no open-file-description locks, so the locks are safe only while"
            + " no other code in this process has the file open. ";
    throw other == DescriptorTable.UNKNOWN
        ? new StorageException(
            ResultCode.IOERR_LOCK,
            cannot
                + "That cannot be checked, because "
                + DescriptorTable.FOLDER
                + " is unreadable.")
        : new StorageException(
            ResultCode.BUSY,
            cannot + "Some does, perhaps a jdbc:sqlite: connection. Close that first.");
  }

  /** Releases the bytes of a range that no other member holds. A length of 0 means all. */
  synchronized long unlock(int fd, long offset, long length) {
    long end = length == 0 ? Long.MAX_VALUE : offset + length;
    long from = offset;
    long result = 0;
    for (Range range : held) {
      if (range.fd != fd && range.overlaps(from, end)) {
        result = Math.min(result, release(fd, from, range.start));
        from = range.end;
      }
    }
    result = Math.min(result, release(fd, from, end));
    if (result == 0) {
      held.removeIf(range -> range.ownedWithin(fd, offset, end));
    }
    return result;
  }

  private static long release(int fd, long from, long to) {
    return from < to ? Fcntl.PROCESS.set(fd, Hold.NONE, from, to - from) : 0;
  }

  /** Tells how the other members hold a byte. */
  synchronized Hold heldByOthers(int fd, long offset) {
    for (Range range : held) {
      if (range.fd != fd && range.overlaps(offset, offset + 1)) {
        return range.hold;
      }
    }
    return Hold.NONE;
  }
}
