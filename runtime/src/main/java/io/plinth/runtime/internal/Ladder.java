package io.plinth.runtime.internal;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;
import org.jspecify.annotations.Nullable;

/**
 * Shares a stack's one lock among its connections. Between them the five levels work as they do
 * between processes; to other processes the stack holds the highest level that any of them has.
 */
final class Ladder {
  private final DatabaseLock process;
  private int readers;
  private @Nullable Rung writer;
  private LockLevel anchored = LockLevel.NONE;

  /** Whether a failure may have left more locked than the levels say. */
  private volatile boolean unsure;

  Ladder(DatabaseLock process) {
    this.process = process;
  }

  DatabaseLock.Sharing sharing() {
    return process.sharing();
  }

  boolean unsure() {
    return unsure;
  }

  private boolean raise(LockLevel level) throws StorageException {
    try {
      return process.lock(level);
    } catch (Throwable failure) {
      unsure = true;
      throw failure;
    }
  }

  private void lower() throws StorageException {
    if (writer != null || anchored.atLeast(LockLevel.RESERVED)) {
      return;
    }
    LockLevel needed = readers > 0 ? LockLevel.SHARED : anchored;
    if (unsure || process.level() != needed) {
      try {
        process.unlock(needed);
      } catch (Throwable failure) {
        unsure = true;
        throw failure;
      }
      unsure = false;
    }
  }

  /** One connection's lock. */
  final class Rung implements DatabaseLock {
    private LockLevel level = LockLevel.NONE;

    /** What is really held: more than the level, while locks are kept between transactions. */
    private LockLevel held = LockLevel.NONE;

    private boolean keeping;
    private boolean blockedHere;

    /** {@code locking_mode=EXCLUSIVE}. Turning it off takes effect at the next unlock. */
    void keep(boolean keep) {
      keeping = keep;
    }

    @Override
    public boolean lock(LockLevel wanted) throws StorageException {
      synchronized (Ladder.this) {
        if (!held.atLeast(wanted)) {
          held.checkStepTo(wanted);
          if (!climb(wanted)) {
            return false;
          }
          held = wanted;
        }
        level = level.atLeast(wanted) ? level : wanted;
        return true;
      }
    }

    private boolean climb(LockLevel wanted) throws StorageException {
      Rung rival = writer;
      boolean otherWriter = rival != null && !equals(rival);
      blockedHere =
          switch (wanted) {
            case SHARED -> rival != null && rival.held.atLeast(LockLevel.PENDING);
            case RESERVED -> otherWriter;
            default -> otherWriter || readers > 1;
          };
      // A writer that waits for readers here keeps new ones out in other processes too.
      boolean raised = (!blockedHere || held.atLeast(LockLevel.RESERVED)) && raise(wanted);
      if (blockedHere || !raised) {
        if (held == LockLevel.RESERVED) {
          held = LockLevel.PENDING;
          level = held;
        }
        return false;
      }
      if (wanted == LockLevel.SHARED) {
        readers++;
      } else {
        writer = this;
      }
      return true;
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      synchronized (Ladder.this) {
        level = level.atLeast(wanted) ? wanted : level;
        if (!keeping || held == LockLevel.PENDING) {
          if (equals(writer)) {
            writer = null;
          }
          if (held != LockLevel.NONE && level == LockLevel.NONE) {
            readers--;
          }
          held = level;
        }
        lower();
      }
    }

    @Override
    public LockLevel level() {
      return level;
    }

    @Override
    public boolean reservedElsewhere() throws StorageException {
      synchronized (Ladder.this) {
        return writer != null ? !equals(writer) : process.reservedElsewhere();
      }
    }

    @Override
    public Sharing sharing() {
      return process.sharing();
    }

    @Override
    public String obstacle() {
      return blockedHere
          ? "another connection in this process holds a lock on it"
          : process.obstacle();
    }
  }

  /** A store's own lock, which matters only to other processes. */
  final class Anchor implements DatabaseLock {
    private final boolean exclusive;

    /** An exclusive anchor is for a store whose opener has locked other processes out. */
    Anchor(boolean exclusive) {
      this.exclusive = exclusive;
    }

    @Override
    public boolean lock(LockLevel level) throws StorageException {
      LockLevel wanted = exclusive ? LockLevel.EXCLUSIVE : level;
      synchronized (Ladder.this) {
        if (!anchored.atLeast(wanted) && raise(wanted)) {
          anchored = wanted;
        }
        return anchored.atLeast(wanted);
      }
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      synchronized (Ladder.this) {
        anchored = anchored.atLeast(wanted) ? wanted : anchored;
        lower();
      }
    }

    @Override
    public LockLevel level() {
      synchronized (Ladder.this) {
        return anchored;
      }
    }

    @Override
    public boolean reservedElsewhere() throws StorageException {
      synchronized (Ladder.this) {
        return process.reservedElsewhere();
      }
    }

    @Override
    public Sharing sharing() {
      Sharing own = process.sharing();
      return exclusive && own == Sharing.CONCURRENT ? Sharing.ONE_PROCESS : own;
    }

    @Override
    public String obstacle() {
      return process.obstacle();
    }
  }
}
