package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.io.IOException;

/** One handle's view of its file's {@link LockTable}. */
final class HandleLocks implements RangeLocks {
  private static final long RESERVED_BYTE = (1L << 30) + 1;
  private static final long DEAD_MAN_BYTE = 128;

  private final OpenFiles files;
  private final SharedFile file;
  private final String path;
  private final FileKind kind;
  private final boolean writable;

  HandleLocks(OpenFiles files, SharedFile file, String path, FileKind kind, boolean writable) {
    this.files = files;
    this.file = file;
    this.path = path;
    this.kind = kind;
    this.writable = writable;
  }

  @Override
  public boolean tryLock(long offset, long length, Hold hold) throws StorageException {
    if (hold == Hold.NONE || offset < 0 || length <= 0) {
      throw new IllegalArgumentException(hold + " on " + length + " bytes at " + offset);
    }
    if (hold == Hold.EXCLUSIVE && !writable) {
      throw new StorageException(
          ResultCode.IOERR_LOCK, "cannot lock " + path + " to write: it is open for reading only");
    }
    try {
      return file.locks.tryLock(this, file.descriptor(), offset, length, hold);
    } catch (IOException e) {
      throw Failures.locking(path, e);
    }
  }

  @Override
  public void unlock(long offset, long length) throws StorageException {
    try {
      file.locks.unlock(this, offset, length);
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_UNLOCK, "unlock", path, e);
    }
  }

  @Override
  public Hold probe(long offset) throws StorageException {
    // Only writers keep this byte. Holding it exclusively even for an instant would tell another
    // process that a hot journal has a live owner, and it would read a half-written database.
    if (kind == FileKind.DATABASE && offset == RESERVED_BYTE) {
      return probe(offset, false);
    }
    IOException refusal = null;
    try {
      if (file.writable() || files.upgrade(file, path, kind)) {
        return probe(offset, true);
      }
    } catch (IOException e) {
      refusal = e;
    }
    // Even a passing shared lock on this byte would tell others that an abandoned index is in use.
    boolean deadMan = kind == FileKind.INDEX && offset == DEAD_MAN_BYTE;
    Hold seen = deadMan ? file.locks.heldHere(offset) : probe(offset, false);
    if (seen != Hold.NONE) {
      return seen;
    }
    // Either guess could end in a wrong read: from a stale index, or from a log that restarts.
    throw new StorageException(
        ResultCode.CANTOPEN,
        "cannot tell whether another process is using "
            + path
            + ": the JDK needs write permission to find out. Grant it, or use vfs=unix where it is"
            + " available, or immutable=1 if the database never changes.",
        refusal);
  }

  private Hold probe(long offset, boolean exclusively) throws StorageException {
    try {
      return file.locks.probe(file.descriptor(), offset, exclusively);
    } catch (IOException e) {
      throw Failures.locking(path, e);
    }
  }

  @Override
  public boolean converts() {
    return false;
  }
}
