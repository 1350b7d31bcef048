package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;

/**
 * Looks, during a scan, for signs that a log was written for another database file. That happens
 * when a backup is copied over a database whose log is still there. The format ties neither file to
 * the other, so a log that shows no such sign may still be the wrong one.
 */
final class LogFit implements LogScan.Listener {
  // Fields of the database's header.
  private static final int HEADER = 100;
  private static final int VERSIONS = 18;
  private static final short ROLLBACK_VERSIONS = 0x0101;
  private static final int COUNTER = 24;
  private static final int PAGE_COUNT = 28;
  private static final int VALID_FOR = 92;

  private final MemorySegment header = MemorySegment.ofArray(new byte[HEADER]);
  private final VfsFile log;
  private final int pageSize;
  private final long filePages;

  /** No log can supply more pages past the file's end than this, so no more are tracked. */
  private final long reach;

  private final BitSet pastTheEnd = new BitSet();

  /** The last frame that holds the first page, or 0. */
  private int firstPageFrame;

  LogFit(VfsFile database, VfsFile log) throws StorageException {
    this.log = log;
    database.read(0, header);
    pageSize = Wal.pageSizeIn(header);
    filePages = pageSize == 0 ? 0 : Math.ceilDiv(database.size(), pageSize);
    reach = pageSize == 0 ? 0 : Math.min(log.size() / pageSize + 1, Integer.MAX_VALUE);
    if (pageSize != 0) {
      supply(Frame.LOCK_BYTES / pageSize + 1); // The page of the lock bytes is never written.
    }
  }

  /** Scans a log just for this, and returns the {@link #mismatch}. */
  static Optional<String> check(VfsFile database, VfsFile log, String path)
      throws StorageException {
    LogFit fit = new LogFit(database, log);
    return fit.mismatch(LogScan.all(log, path, fit));
  }

  @Override
  public void frame(int frame, int page) {
    firstPageFrame = page == 1 ? frame : firstPageFrame;
    supply(Integer.toUnsignedLong(page));
  }

  private void supply(long page) {
    if (page > filePages && page - filePages <= reach) {
      pastTheEnd.set((int) (page - filePages - 1));
    }
  }

  /** Says why the log that was scanned, and ended in this state, cannot be the database's. */
  Optional<String> mismatch(IndexHeader state) throws StorageException {
    // A header that a power cut tore during a checkpoint says nothing, and the log repairs it.
    if (state.frames() == 0 || pageSize == 0) {
      return Optional.empty();
    }
    if (pageSize != state.pageSize()) {
      return Optional.of(
          "its pages have %d bytes, and those in the log have %d"
              .formatted(pageSize, state.pageSize()));
    }
    // A page that is in no frame was in the file before the log began, and is still there.
    long missing = filePages + pastTheEnd.nextClearBit(0) + 1;
    if (missing <= state.pages()) {
      return Optional.of(
          "the log counts %d pages, and page %d is in neither file"
              .formatted(state.pages(), missing));
    }
    // A commit that shrinks the database logs its first page.
    if (firstPageFrame == 0 && state.pages() < filePages && countedPages() == filePages) {
      return Optional.of(
          "it has %d pages, and the log counts %d".formatted(filePages, state.pages()));
    }
    // The header is changed, durably, before the first frame. VACUUM INTO makes a rollback copy.
    return saysRollback(header) && !loggedHeaderSaysRollback()
        ? Optional.of("it is not in WAL mode, yet the log holds commits")
        : Optional.empty();
  }

  private static boolean saysRollback(MemorySegment header) {
    return header.get(JAVA_SHORT.withByteAlignment(1), VERSIONS) == ROLLBACK_VERSIONS;
  }

  /** A stray log with no commits is used like any other, and the header then stays as it is. */
  private boolean loggedHeaderSaysRollback() throws StorageException {
    MemorySegment logged = MemorySegment.ofArray(new byte[HEADER]);
    if (firstPageFrame > 0) {
      log.read(Frame.offset(firstPageFrame, pageSize) + Frame.HEADER, logged);
    }
    return saysRollback(logged);
  }

  private long countedPages() {
    boolean valid = header.get(Frame.INT, COUNTER) == header.get(Frame.INT, VALID_FOR);
    return valid ? Integer.toUnsignedLong(header.get(Frame.INT, PAGE_COUNT)) : 0;
  }
}
