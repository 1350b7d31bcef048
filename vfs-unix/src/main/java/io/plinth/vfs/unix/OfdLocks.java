package io.plinth.vfs.unix;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.lang.foreign.MemorySegment;

/** Byte-range locks that belong to one open file description. */
final class OfdLocks implements RangeLocks {
  private static final int GET = Libc.PLATFORM.pick(36, 92);
  private static final int SET = Libc.PLATFORM.pick(37, 90);
  private static final int READ = Libc.PLATFORM.pick(0, 1);
  private static final int WRITE = Libc.PLATFORM.pick(1, 3);
  private static final int UNLOCK = 2;
  private static final int SET_SIGNAL = 10;
  private static final int SET_LEASE = 1024;
  private static final int SIGURG = 23;

  // The fields of struct flock.
  private static final int TYPE = Libc.PLATFORM.pick(0, 20);
  private static final int WHENCE = TYPE + 2;
  private static final int START = Libc.PLATFORM.pick(8, 0);
  private static final int LENGTH = START + 8;
  private static final int PID = LENGTH + 8;

  /** What {@link #anyHolder} returns when nothing is locked. */
  static final int NOBODY = Integer.MIN_VALUE;

  private final int fd;
  private final String path;
  private volatile boolean used;

  OfdLocks(int fd, String path) {
    this.fd = fd;
    this.path = path;
  }

  private long request(int command, int type, long offset, long length) {
    MemorySegment flock = Libc.struct();
    flock.set(JAVA_SHORT, TYPE, (short) type);
    flock.set(JAVA_SHORT, WHENCE, (short) 0);
    flock.set(JAVA_LONG, START, offset);
    flock.set(JAVA_LONG, LENGTH, length);
    flock.set(JAVA_INT, PID, 0);
    return Libc.call(Fn.FCNTL, fd, command, flock.address());
  }

  @Override
  public boolean tryLock(long offset, long length, Hold hold) throws StorageException {
    used = true;
    long result = request(SET, hold == Hold.EXCLUSIVE ? WRITE : READ, offset, length);
    if (result < 0 && result != -Libc.EAGAIN && result != -Libc.EACCES) {
      throw failure(result);
    }
    return result == 0;
  }

  @Override
  public void unlock(long offset, long length) throws StorageException {
    long result = request(SET, UNLOCK, offset, length);
    if (result < 0) {
      throw Libc.failure(ResultCode.IOERR_UNLOCK, "unlock", path, result);
    }
  }

  @Override
  public Hold probe(long offset) throws StorageException {
    long result = request(GET, WRITE, offset, 1);
    if (result < 0) {
      throw failure(result);
    }
    int type = Libc.struct().get(JAVA_SHORT, TYPE);
    return type == UNLOCK ? Hold.NONE : type == READ ? Hold.SHARED : Hold.EXCLUSIVE;
  }

  @Override
  public boolean converts() {
    return true;
  }

  private StorageException failure(long result) {
    return result == -Libc.ENOLCK || Libc.unsupported(result)
        ? StorageException.lockingUnsupported(path, Libc.reason(result))
        : Libc.failure(ResultCode.IOERR_LOCK, "lock", path, result);
  }

  /** Whether a lock was ever asked for. If not, the file system may have none. */
  boolean used() {
    return used;
  }

  /**
   * Releases everything, and tells whether that worked. Closing alone is not enough: a child
   * process that is being started shares the description until it executes.
   */
  boolean releaseAll() {
    return request(SET, UNLOCK, 0, 0) == 0;
  }

  /** Tries to lock the whole file, which shows that nobody else has any lock, and keeps it so. */
  boolean tryLockAll() {
    return request(SET, WRITE, 0, 0) == 0;
  }

  /**
   * Tries to take a write lease, which Linux grants only if no other descriptor of the file is open
   * anywhere. Whoever opens it then waits until this one is closed, which must follow at once.
   */
  boolean tryLease() {
    // Such an open signals this process, and the default signal would end it. SIGURG is ignored.
    return !Libc.PLATFORM.mac()
        && Libc.call(Fn.FCNTL, fd, SET_SIGNAL, SIGURG) == 0
        && Libc.call(Fn.FCNTL, fd, SET_LEASE, WRITE) == 0;
  }

  /** The process of some lock that another holds, -1 if the system won't say, or NOBODY. */
  int anyHolder() {
    boolean held = request(GET, WRITE, 0, 0) == 0 && Libc.struct().get(JAVA_SHORT, TYPE) != UNLOCK;
    return held ? Libc.struct().get(JAVA_INT, PID) : NOBODY;
  }
}
