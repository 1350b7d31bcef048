package io.plinth.tck;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;

/** Shares one real lock among the holders in one process, as the runtime does. */
final class Arbiter {
  private final DatabaseLock real;
  private final List<Holder> holders = new ArrayList<>();

  Arbiter(DatabaseLock real) {
    this.real = real;
  }

  /** A lock that conflicts with other processes and with other pagers. */
  DatabaseLock forPager() {
    return add(true);
  }

  /** A lock that conflicts with other processes alone. */
  DatabaseLock forStore() {
    return add(false);
  }

  private synchronized Holder add(boolean pager) {
    Holder holder = new Holder(pager);
    holders.add(holder);
    return holder;
  }

  private final class Holder implements DatabaseLock {
    private final boolean pager;
    private LockLevel level = LockLevel.NONE;
    private boolean reserved;

    Holder(boolean pager) {
      this.pager = pager;
    }

    private Stream<Holder> rivals() {
      return holders.stream().filter(other -> pager && other.pager && !other.equals(this));
    }

    @Override
    public boolean lock(LockLevel wanted) throws StorageException {
      synchronized (Arbiter.this) {
        if (level.atLeast(wanted)) {
          return true;
        }
        if (wanted == LockLevel.PENDING
            || (level == LockLevel.NONE && wanted != LockLevel.SHARED)) {
          throw new IllegalStateException("no step from " + level + " to " + wanted);
        }
        LockLevel conflicting =
            switch (wanted) {
              case SHARED -> LockLevel.PENDING;
              case RESERVED -> LockLevel.RESERVED;
              default -> LockLevel.SHARED;
            };
        if (rivals().noneMatch(other -> other.level.atLeast(conflicting)) && real.lock(wanted)) {
          level = wanted;
          reserved |= wanted == LockLevel.RESERVED;
          return true;
        }
        if (reserved) {
          level = LockLevel.PENDING;
        }
        return false;
      }
    }

    @Override
    public void unlock(LockLevel wanted) throws StorageException {
      synchronized (Arbiter.this) {
        if (wanted.atLeast(LockLevel.RESERVED)) {
          throw new IllegalStateException("cannot unlock to " + wanted);
        }
        if (level.atLeast(wanted)) {
          level = wanted;
          reserved = false;
        }
        LockLevel needed = Collections.max(holders.stream().map(each -> each.level).toList());
        if (!needed.atLeast(LockLevel.RESERVED)) {
          real.unlock(needed);
        }
      }
    }

    @Override
    public LockLevel level() {
      synchronized (Arbiter.this) {
        return level;
      }
    }

    @Override
    public boolean reservedElsewhere() throws StorageException {
      synchronized (Arbiter.this) {
        return rivals().anyMatch(other -> other.reserved) || real.reservedElsewhere();
      }
    }

    @Override
    public Sharing sharing() {
      return real.sharing();
    }
  }
}
