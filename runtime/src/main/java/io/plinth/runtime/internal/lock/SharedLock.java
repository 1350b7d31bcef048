package io.plinth.runtime.internal.lock;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Shares a stack's one lock among its connections. Between them the five levels work as they do
 * between processes; to other processes the stack holds the highest level that any of them has.
 */
public final class SharedLock {
  private static final Duration FOLLOWER_LIMIT = Duration.ofMinutes(1);

  private final DatabaseLock process;
  private int readers;
  private @Nullable SessionLock writer;
  private LockLevel storeLevel = LockLevel.NONE;

  /** The follower's lock while it holds anything, and how many sessions wait for it to let go. */
  private @Nullable SessionLock follower;

  private int awaitingFollower;

  private volatile boolean unsure;

  public SharedLock(DatabaseLock process) {
    this.process = process;
  }

  DatabaseLock.Sharing sharing() {
    return process.sharing();
  }

  /** Whether a failure may have left more locked than the levels say. Any thread may ask. */
  public boolean unsure() {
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
    if (writer != null || storeLevel.atLeast(LockLevel.RESERVED)) {
      return;
    }
    LockLevel needed = readers > 0 ? LockLevel.SHARED : storeLevel;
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

  /**
   * Returns a lock for a follower's short reads, which the application must not notice. A session
   * waits for it to be released, and is not refused. The follower may read while a writer only
   * keeps its lock between transactions, or still waits for it.
   */
  public SessionLock followersLock() {
    SessionLock lock = new SessionLock();
    lock.follows = true;
    return lock;
  }

  private void awaitFollower() {
    awaitingFollower++;
    try {
      var _ = new Deadline(FOLLOWER_LIMIT).until(this, () -> follower == null);
    } finally {
      awaitingFollower--;
    }
  }

  /** One connection's lock. */
  public final class SessionLock implements DatabaseLock {
    private LockLevel level = LockLevel.NONE;

    /** What is really held: more than the level, while locks are kept between transactions. */
    private LockLevel held = LockLevel.NONE;

    private boolean keeping;
    private boolean frozen;
    private boolean blockedHere;
    private boolean follows;

    /** {@code locking_mode=EXCLUSIVE}. Turning it off takes effect at the next unlock. */
    public void keep(boolean keep) {
      keeping = keep;
    }

    /** While this is on, {@link #unlock} does nothing, and no further lock is granted. */
    public void freeze(boolean on) {
      frozen = on;
    }

    /** What is really held, which may be more than the level. */
    public LockLevel held() {
      return held;
    }

    /** Lets go of what was kept beyond the level, if keeping has been turned off since. */
    public void releaseKept() throws StorageException {
      if (!keeping && held != level) {
        unlock(level);
      }
    }

    @Override
    public boolean lock(LockLevel wanted) throws StorageException {
      if (frozen && !held.atLeast(wanted)) {
        return false;
      }
      synchronized (SharedLock.this) {
        if (follower != null && !follows && wanted == LockLevel.EXCLUSIVE) {
          awaitFollower();
          if (follower != null) {
            blockedHere = true;
            return false;
          }
        }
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
      SessionLock rival = writer;
      boolean otherWriter = rival != null && !equals(rival);
      blockedHere =
          switch (wanted) {
            case SHARED ->
                follows
                    ? awaitingFollower > 0 || (rival != null && rival.level == LockLevel.EXCLUSIVE)
                    : rival != null && rival.held.atLeast(LockLevel.PENDING);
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
        follower = follows ? this : follower;
      } else {
        writer = this;
      }
      return true;
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      if (frozen) {
        return;
      }
      synchronized (SharedLock.this) {
        level = level.atLeast(wanted) ? wanted : level;
        if (!keeping || held == LockLevel.PENDING) {
          if (equals(writer)) {
            writer = null;
          }
          if (held != LockLevel.NONE && level == LockLevel.NONE) {
            readers--;
            if (follows) {
              follower = null;
              SharedLock.this.notifyAll();
            }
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
      synchronized (SharedLock.this) {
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
  public final class StoreLock implements DatabaseLock {
    private final boolean exclusive;

    /** An exclusive one is for a store whose opener has locked other processes out. */
    public StoreLock(boolean exclusive) {
      this.exclusive = exclusive;
    }

    @Override
    public boolean lock(LockLevel level) throws StorageException {
      LockLevel wanted = exclusive ? LockLevel.EXCLUSIVE : level;
      synchronized (SharedLock.this) {
        if (!storeLevel.atLeast(wanted) && raise(wanted)) {
          storeLevel = wanted;
        }
        return storeLevel.atLeast(wanted);
      }
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      synchronized (SharedLock.this) {
        storeLevel = storeLevel.atLeast(wanted) ? wanted : storeLevel;
        lower();
      }
    }

    @Override
    public LockLevel level() {
      synchronized (SharedLock.this) {
        return storeLevel;
      }
    }

    @Override
    public boolean reservedElsewhere() throws StorageException {
      synchronized (SharedLock.this) {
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
