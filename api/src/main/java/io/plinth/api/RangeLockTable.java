package io.plinth.api;

import io.plinth.api.RangeLocks.Hold;
import java.util.ArrayList;
import java.util.List;

/**
 * Byte-range locks on one file, kept in this JVM's memory. It is for a VFS whose files no other
 * process can reach: keep a table with each file, and give each open handle a {@link Holder}.
 * Thread-safe.
 */
public final class RangeLockTable {
  private record Range(Holder holder, long offset, long length, Hold hold) {
    boolean overlaps(long otherOffset, long otherLength) {
      return offset - otherOffset < otherLength && otherOffset - offset < length;
    }
  }

  private final List<Range> ranges = new ArrayList<>();

  /** Creates a table in which nothing is locked. */
  public RangeLockTable() {}

  /** Returns locks that conflict with those of the table's other holders. */
  public Holder newHolder() {
    return new Holder();
  }

  /** One handle's locks. */
  public final class Holder implements RangeLocks, AutoCloseable {
    private Holder() {}

    @Override
    public boolean tryLock(long offset, long length, Hold hold) {
      if (offset < 0 || length <= 0 || hold == Hold.NONE) {
        throw new IllegalArgumentException(
            "cannot lock %d bytes at %d as %s".formatted(length, offset, hold));
      }
      synchronized (ranges) {
        Hold theirs = heldByOthers(offset, length);
        if (theirs == Hold.EXCLUSIVE || (theirs == Hold.SHARED && hold == Hold.EXCLUSIVE)) {
          return false;
        }
        unlock(offset, length);
        ranges.add(new Range(this, offset, length, hold));
        return true;
      }
    }

    private Hold heldByOthers(long offset, long length) {
      Hold strongest = Hold.NONE;
      for (Range range : ranges) {
        if (!range.holder.equals(this)
            && range.overlaps(offset, length)
            && strongest != Hold.EXCLUSIVE) {
          strongest = range.hold;
        }
      }
      return strongest;
    }

    @Override
    public void unlock(long offset, long length) {
      synchronized (ranges) {
        ranges.removeIf(r -> r.holder.equals(this) && r.offset == offset && r.length == length);
      }
    }

    @Override
    public Hold probe(long offset) {
      synchronized (ranges) {
        return heldByOthers(offset, 1);
      }
    }

    @Override
    public boolean converts() {
      return true;
    }

    /** Releases every range that this holder has. */
    @Override
    public void close() {
      synchronized (ranges) {
        ranges.removeIf(range -> range.holder.equals(this));
      }
    }
  }
}
