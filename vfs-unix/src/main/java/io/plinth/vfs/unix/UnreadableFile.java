package io.plinth.vfs.unix;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;

/**
 * An empty journal or log that this process may not open. It can be read for as long as it stays
 * empty. SQLite takes an empty side file for a missing one, so its permissions stop no reader.
 */
final class UnreadableFile implements VfsFile {
  private final String path;
  private final int refusal;

  UnreadableFile(String path, int refusal) {
    this.path = path;
    this.refusal = refusal;
  }

  /** Tells whether an open for reading, which had this result, was refused for an empty file. */
  static boolean standsIn(String path, int result) {
    try {
      return Libc.denied(result)
          && Stat.of(path).filter(file -> file.regular() && file.size() == 0).isPresent();
    } catch (StorageException folderIsClosedToo) {
      return false; // The caller reports the refusal of the open.
    }
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    into.fill((byte) 0);
    return (int) size();
  }

  @Override
  public long size() throws StorageException {
    if (Stat.of(path).filter(file -> file.size() > 0).isPresent()) {
      throw Libc.failure(ResultCode.CANTOPEN, "open", path, refusal);
    }
    return 0;
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    throw Libc.failure(ResultCode.IOERR_WRITE, "write", path, refusal);
  }

  @Override
  public void truncate(long size) throws StorageException {
    throw Libc.failure(ResultCode.IOERR_TRUNCATE, "resize", path, refusal);
  }

  @Override
  public void sync() {}

  @Override
  public boolean moved() {
    return !standsIn(path, refusal);
  }

  @Override
  public void close() {}
}
