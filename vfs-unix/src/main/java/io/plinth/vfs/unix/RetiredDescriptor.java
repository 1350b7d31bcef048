package io.plinth.vfs.unix;

import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;

/** A descriptor of a lockable file that its user has finished with. See {@link Descriptors}. */
final class RetiredDescriptor {
  private static final int F_SETSIG = 10;
  private static final int F_SETLEASE = 1024;
  private static final int F_WRLCK = 1;
  private static final int SIGURG = 23;

  final int fd;
  final String path;

  private final Stat identity;
  private final boolean writable;
  private final boolean untriedIndex;
  private final FileLocks locks;
  private boolean unlocked;

  /** The foreign descriptor last found. While it stays open there is no need to search. */
  private int obstacle = DescriptorTable.NONE;

  private int cleanSearches;

  /**
   * Releases the descriptor's locks.
   *
   * @param untriedIndex whether it is of a read-only index that was never mapped, because nobody
   *     else was using it
   */
  RetiredDescriptor(
      int fd, String path, Stat identity, boolean writable, boolean untriedIndex, FileLocks locks) {
    this.fd = fd;
    this.path = path;
    this.identity = identity;
    this.writable = writable;
    this.untriedIndex = untriedIndex;
    this.locks = locks;
    this.unlocked = locks.releaseAll();
  }

  /** Tries again, if the locks would not be released. */
  void releaseLocks() {
    unlocked = unlocked || locks.releaseAll();
  }

  /** Tells whether this is as good as a new descriptor. */
  boolean serves(String wanted, boolean forWriting) throws StorageException {
    return path.equals(wanted)
        && writable == forWriting
        && unlocked
        // On overlayfs, a writer that came since has its index in a copy that this cannot map.
        && !(untriedIndex && locks.showsAnyLock())
        && identity.isAt(path, fd)
        && identity.sameAccess(identity.refreshed(fd));
  }

  /**
   * Tries to take a write lease, after which the descriptor must be closed at once. Linux grants
   * one only if no other descriptor of the file is open anywhere, and makes the next open wait for
   * that close. Such an open signals this process, so the signal is set to one that it ignores.
   */
  boolean provedAlone() {
    return !Libc.PLATFORM.mac()
        && Libc.call(Fn.FCNTL, fd, F_SETSIG, SIGURG) == 0
        && Libc.call(Fn.FCNTL, fd, F_SETLEASE, F_WRLCK) == 0;
  }

  /**
   * Loads the classes that {@link #search} needs. The module may be unloaded before the first one,
   * and its class loader then finds nothing more.
   */
  void rehearse() {
    var _ = new DescriptorTable().findForeign(identity, other -> other == fd);
    var _ = new Fcntl.Found(0, Hold.NONE, -1);
  }

  /** Searches the process, and returns how many searches in a row have found no other user. */
  int search(DescriptorTable table) {
    Stat file = identity.refreshed(fd);
    if (obstacle < 0 || !DescriptorTable.isForeign(obstacle, file)) {
      obstacle = table.findForeign(file, other -> other == fd);
    }
    // No open can reuse a deleted file's descriptor, so without /proc those would pile up.
    boolean none =
        obstacle == DescriptorTable.NONE
            || (obstacle == DescriptorTable.UNKNOWN && file.links() == 0);
    // The lock comes last, because it may have been taken during the search.
    cleanSearches = none && !locks.showsProcessLock() ? cleanSearches + 1 : 0;
    return cleanSearches;
  }
}
