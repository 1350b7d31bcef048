package io.plinth.replica.ship;

import io.plinth.api.CommitSource;
import io.plinth.api.CommitSource.Snapshot;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.replica.ltx.LtxHeader;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.BitSet;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * Reads the pages that have changed, until it has those of one committed state. It does so in short
 * snapshots, so that no writer or checkpoint waits long, and reads again what changes in between.
 * After a failure, the next run goes on from where this one stopped.
 */
final class Scan {
  private static final int BYTES_PER_SNAPSHOT = 2 << 20;

  /** How often other processes may make it start over, before it keeps one snapshot to the end. */
  private static final int RESTARTS = 2;

  private static final Duration LOCK_WAIT = Duration.ofSeconds(1);

  /** Where the pages go. A page may come several times, and the last counts. */
  interface Target {
    void page(int number, byte[] content) throws IOException;
  }

  /** The size and the change counter of a committed state. */
  record State(int pageSize, int pages, int counter) {}

  private final CommitSource source;
  private final BitSet todo = new BitSet();
  private State state = new State(0, 0, 0);
  private int restarts;
  private Duration rescanTime = Duration.ZERO;
  private final AtomicLong pagesRead;

  /** Counts the pages that it reads, as a measure of progress. */
  Scan(CommitSource source, AtomicLong pagesRead) {
    this.pagesRead = pagesRead;
    this.source = source;
  }

  /** Has the next run read every page. */
  void includeAll() {
    todo.set(1, state.pages + 1);
  }

  /** Returns the newest state, and reads no page. */
  State look() throws StorageException {
    try (Snapshot snapshot = snapshot()) {
      var _ = follow(snapshot);
      return state;
    }
  }

  /** How long the last run took, if it had to read every page for want of knowing what changed. */
  Duration rescanTime() {
    return rescanTime;
  }

  State run(Target target) throws StorageException, IOException {
    long start = System.nanoTime();
    restarts = 0;
    State reached = readAll(target);
    rescanTime = Duration.ofNanos(restarts == 0 ? 0 : System.nanoTime() - start);
    return reached;
  }

  private State readAll(Target target) throws StorageException, IOException {
    for (boolean first = true; ; first = false) {
      try (Snapshot snapshot = snapshot()) {
        int added = follow(snapshot);
        if (todo.isEmpty()) {
          return state;
        }
        // It must outpace the writers, or it would never end.
        long share = BYTES_PER_SNAPSHOT / state.pageSize + (first ? 0L : added);
        read(snapshot, restarts > RESTARTS ? Long.MAX_VALUE : share, target);
        if (todo.isEmpty()) {
          return state;
        }
      }
    }
  }

  private Snapshot snapshot() throws StorageException {
    long end = System.nanoTime() + LOCK_WAIT.toNanos();
    while (true) {
      try {
        return source.snapshot();
      } catch (StorageException e) {
        if (!e.code().isBusy() || System.nanoTime() - end > 0) {
          throw e;
        }
        LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(20_000, 400_000));
      }
    }
  }

  /** Notes what has changed, and returns how many pages that is, if they are known. */
  private int follow(Snapshot snapshot) throws StorageException {
    if (snapshot.pages() > LtxHeader.MAX_PAGES) {
      throw new StorageException(
          ResultCode.FULL, "cannot replicate " + source.path() + ": it has over 2^31 pages");
    }
    State before = state;
    state = new State(snapshot.pageSize(), (int) snapshot.pages(), snapshot.changeCounter());
    BitSet changed = snapshot.changed().orElse(null);
    if (changed == null || state.pageSize != before.pageSize) {
      restarts++;
      includeAll();
    } else {
      todo.or(changed);
      todo.set(Math.min(before.pages, state.pages) + 1, state.pages + 1);
    }
    todo.clear(state.pages + 1, Integer.MAX_VALUE);
    return changed == null ? 0 : changed.cardinality();
  }

  private void read(Snapshot snapshot, long limit, Target target)
      throws StorageException, IOException {
    byte[] content = new byte[state.pageSize];
    MemorySegment into = MemorySegment.ofArray(content);
    int page = 0;
    for (long count = 0; count < limit && (page = todo.nextSetBit(page + 1)) > 0; count++) {
      if (page != LtxHeader.lockPage(state.pageSize)) {
        snapshot.read(page, into);
        target.page(page, content);
        pagesRead.incrementAndGet();
      }
      todo.clear(page);
    }
  }
}
