package io.plinth.asyncio.internal;

import static io.plinth.api.LockLevel.EXCLUSIVE;
import static io.plinth.api.LockLevel.NONE;
import static io.plinth.api.LockLevel.PENDING;
import static io.plinth.api.LockLevel.RESERVED;
import static io.plinth.api.LockLevel.SHARED;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.List;

/**
 * A lock whose release is put off. Its holder sees the lower level at once, but the real lock is
 * kept until the queue is empty. Raising the level again meanwhile needs no call to the base.
 */
final class DeferredLock implements DatabaseLock {
  private final DatabaseLock real;
  private final Backlog backlog;
  private final Turns turns;
  private LockLevel level = NONE;
  private boolean locking;
  private boolean wrote;
  private boolean closed;

  DeferredLock(DatabaseLock real, Backlog backlog, Turns turns, boolean locking) {
    this.real = real;
    this.backlog = backlog;
    this.turns = turns;
    this.locking = locking;
  }

  @Override
  public boolean lock(LockLevel wanted) throws StorageException {
    synchronized (backlog) {
      backlog.check();
      if (level.atLeast(wanted)) {
        return true;
      }
      level.checkStepTo(wanted);
      boolean taken = !locking || real.level().atLeast(wanted) || real.lock(wanted);
      if (taken) {
        level = wanted;
        wrote |= wanted != SHARED;
      } else if (level == RESERVED && real.level() == PENDING) {
        level = PENDING;
      }
      turns.held(real.level().atLeast(PENDING));
      return taken;
    }
  }

  @Override
  public void unlock(LockLevel wanted) throws StorageException {
    if (wanted.atLeast(RESERVED)) {
      throw new IllegalStateException("cannot unlock " + backlog.name() + " to " + wanted);
    }
    long gap = 0;
    synchronized (backlog) {
      if (level.atLeast(wanted)) {
        level = wanted;
      }
      if (turnIsDue()) {
        backlog.drain();
        gap = turns.give();
      }
      wrote &= level != NONE;
      settle();
    }
    // No other call on this lock can begin before this one returns.
    Threads.sleep(gap);
  }

  /** Only writers pause for others; a reader has no part in keeping the queue full. */
  private boolean turnIsDue() {
    return wrote
        && locking
        && backlog.depth() > 0
        && !backlog.throttled()
        && real.sharing() != Sharing.UNGUARDED
        && turns.due(level == SHARED);
  }

  /**
   * Lowers the real lock as far as the holder and the queue allow. There is no safe step from
   * {@code EXCLUSIVE} down to {@code RESERVED}, so under a writer it stays as it is.
   */
  void settle() throws StorageException {
    LockLevel needed = locking ? level : NONE;
    if (!closed && backlog.depth() == 0 && !needed.atLeast(RESERVED)) {
      turns.held(false);
      real.unlock(needed);
    }
  }

  /** Starts or stops using the real lock. Starting takes what would have been held by now. */
  void locking(boolean on) throws StorageException {
    if (on && !locking && !closed) {
      catchUp(backlog.depth() > 0 ? EXCLUSIVE : level);
    }
    locking = on;
    settle();
  }

  private void catchUp(LockLevel needed) throws StorageException {
    boolean caughtUp = false;
    try {
      for (LockLevel step : List.of(SHARED, RESERVED, EXCLUSIVE)) {
        if (needed.atLeast(step) && !real.lock(step)) {
          throw new StorageException(
              ResultCode.BUSY,
              "cannot turn async_locking on for " + backlog.name() + ": " + real.obstacle());
        }
      }
      caughtUp = true;
    } finally {
      if (!caughtUp) {
        real.unlock(NONE);
      }
    }
  }

  @Override
  public LockLevel level() {
    synchronized (backlog) {
      return level;
    }
  }

  @Override
  public boolean reservedElsewhere() throws StorageException {
    synchronized (backlog) {
      return locking && !real.level().atLeast(RESERVED) && real.reservedElsewhere();
    }
  }

  /**
   * Is the real lock's even with locking off, when the user promises that no other process opens
   * the file.
   */
  @Override
  public Sharing sharing() {
    synchronized (backlog) {
      return real.sharing();
    }
  }

  @Override
  public String obstacle() {
    synchronized (backlog) {
      return real.obstacle();
    }
  }

  @Override
  public void close() throws StorageException {
    synchronized (backlog) {
      if (!closed) {
        closed = true;
        level = NONE;
        backlog.drain();
        real.close();
      }
    }
  }
}
