package io.plinth.vfs.unix;

import io.plinth.api.RangeLocks.Hold;
import io.plinth.vfs.unix.Libc.Fn;

/** The two families of {@code fcntl} lock calls. */
enum Fcntl {
  /** Locks that belong to one open file description. */
  DESCRIPTION(Libc.PLATFORM.pick(36, 92), Libc.PLATFORM.pick(37, 90)),
  /** The classic POSIX locks, which stock SQLite uses. They belong to the whole process. */
  PROCESS(Libc.PLATFORM.pick(5, 7), Libc.PLATFORM.pick(6, 8));

  private static final int READ = Libc.PLATFORM.pick(0, 1);
  private static final int WRITE = Libc.PLATFORM.pick(1, 3);
  private static final int UNLOCK = 2;

  // The fields of struct flock.
  private static final int TYPE = Libc.PLATFORM.pick(0, 20);
  private static final int START = Libc.PLATFORM.pick(8, 0);
  private static final int LENGTH = START + 8;
  private static final int PID = LENGTH + 8;
  private static final int SIZE = 32;

  private final int get;
  private final int set;

  Fcntl(int get, int set) {
    this.get = get;
    this.set = set;
  }

  /**
   * Locks a range, or unlocks it with {@code NONE}. A length of 0 means all that follows.
   *
   * @return 0 or the negated errno
   */
  long set(int fd, Hold hold, long offset, long length) {
    int type = hold == Hold.NONE ? UNLOCK : hold == Hold.SHARED ? READ : WRITE;
    try (Scratch scratch = Scratch.borrow()) {
      long flock = flock(type, offset, length).passIn(scratch);
      return Libc.call(scratch, Fn.FCNTL, fd, set, flock, 0, 0, 0);
    }
  }

  /**
   * What a search for a lock found.
   *
   * @param result 0, or the negated errno, in which case nothing was found
   * @param process the process that holds the lock, or -1 if the system does not say
   */
  record Found(long result, Hold hold, int process) {}

  /** Looks for another owner's lock, and describes the first one. */
  Found find(int fd, long offset, long length) {
    Struct flock = flock(WRITE, offset, length);
    long result;
    try (Scratch scratch = Scratch.borrow()) {
      result = Libc.call(scratch, Fn.FCNTL, fd, get, flock.passIn(scratch), 0, 0, 0);
      flock.readFrom(scratch);
    }
    int type = flock.unsignedShortAt(TYPE);
    return result != 0 || type == UNLOCK
        ? new Found(result, Hold.NONE, -1)
        : new Found(0, type == READ ? Hold.SHARED : Hold.EXCLUSIVE, flock.intAt(PID));
  }

  /** Tells whether a result asks for another try. Network file systems have more ways to say so. */
  static boolean busy(long result) {
    return result == -Libc.EAGAIN
        || result == -Libc.EACCES
        || result == -Libc.EBUSY
        || result == -Libc.ETIMEDOUT;
  }

  private static Struct flock(int type, long offset, long length) {
    Struct flock = new Struct(SIZE); // Whence and the process are to be 0.
    flock.set(TYPE, type);
    flock.set(START, offset);
    flock.set(LENGTH, length);
    return flock;
  }
}
