package io.plinth.journal.wal;

import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;

/**
 * Writes zeros ahead of a log that synced commits keep extending. A sync after an append must
 * record the new length too, and takes nearly twice as long as one after an overwrite. Zeros are no
 * valid frame, so recovery stops at them. Only the writer calls this.
 */
final class Preallocation {
  /** A session with fewer appending commits would pay for the zeros, and not gain from them. */
  private static final int APPENDS_BEFORE = 10;

  private static final int LEAST = 64 << 10;
  private static final int MOST = 1 << 20;

  /** Below this the disk is too full to take space that no commit has asked for. */
  private static final long FREE_SPACE = 256L << 20;

  private final Log log;
  private int appends;

  /**
   * A length that the file has had. If it has been cut since, commits are slower but still safe.
   */
  private long known;

  Preallocation(Log log) {
    this.log = log;
  }

  /** Called when the log starts over, which may have cut it. */
  void forget() {
    known = 0;
  }

  /** Called before a synced commit writes up to a position. */
  void beforeCommit(long end, int pageSize, Settings settings) throws StorageException {
    if (end <= known) {
      return;
    }
    VfsFile file = log.file();
    long size = file.size();
    known = Math.max(size, end);
    if (end <= size || ++appends <= APPENDS_BEFORE) {
      return;
    }
    // The log stays no longer than it would have become anyway.
    long limit = Frame.offset(settings.autoCheckpoint() + 1L, pageSize);
    limit = settings.sizeLimit() < 0 ? limit : Math.min(limit, settings.sizeLimit());
    long length = Math.min(Math.clamp(end, LEAST, MOST), limit - end);
    if (length <= 0) {
      return;
    }
    if (file.freeSpace().orElse(0) >= FREE_SPACE && writeZeros(file, size, end, length)) {
      known = end + length;
    } else {
      // The disk is short of room, so try again only after many more commits.
      appends = -100 * APPENDS_BEFORE;
    }
  }

  /** Returns false, with the file as it was, if a quota or a limit on its size is in the way. */
  private static boolean writeZeros(VfsFile file, long size, long from, long length)
      throws StorageException {
    try (Arena arena = Arena.ofConfined()) {
      file.write(from, arena.allocate(length));
      return true;
    } catch (StorageException e) {
      if (e.code() != ResultCode.FULL) {
        throw e;
      }
      file.truncate(size);
      return false;
    }
  }
}
