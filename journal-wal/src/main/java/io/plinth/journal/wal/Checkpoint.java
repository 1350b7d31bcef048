package io.plinth.journal.wal;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Copies committed frames into the database, and restarts the log. */
final class Checkpoint {
  private static final int LARGEST_WRITE = 512 << 10;

  /** A longer log is not worth adding to the process's resident memory for one reading. */
  private static final int LARGEST_MAPPED = 32 << 20;

  private final Wal wal;
  private final WalIndex index;
  private final IndexLocks locks;
  private final boolean syncing;

  Checkpoint(Wal wal, Settings settings) {
    this.wal = wal;
    this.index = wal.index;
    this.locks = wal.locks;
    this.syncing = settings.synchronous() != Synchronous.OFF;
  }

  /** {@code PRAGMA wal_checkpoint}. */
  Checkpointed run(CheckpointMode mode, Backoff backoff) throws StorageException {
    IndexHeader header = wal.readers.header();
    if (mode == CheckpointMode.NOOP) {
      return new Checkpointed(false, header.frames(), index.backfilled());
    }
    if (!locks.take(IndexLocks.CHECKPOINT)) {
      return new Checkpointed(true, -1, -1);
    }
    try {
      if (mode == CheckpointMode.PASSIVE || !becomeWriter(backoff)) {
        Checkpointed done = copy(Backoff.none());
        return new Checkpointed(
            mode != CheckpointMode.PASSIVE || done.busy(), done.logFrames(), done.copiedFrames());
      }
      try {
        return complete(mode, backoff);
      } finally {
        wal.commits.leave();
      }
    } finally {
      locks.release(IndexLocks.CHECKPOINT);
    }
  }

  private boolean becomeWriter(Backoff backoff) throws StorageException {
    while (!wal.commits.enter()) {
      if (!backoff.pause()) {
        return false;
      }
    }
    return true;
  }

  private Checkpointed complete(CheckpointMode mode, Backoff backoff) throws StorageException {
    Commits.Pending newest = wal.commits.newest();
    if (newest != null) {
      wal.commits.await(newest);
    }
    Checkpointed done = copy(backoff);
    boolean whole = !done.busy() && done.copiedFrames() == done.logFrames();
    if (whole && mode != CheckpointMode.FULL) {
      whole = withoutReaders(1, backoff, mode == CheckpointMode.TRUNCATE ? this::empty : () -> {});
      if (whole && mode == CheckpointMode.TRUNCATE) {
        return new Checkpointed(false, 0, 0);
      }
    }
    return new Checkpointed(!whole, done.logFrames(), done.copiedFrames());
  }

  /**
   * Copies what it can, for an automatic checkpoint. Returns null if another checkpoint is under
   * way.
   */
  @Nullable Checkpointed pass(Backoff backoff) throws StorageException {
    if (!locks.take(IndexLocks.CHECKPOINT)) {
      return null;
    }
    try {
      return copy(backoff);
    } finally {
      locks.release(IndexLocks.CHECKPOINT);
    }
  }

  /** As {@link #pass}, but does nothing if a reader's mark would leave frames over. */
  void passIfWhole() throws StorageException {
    if (!locks.take(IndexLocks.CHECKPOINT)) {
      return;
    }
    try {
      IndexHeader header = index.header();
      if (header != null
          && mayCopy(header)
          && oldestReader(header.frames(), Backoff.none()) == header.frames()) {
        copyUpTo(header.frames(), header, Backoff.none());
      }
    } finally {
      locks.release(IndexLocks.CHECKPOINT);
    }
  }

  private Checkpointed copy(Backoff backoff) throws StorageException {
    IndexHeader header = index.header();
    for (Backoff torn = new Backoff(Duration.ofMillis(5)); header == null; ) {
      if (!torn.pause()) {
        return new Checkpointed(true, -1, -1);
      }
      header = index.header();
    }
    return copy(header, backoff);
  }

  /** Copies what it may of a state that was published, though perhaps a moment ago. */
  Checkpointed copy(IndexHeader header, Backoff backoff) throws StorageException {
    if (mayCopy(header)) {
      copyUpTo(oldestReader(header.frames(), backoff), header, backoff);
    }
    return new Checkpointed(false, header.frames(), index.backfilled());
  }

  private boolean mayCopy(IndexHeader header) throws StorageException {
    return index.backfilled() < header.frames() && wal.outdated.get() == 0;
  }

  private void copyUpTo(int safe, IndexHeader header, Backoff backoff) throws StorageException {
    if (index.backfilled() < safe && locks.take(IndexLocks.read(0), backoff)) {
      try {
        backfill(header, safe);
      } finally {
        locks.release(IndexLocks.read(0));
      }
    }
  }

