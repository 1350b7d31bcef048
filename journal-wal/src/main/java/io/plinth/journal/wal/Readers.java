package io.plinth.journal.wal;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Hands out snapshots, each with the read slot that protects it. */
final class Readers {
  /** How long a race for the index may be lost before that counts as a fault. */
  static final Duration PROTOCOL_LIMIT = Duration.ofSeconds(10);

  private static final int SPINS = 4;

  /** How many frames a writer's mark may be behind its snapshot. */
  private static final int LAG = 32;

  /**
   * A state of the log that no checkpoint or restart will disturb.
   *
   * @param firstFrame frames before this one are in the database
   */
  record Snapshot(IndexHeader header, int slot, int firstFrame) {}

  private final Wal wal;

  Readers(Wal wal) {
    this.wal = wal;
  }

  /**
   * Takes a snapshot of the published state.
   *
   * @param toWrite whether a mark that lags a little will do, if that saves the lock calls to move
   *     it. Only a passive checkpoint can tell, as the other modes wait for a writer anyway.
   */
  Snapshot take(boolean toWrite) throws StorageException {
    Backoff backoff = null;
    for (int attempt = 0; ; attempt++) {
      Snapshot snapshot =
          tryTake(attempt < SPINS && wal.index.mapped() ? wal.index.header() : header(), toWrite);
      if (snapshot != null) {
        return snapshot;
      }
      backoff = backoff == null ? new Backoff(PROTOCOL_LIMIT) : backoff;
      if (attempt > SPINS && !backoff.pause()) {
        throw lostRace();
      }
    }
  }

  /** Returns the published state, after recovery if that is needed. */
  IndexHeader header() throws StorageException {
    Backoff backoff = null;
    while (true) {
      IndexHeader header = wal.index.header();
      if (header == null) {
        header = wal.index.writable() ? Recovery.attempt(wal) : awaitRecovery();
      }
      if (header != null) {
        return header;
      }
      if (!wal.locks.share(IndexLocks.RECOVER)) {
        throw new StorageException(
            ResultCode.BUSY_RECOVERY,
            "cannot read " + wal.storage.path() + " yet: another connection is recovering its log");
      }
      wal.locks.unshare(IndexLocks.RECOVER, false);
      backoff = backoff == null ? new Backoff(PROTOCOL_LIMIT) : backoff;
      if (!backoff.pause()) {
        throw lostRace();
      }
    }
  }

  /**
   * For a process that may not write the index, and so cannot rebuild it. Returns null while
   * another holds the write lock, since that one may be rebuilding it now.
   */
  private @Nullable IndexHeader awaitRecovery() throws StorageException {
    if (!wal.locks.share(IndexLocks.WRITE)) {
      return null;
    }
    try {
      IndexHeader header = wal.index.header();
      if (header == null) {
        throw new StorageException(
            ResultCode.READONLY_RECOVERY,
            "cannot read "
                + wal.storage.path()
                + ": its index needs rebuilding, and is read-only here."
                + " A process with write access must read the database first.");
      }
      return header;
    } finally {
      wal.locks.unshare(IndexLocks.WRITE, false);
    }
  }

  private StorageException lostRace() {
    return new StorageException(
        ResultCode.PROTOCOL,
        "cannot read "
            + wal.storage.path()
            + ": its index stayed locked or kept changing for "
            + PROTOCOL_LIMIT.toSeconds()
            + " seconds");
  }

  private @Nullable Snapshot tryTake(@Nullable IndexHeader header, boolean toWrite)
      throws StorageException {
    if (header == null) {
      return null;
    }
    int frames = header.frames();
    int slot =
        wal.index.backfilled() == frames && wal.locks.share(IndexLocks.read(0))
            ? 0
            : shareMark(frames, toWrite);
    if (slot < 0) {
      return null;
    }
    // Read before the header is checked again, so that it counts no frame skipped for a later one.
    int backfilled = slot == 0 ? frames : wal.index.backfilled();
    // Between reading the header and getting the lock, the log may have moved on or restarted.
    if ((slot > 0 && wal.index.mark(slot) > frames) || !header.equals(wal.index.header())) {
      wal.locks.unshare(IndexLocks.read(slot), false);
      return null;
    }
    if (backfilled < 0 || backfilled > frames) {
      // A process died half way through a restart.
      wal.locks.unshare(IndexLocks.read(slot), false);
      wal.index.spoil();
      return null;
    }
    return new Snapshot(header, slot, backfilled + 1);
  }

  /** Shares the slot with the best mark, moving a free one's up if need be. Returns -1 if none. */
  private int shareMark(int frames, boolean toWrite) throws StorageException {
    int best = -1;
    long bestMark = -1;
    for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
      long mark = wal.index.mark(slot);
      if (mark <= frames && mark > bestMark) {
        best = slot;
        bestMark = mark;
      }
    }
    boolean willDo =
        toWrite && best > 0 && frames - bestMark <= LAG && wal.locks.lingers(IndexLocks.read(best));
    if (bestMark < frames && !willDo && wal.index.writable()) {
      for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
        if (wal.locks.take(IndexLocks.read(slot))) {
          wal.index.setMark(slot, frames);
          return wal.locks.downgrade(IndexLocks.read(slot)) ? slot : -1;
        }
      }
    }
    return best > 0 && wal.locks.share(IndexLocks.read(best)) ? best : -1;
  }

  /**
   * Sees that some mark is in use. A reader that may not write the index depends on finding one,
   * once slot 0 will no longer do.
   */
  void offerMark(int frames) throws StorageException {
    for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
      if (wal.index.mark(slot) != Integer.toUnsignedLong(WalIndex.UNUSED_MARK)) {
        return;
      }
    }
    // If the slot is busy, that is a reader setting the mark itself.
    if (wal.locks.take(IndexLocks.read(1))) {
      wal.index.setMark(1, frames);
      wal.locks.release(IndexLocks.read(1));
    }
  }

  /** Gives a snapshot up. Its slot may linger for the next reader. */
  void release(Snapshot snapshot, boolean linger) throws StorageException {
    wal.locks.unshare(IndexLocks.read(snapshot.slot), linger);
  }
}
