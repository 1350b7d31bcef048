package io.plinth.journal.wal;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Rebuilds the index from the log alone. */
final class Recovery implements LogScan.Listener {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private final Wal wal;
  private final MemorySegment draft;
  private int draftRegion = -1;
  private long logSize;

  private Recovery(Wal wal, MemorySegment draft) {
    this.wal = wal;
    this.draft = draft;
  }

  /** Returns the state, rebuilt if nobody else has meanwhile; null if a lock is in the way. */
  static @Nullable IndexHeader attempt(Wal wal) throws StorageException {
    return withLocks(wal, IndexLocks.WRITE);
  }

  private static @Nullable IndexHeader withLocks(Wal wal, int lock) throws StorageException {
    if (!wal.locks.take(lock)) {
      return null;
    }
    try {
      IndexHeader header = wal.index.header();
      if (header != null) {
        return header;
      }
      if (lock < IndexLocks.RECOVER) {
        return withLocks(wal, lock + 1);
      }
      try (Arena arena = Arena.ofConfined()) {
        return new Recovery(wal, arena.allocate(WalIndex.REGION, 8)).run();
      }
    } finally {
      wal.locks.release(lock);
    }
  }

  private IndexHeader run() throws StorageException {
    VfsFile log = wal.log.open(false);
    logSize = wal.log.size();
    IndexHeader header =
        log == null || logSize == 0 ? IndexHeader.blank() : LogScan.all(log, wal.log.path(), this);
    installDraft();
    if (header.frames() > 0) {
      wal.storage.progress("recovery", logSize, logSize);
      requireSamePageSize(header);

      if (wal.storage.fragileBlock() > 0) {
        // The crash may have taken the last commit's padding, so appending could damage it.
        wal.autoCheckpoint.restartBeforeNextWrite(header);
      } else {
        wal.log.distrust(header);
      }
      LOG.info("recovered {} frames from {}", header.frames(), wal.log.path());
    }
    WalIndex index = wal.index;
    index.reserve();
    // Before the header, so that no reader pairs it with an earlier log's count.
    index.setBackfilled(0);
    index.setAttempted(header.frames());
    index.setMark(0, 0);
    for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
      if (wal.locks.take(IndexLocks.read(slot))) {
        boolean first = slot == 1 && header.frames() > 0;
        index.setMark(slot, first ? header.frames() : WalIndex.UNUSED_MARK);
        wal.locks.release(IndexLocks.read(slot));
      }
    }
    index.publish(header);
    return header;
  }

  private void requireSamePageSize(IndexHeader header) throws StorageException {
    int own = wal.databasePageSize();
    if (own != 0 && own != header.pageSize()) {
      throw new StorageException(
          ResultCode.CORRUPT,
          ("cannot open %s: its pages have %d bytes, and those in %s have %d."
                  + " The log is another database's: move it away.")
              .formatted(wal.storage.path(), own, wal.log.path(), header.pageSize()));
    }
  }

  @Override
  public void frame(int frame, int page) throws StorageException {
    if (WalIndex.regionOf(frame) != draftRegion) {
      installDraft();
      draftRegion = WalIndex.regionOf(frame);
      if (draftRegion > 0) {
        wal.storage.progress("recovery", Frame.offset(frame, wal.databasePageSize()), logSize);
      }
    }
    wal.index.insert(draft, frame, page);
  }

  private void installDraft() throws StorageException {
    if (draftRegion >= 0) {
      wal.index.install(draftRegion, draft);
    }
  }
}
