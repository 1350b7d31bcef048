package io.plinth.vfs.unix;

import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.vfs.unix.Libc.Fn;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * One descriptor's byte-range locks. They belong to its open file description where the system has
 * such locks. Elsewhere they are its share of the {@link ProcessLocks}.
 */
final class FileLocks implements RangeLocks {
  private final int fd;
  private final String path;
  private volatile @Nullable ProcessLocks shared;

  /**
   * Whether a lock call has worked. Until one has, they may hang on this file system, so the calls
   * that only tidy up or look around are skipped.
   */
  private volatile boolean working;

  FileLocks(int fd, String path) {
    this.fd = fd;
    this.path = path;
  }

  @Override
  public boolean tryLock(long offset, long length, Hold hold) throws StorageException {
    ProcessLocks table = shared;
    long result =
        table == null
            ? Fcntl.DESCRIPTION.set(fd, hold, offset, length)
            : table.lock(fd, hold, offset, length);
    // Where locks have worked, ENOLCK means that the kernel or the server is short of them for now.
    if (result == 0 || Fcntl.busy(result) || (result == -Libc.ENOLCK && working)) {
      working = true;
      return result == 0;
    }
    if (table == null && fallBack(result)) {
      return tryLock(offset, length, hold);
    }
    throw failure(result);
  }

  @Override
  public void unlock(long offset, long length) throws StorageException {
    long result = release(offset, length);
    if (result < 0) {
      throw Libc.failure(ResultCode.IOERR_UNLOCK, "unlock", path, result);
    }
  }

  private long release(long offset, long length) {
    ProcessLocks table = shared;
    return table == null
        ? Fcntl.DESCRIPTION.set(fd, Hold.NONE, offset, length)
        : table.unlock(fd, offset, length);
  }

  @Override
  public Hold probe(long offset) throws StorageException {
    ProcessLocks table = shared;
    Hold here = table == null ? Hold.NONE : table.heldByOthers(fd, offset);
    if (here != Hold.NONE) {
      return here;
    }
    Fcntl.Found found = (table == null ? Fcntl.DESCRIPTION : Fcntl.PROCESS).find(fd, offset, 1);
    if (found.result() == 0) {
      return found.hold();
    }
    if (table == null && fallBack(found.result())) {
      return probe(offset);
    }
    throw failure(found.result());
  }

  @Override
  public OptionalLong holder(long offset, long length) {
    Fcntl calls = shared == null ? Fcntl.DESCRIPTION : Fcntl.PROCESS;
    int process = calls.find(fd, offset, length).process();
    return process > 0 ? OptionalLong.of(process) : OptionalLong.empty();
  }

  @Override
  public boolean converts() {
    return true;
  }

  /** Turns to process locks, if the failed call shows that they are the only kind here. */
  private synchronized boolean fallBack(long result) throws StorageException {
    boolean unknownCall = Libc.unsupported(result) || result == -Libc.EPERM;
    if (shared == null && !working && unknownCall && Fcntl.PROCESS.find(fd, 0, 1).result() == 0) {
      useProcessLocks();
    }
    return shared != null;
  }

  void useProcessLocks() throws StorageException {
    shared = ProcessLocks.join(fd, path);
  }

  private StorageException failure(long result) {
    return !working && (result == -Libc.ENOLCK || Libc.unsupported(result))
        ? StorageException.lockingUnsupported(path, Libc.reason(result))
        : Libc.failure(ResultCode.IOERR_LOCK, "lock", path, result);
  }

  /**
   * Releases everything, and tells whether that worked. Closing alone is not enough: it may be put
   * off, and a child process that is being started shares the description until it executes.
   */
  synchronized boolean releaseAll() {
    boolean released = !working || release(0, 0) == 0;
    ProcessLocks table = shared;
    if (table != null) {
      table.leave(fd);
      shared = null;
    }
    return released;
  }

  /** Returns false only if nobody else holds a lock on the file. */
  boolean showsAnyLock() {
    Fcntl.Found found = Fcntl.DESCRIPTION.find(fd, 0, 0);
    return found.result() < 0 || found.hold() != Hold.NONE;
  }

  /** Tells whether the one lock that the kernel reports is a POSIX lock of this process. */
  boolean showsProcessLock() {
    return working && Fcntl.DESCRIPTION.find(fd, 0, 0).process() == Libc.call(Fn.GETPID, 0, 0, 0);
  }
}