  /** Returns the last frame that every reader can see, and moves idle marks out of the way. */
  private int oldestReader(int frames, Backoff backoff) throws StorageException {
    int safe = frames;
    for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
      // A reader may itself move the mark up while this waits.
      for (long mark; (mark = index.mark(slot)) < safe; ) {
        if (locks.take(IndexLocks.read(slot))) {
          index.setMark(slot, slot == 1 ? safe : WalIndex.UNUSED_MARK);
          locks.release(IndexLocks.read(slot));
        } else if (!backoff.pause()) {
          safe = (int) mark;
        }
      }
    }
    return safe;
  }

  private void backfill(IndexHeader header, int safe) throws StorageException {
    // A writer may have restarted the log since the header was read, and the frames it counts
    // would then be others. Once slot 0 is held and something is left to copy, none can. The
    // count is read first because a restart resets it after it has changed the salts.
    int from = index.backfilled();
    IndexHeader live = index.header();
    if (live == null || live.restartedSince(header) || from >= safe) {
      return;
    }
    if (from < 0) {
      throw index.damaged();
    }
    VfsFile database = wal.storage.file();
    long size = header.pages() * header.pageSize();
    requirePlausible(header, size - database.size());
    long[] plan = plan(from, safe, header.pages());
    index.setAttempted(safe);
    index.surfaceFaults();
    if (syncing) {
      wal.log.sync(header, safe); // A page half copied at a power cut is repaired from the log.
    }
    write(plan, header);
    if (safe == live.frames() && database.size() != size) {
      database.truncate(size);
    }
    if (syncing) {
      database.sync(); // Announcing the copy lets the log restart over these frames.
    }
    index.setBackfilled(safe);
  }

  private void requirePlausible(IndexHeader header, long growth) throws StorageException {
    long logSize = wal.log.file().size();
    if (Frame.offset(header.frames() + 1L, header.pageSize()) > logSize) {
      throw index.damaged();
    }
    if (growth > logSize + 65536) {
      throw new StorageException(
          ResultCode.CORRUPT,
          "cannot checkpoint %s: %s says that it has %d pages, more than both files hold"
              .formatted(wal.storage.path(), wal.log.path(), header.pages()));
    }
  }

  /** Returns the last frame of each page in page order, as page times 2^31 plus frame. */
  private long[] plan(int from, int to, long pages) throws StorageException {
    long[] entries = new long[to - from];
    for (int frame = from + 1; frame <= to; frame++) {
      entries[frame - from - 1] = Integer.toUnsignedLong(index.pageOf(frame)) << 31 | frame;
    }
    Arrays.sort(entries);
    if (pageIn(entries[0]) == 0) {
      throw index.damaged();
    }
    int kept = 0;
    for (int i = 0; i < entries.length; i++) {
      long page = pageIn(entries[i]);
      if (page <= pages && (i + 1 == entries.length || pageIn(entries[i + 1]) != page)) {
        entries[kept++] = entries[i];
      }
    }
    return Arrays.copyOf(entries, kept);
  }

  private static long pageIn(long entry) {
    return entry >>> 31;
  }

  private void write(long[] plan, IndexHeader header) throws StorageException {
    int pageSize = header.pageSize();
    boolean mapped = Frame.offset(header.frames(), pageSize) < LARGEST_MAPPED;
    int most = Math.min(plan.length, LARGEST_WRITE / pageSize);

    try (Arena arena = Arena.ofConfined()) {
      MemorySegment run = arena.allocate(Frame.HEADER + (long) most * pageSize, 8);
      for (int start = 0, end; start < plan.length; start = end) {
        end = start + 1;
        while (end < plan.length
            && end - start < most
            && pageIn(plan[end]) == pageIn(plan[end - 1]) + 1) {
          end++;
        }
        // Last to first, so that each frame's header is overwritten by the page before it.
        for (int i = end - 1; i >= start; i--) {
          MemorySegment frame = run.asSlice((long) (i - start) * pageSize, Frame.HEADER + pageSize);
          wal.log.read(Frame.offset(plan[i] & Integer.MAX_VALUE, pageSize), frame, mapped);
          if (Integer.toUnsignedLong(frame.get(Frame.INT, Frame.PAGE)) != pageIn(plan[i])
              || frame.get(Frame.LONG, Frame.SALTS) != header.salts()) {
            throw index.damaged();
          }
        }
        MemorySegment pages = run.asSlice(Frame.HEADER, (long) (end - start) * pageSize);
        wal.storage.file().write((pageIn(plan[start]) - 1) * pageSize, pages);
        if (end / 1024 != start / 1024 || end == plan.length) {
          wal.storage.progress("checkpoint", end, plan.length);
        }
      }
    }
  }

  /** Restarts a log that is all copied, if its readers leave in time. The caller is the writer. */
  void restartIfCopied(Backoff backoff) throws StorageException {
    IndexHeader header = index.header();
    if (header != null && header.frames() > 0 && index.backfilled() == header.frames()) {
      var _ = withoutReaders(1, backoff, this::restart);
    }
  }

  private interface Step {
    void run() throws StorageException;
  }

  private boolean withoutReaders(int slot, Backoff backoff, Step step) throws StorageException {
    if (slot == IndexLocks.READ_SLOTS) {
      step.run();
      return true;
    }
    if (!locks.take(IndexLocks.read(slot), backoff)) {
      return false;
    }
    try {
      return withoutReaders(slot + 1, backoff, step);
    } finally {
      locks.release(IndexLocks.read(slot));
    }
  }

  private void restart() throws StorageException {
    IndexHeader header = index.header();
    if (header == null) {
      throw index.damaged();
    }
    index.publish(header.restarted());
    index.setBackfilled(0);
    index.setAttempted(0);
    for (int slot = 1; slot < IndexLocks.READ_SLOTS; slot++) {
      index.setMark(slot, slot == 1 ? 0 : WalIndex.UNUSED_MARK);
    }
  }

  private void empty() throws StorageException {
    restart();
    VfsFile log = wal.log.open(false);
    if (log != null) {
      log.truncate(0);
    }
  }
}
