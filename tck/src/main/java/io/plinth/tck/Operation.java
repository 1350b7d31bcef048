package io.plinth.tck;

import io.plinth.api.ResultCode;

/** A kind of call that a {@link FaultyVfs} intercepts. */
public enum Operation {
  /** {@code Volume.open}. */
  OPEN(ResultCode.CANTOPEN),
  /** {@code Volume.exists}. */
  EXISTS(ResultCode.IOERR_ACCESS),
  /** {@code Volume.delete}. */
  DELETE(ResultCode.IOERR_DELETE),
  /** {@code Volume.syncDirectory}. */
  SYNC_DIRECTORY(ResultCode.IOERR_DIR_FSYNC),
  /** {@code Volume.createDirectory}. */
  CREATE_DIRECTORY(ResultCode.IOERR_LOCK),
  /** {@code Volume.deleteDirectory}. */
  DELETE_DIRECTORY(ResultCode.IOERR_UNLOCK),
  /** {@code VfsFile.read} and {@code fetch}. */
  READ(ResultCode.IOERR_READ),
  /** {@code VfsFile.write}. */
  WRITE(ResultCode.IOERR_WRITE),
  /** {@code VfsFile.size}. */
  SIZE(ResultCode.IOERR_FSTAT),
  /** {@code VfsFile.truncate}. The call's offset is the new size. */
  TRUNCATE(ResultCode.IOERR_TRUNCATE),
  /** {@code VfsFile.sync}. */
  SYNC(ResultCode.IOERR_FSYNC),
  /** {@code VfsFile.moved}. */
  MOVED(ResultCode.IOERR_FSTAT),
  /** {@code RangeLocks.tryLock}. */
  LOCK(ResultCode.IOERR_LOCK),
  /** {@code RangeLocks.unlock}. */
  UNLOCK(ResultCode.IOERR_UNLOCK),
  /** {@code RangeLocks.probe}. */
  PROBE(ResultCode.IOERR_LOCK),
  /** {@code SharedMemory.map}. */
  MAP(ResultCode.IOERR_SHMMAP),
  /** {@code VfsFile.close}. The file is closed even if the hook throws. */
  CLOSE(ResultCode.IOERR_CLOSE);

  private final ResultCode failure;

  Operation(ResultCode failure) {
    this.failure = failure;
  }

  /** The code with which this operation usually fails. */
  public ResultCode failure() {
    return failure;
  }
}
