package io.plinth.journal.wal;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Rebuilds the index from the log alone. */
final class Recovery implements LogScan.Listener {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private final Wal wal;
  private final MappedWords draft;
  private final @Nullable VfsFile log;
  private final long logSize;
  private final @Nullable LogFit fit;
  private int draftRegion = -1;

  private Recovery(Wal wal, MemorySegment draft) throws StorageException {
    this.wal = wal;
    this.draft = new MappedWords(draft);
    this.log = wal.log.open(false);
    this.logSize = wal.log.size();
    this.fit = log == null || logSize == 0 ? null : new LogFit(wal.storage.file(), log);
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
    IndexHeader header =
        log == null || logSize == 0 ? IndexHeader.blank() : LogScan.all(log, wal.log.path(), this);
    installDraft();
    if (header.frames() > 0) {
      wal.storage.progress("recovery", logSize, logSize);
      requireOwnLog(header);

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

  /** Without locks, a writer may have changed both files between the looks at them. */
  private boolean changedDuringScan() throws StorageException {
    return log == null
        || wal.log.replaced()
        || LogFit.check(wal.storage.file(), log, wal.log.path()).isEmpty();
  }

  private void requireOwnLog(IndexHeader header) throws StorageException {
    Optional<String> mismatch = fit == null ? Optional.empty() : fit.mismatch(header);
    wal.refused = mismatch.isPresent();
    if (mismatch.isEmpty()) {
      return;
    }
    if (wal.watch != null && changedDuringScan()) {
      throw new StorageException(
          ResultCode.BUSY,
          "cannot read " + wal.storage.path() + " yet: another process is changing its log");
    }
    throw new StorageException(
        ResultCode.CORRUPT,
        ("cannot open %s: %s. Its log, %s, seems to be another database's. Neither file has been"
             + " changed. If you have restored a backup since the last commit, move the log away."
             + " Otherwise keep both: the log may hold the only copy of some commits.")
            .formatted(wal.storage.path(), mismatch.get(), wal.log.path()));
  }

  @Override
  public void frame(int frame, int page) throws StorageException {
    if (fit != null) {
      fit.frame(frame, page);
    }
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
