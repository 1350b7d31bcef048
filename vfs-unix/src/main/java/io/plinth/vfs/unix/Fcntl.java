package io.plinth.vfs.unix;

import io.plinth.api.RangeLocks.Hold;
import io.plinth.vfs.unix.Libc.Fn;

/** The two families of {@code fcntl} lock calls. Each call returns 0 or the negated errno. */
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

  /** Locks a range, or unlocks it with {@code NONE}. A length of 0 means all that follows. */
  long set(int fd, Hold hold, long offset, long length) {
    int type = hold == Hold.NONE ? UNLOCK : hold == Hold.SHARED ? READ : WRITE;
    return request(fd, set, type, offset, length);
  }

  /** Looks for another owner's lock. {@link #foundHold} then describes the first one. */
  long find(int fd, long offset, long length) {
    return request(fd, get, WRITE, offset, length);
  }

  /** The result of a {@link #find} that was this thread's last native call. */
  static Hold foundHold() {
    int type = Struct.filled(SIZE).unsignedShortAt(TYPE);
    return type == UNLOCK ? Hold.NONE : type == READ ? Hold.SHARED : Hold.EXCLUSIVE;
  }

  /** The process that holds the lock found, or -1 if the system does not say. */
  static int foundProcess() {
    return foundHold() == Hold.NONE ? -1 : Struct.filled(SIZE).intAt(PID);
  }

  /** Tells whether a result asks for another try. Network file systems have more ways to say so. */
  static boolean busy(long result) {
    return result == -Libc.EAGAIN
        || result == -Libc.EACCES
        || result == -Libc.EBUSY
        || result == -Libc.ETIMEDOUT;
  }

  private static long request(int fd, int command, int type, long offset, long length) {
    Struct flock = new Struct(SIZE); // Whence and the process are to be 0.
    flock.set(TYPE, type);
    flock.set(START, offset);
    flock.set(LENGTH, length);
    return Libc.call(Fn.FCNTL, fd, command, flock.pass());
  }
}
