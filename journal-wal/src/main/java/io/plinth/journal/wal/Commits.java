package io.plinth.journal.wal;

import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The write lock, and the commits that wait under it for a sync.
 *
 * <p>A committer leaves as soon as its frames are written, and the next writer builds on them.
 * Whoever then finds no sync under way makes one for all commits so far, and publishes the last.
 */
final class Commits {
  /** A commit that is in the log, and not yet published. */
  static final class Pending {
    final IndexHeader header;
    private final List<Thread> waiters = new ArrayList<>(1);
    private volatile boolean settled;
    private @Nullable Throwable failure;
    private @Nullable Pending nextSettled;

    private Pending(IndexHeader header) {
      this.header = header;
    }
  }

  /** Work that must not overlap with a writer's. */
  interface Check {
    boolean holds() throws StorageException;
  }

  private final Wal wal;
  private final Deque<Pending> queue = new ArrayDeque<>();
  private @Nullable IndexHeader lastAccepted;
  private boolean locked;
  private boolean writing;
  private boolean syncing;
  private final SyncGroup group = new SyncGroup();

  Commits(Wal wal) {
    this.wal = wal;
  }

  /** Tries to become the one writer. */
  synchronized boolean enter() throws StorageException {
    if (writing || !(locked || wal.locks.take(IndexLocks.WRITE))) {
      return false;
    }
    locked = true;
    writing = true;
    return true;
  }

  synchronized void leave() throws StorageException {
    writing = false;
    unlockIfIdle();
  }

  private void unlockIfIdle() throws StorageException {
    if (locked && !writing && queue.isEmpty()) {
      locked = false;
      wal.locks.release(IndexLocks.WRITE);
    }
  }

  /**
   * Returns true if this store holds the write lock. Otherwise returns the result of a check,
   * during which its writers are kept waiting.
   */
  synchronized boolean busyOr(Check check) throws StorageException {
    return locked || check.holds();
  }

  /** The commit that the writer must build on, or null if that is the published one. */
  synchronized @Nullable Pending newest() {
    return queue.peekLast();
  }

  /** Tells whether a state is that of the last commit made through this store. */
  synchronized boolean isOwn(@Nullable IndexHeader state) {
    return lastAccepted != null && lastAccepted.equals(state);
  }

  /** Tells whether a commit has been given up. */
  synchronized boolean failed(Pending pending) {
    return pending.failure != null;
  }

  /** Waits for a while, and leaves the sync to others. Tells whether the commit is published. */
  synchronized boolean publishedWithin(Pending pending, Duration limit) {
    Backoff.waitWhile(this, () -> !pending.settled, limit);
    return pending.settled && pending.failure == null;
  }

  /** Throws if a commit has been given up, which dooms whatever builds on it. */
  synchronized void requireSound(@Nullable Pending basis) throws StorageException {
    if (basis != null && basis.failure != null) {
      StorageException failure = StorageException.from(basis.failure, wal.log.path());
      throw new StorageException(failure.code(), failure.getMessage(), failure);
    }
  }

  /**
   * Accepts the writer's commit, whose frames are written.
   *
   * @return what to wait for, or null if it is published already
   */
  synchronized @Nullable Pending add(IndexHeader header, boolean sync, @Nullable Pending basis)
      throws StorageException {
    requireSound(basis);
    lastAccepted = header;
    // Even without a sync of its own, it can't be shown before the commits that it includes.
    if (!sync && queue.isEmpty()) {
      wal.index.publish(header);
      return null;
    }
    Pending pending = new Pending(header);
    queue.add(pending);
    return pending;
  }

  /** Waits until a commit is published, and throws if it never will be. */
  void await(Pending pending) throws StorageException {
    await(pending, false);
  }

  /**
   * As {@link #await(Pending)}.
   *
   * @param gather whether the sync may be put off briefly, so that more commits share it. That is
   *     for a caller that has committed, and so keeps no writer waiting.
   */
  void await(Pending pending, boolean gather) throws StorageException {
    settle(pending, gather);
    requireSound(pending);
  }

  /** Waits until a commit is published or given up, syncing the log if nobody else is. */
  void settle(Pending pending, boolean gather) throws StorageException {
    boolean interrupted = false;
    try {
      while (!pending.settled) {
        Pending last = leadOrJoin(pending, gather);
        if (last != null) {
          lead(last);
        } else if (!pending.settled) {
          interrupted |= Backoff.park(sleepLimit());
        }
      }
    } finally {
      Backoff.restore(interrupted);
    }
  }

  /** Returns the last commit, if the caller is to sync up to it. */
  private synchronized @Nullable Pending leadOrJoin(Pending pending, boolean gather) {
    if (pending.settled) {
      return null;
    }
    if (syncing || (gather && group.putsOff(queue.size(), System.nanoTime()))) {
      if (!pending.waiters.contains(Thread.currentThread())) {
        pending.waiters.add(Thread.currentThread());
      }
      return null;
    }
    syncing = true;
    pending.waiters.remove(Thread.currentThread());
    group.syncBegins(queue.size(), System.nanoTime());
    return queue.getLast();
  }

  /** While a sync is under way, its end wakes a waiter to see to the next. */
  private synchronized long sleepLimit() {
    return syncing ? Long.MAX_VALUE : group.timeToGather(queue.size(), System.nanoTime());
  }

  /** Allocates nothing outside its try, for the others would wait for ever if it did not finish. */
  private void lead(Pending last) throws StorageException {
    Throwable failure = null;
    try {
      // No reader may see a commit that a power cut could still undo.
      wal.log.sync(last.header, last.header.frames());
      wal.index.publish(last.header);
      wal.index.surfaceFaults();
    } catch (Throwable e) {
      failure = e;
    }
    Pending first = null;
    try {
      synchronized (this) {
        first = finish(last, failure);
        unlockIfIdle();
      }
    } finally {
      for (Pending done = first; done != null; done = done.nextSettled) {
        for (int i = 0; i < done.waiters.size(); i++) {
          LockSupport.unpark(done.waiters.get(i));
        }
      }
    }
  }

  /**
   * Settles the commits that a sync covered, and wakes a thread to lead the next sync.
   *
   * @return the first of those commits, linked to the others. Their lists of waiters no longer
   *     change, so the caller can wake them outside the monitor.
   */
  private @Nullable Pending finish(Pending last, @Nullable Throwable failure) {
    group.syncEnded(queue.size(), System.nanoTime());
    Pending first = queue.peek();
    // After a failure the later commits go too, since they build on these.
    for (Pending before = null; !queue.isEmpty() && (failure != null || !last.settled); ) {
      Pending done = queue.remove();
      done.failure = failure;
      done.settled = true;
      if (before != null) {
        before.nextSettled = done;
      }
      before = done;
    }
    syncing = false;
    notifyAll();
    Pending next = queue.peek();
    // One with no waiter yet has a committer on the way, who will lead.
    if (next != null && !next.waiters.isEmpty()) {
      LockSupport.unpark(next.waiters.removeLast());
    }
    return first;
  }
}
