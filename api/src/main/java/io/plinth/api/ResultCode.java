package io.plinth.api;

/** The SQLite result codes that storage can cause. Later releases may add more. */
public enum ResultCode {
  /** A request that makes no sense, such as a bad pragma value. */
  ERROR(1, 0),
  /** Another connection holds a lock; try again. */
  BUSY(5, 0),
  /** Another connection is recovering the log; try again. */
  BUSY_RECOVERY(5, 1),
  /** A write was begun from a snapshot that is no longer the newest. */
  BUSY_SNAPSHOT(5, 2),
  /** This connection's own transaction is in the way. */
  LOCKED(6, 0),
  /** Writing is not allowed. */
  READONLY(8, 0),
  /** The log's index needs rebuilding, and cannot be written. */
  READONLY_RECOVERY(8, 1),
  /** A hot journal needs playing back, and the database cannot be written. */
  READONLY_ROLLBACK(8, 3),
  /** The database was deleted or renamed while open. */
  READONLY_DBMOVED(8, 4),
  /** A side file cannot be created in the database's directory. */
  READONLY_DIRECTORY(8, 6),
  /** An I/O error of no more specific kind. */
  IOERR(10, 0),
  /** A read failed. */
  IOERR_READ(10, 1),
  /** A file ended before bytes that it must have. */
  IOERR_SHORT_READ(10, 2),
  /** A write failed. */
  IOERR_WRITE(10, 3),
  /** Syncing a file failed. */
  IOERR_FSYNC(10, 4),
  /** Syncing a directory failed. */
  IOERR_DIR_FSYNC(10, 5),
  /** Setting a file's length failed. */
  IOERR_TRUNCATE(10, 6),
  /** Asking about an open file failed. */
  IOERR_FSTAT(10, 7),
  /** Releasing a lock failed. */
  IOERR_UNLOCK(10, 8),
  /** Deleting a file failed. */
  IOERR_DELETE(10, 10),
  /** Asking whether a file exists failed. */
  IOERR_ACCESS(10, 13),
  /** A lock call failed, for a reason other than a conflict. */
  IOERR_LOCK(10, 15),
  /** Closing a file failed. */
  IOERR_CLOSE(10, 16),
  /** Mapping shared memory failed, or the mapping is gone. */
  IOERR_SHMMAP(10, 21),
  /** A file's content contradicts its format. */
  CORRUPT(11, 0),
  /** The disk or a quota is full. */
  FULL(13, 0),
  /** A file cannot be opened, or a URI cannot be served. */
  CANTOPEN(14, 0),
  /** A race for the log's locks was lost too many times. */
  PROTOCOL(15, 0),
  /** The file is not a database. */
  NOTADB(26, 0),
  /** A page does not match its checksum. */
  IOERR_DATA(10, 32);

  private final int value;

  ResultCode(int primary, int detail) {
    this.value = primary | detail << 8;
  }

  /** SQLite's extended result code. Its low byte is the primary code. */
  public int value() {
    return value;
  }

  /** Tells whether this is {@link #BUSY} or one of its refinements. */
  public boolean isBusy() {
    return (value & 0xff) == BUSY.value;
  }
}
