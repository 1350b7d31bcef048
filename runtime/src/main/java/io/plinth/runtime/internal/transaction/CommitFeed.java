package io.plinth.runtime.internal.transaction;

import static java.util.Objects.requireNonNull;

import io.plinth.api.CommitSource;
import io.plinth.api.Follower;
import io.plinth.api.Following;
import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Registry;
import io.plinth.runtime.internal.wiring.SideFiles;
import io.plinth.runtime.internal.wiring.Stack;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Serves a follower for as long as one stack lives. It reads through a pager of its own, outside
 * the database's gate: the stack stays open until this is closed.
 */
final class CommitFeed implements CommitSource, Stack.Feed {
  private static final long COUNTER_NANOS = 5_000_000;

  final ChangeLog changes = new ChangeLog();

  /** Whether a commit has been made that syncs neither its journal nor the file. */
  volatile boolean fileUnsynced;

  private final Database database;
  private final Stack stack;
  private final SessionPager reader;
  private @Nullable Following following;
  private volatile long countedAt = System.nanoTime() - COUNTER_NANOS;
  private @Nullable Reading current;
  private boolean replaced;
  private boolean closed;

  private CommitFeed(Database database, Stack stack) {
    this.database = database;
    this.stack = stack;
    this.reader = SessionPager.ofFollower(stack);
  }

  static CommitFeed start(Database database, Stack stack, Follower follower)
      throws StorageException {
    CommitFeed feed = new CommitFeed(database, stack);
    try {
      feed.following = follower.follow(feed);
      return feed;
    } finally {
      if (feed.following == null) {
        feed.stopReading();
      }
    }
  }

  @Override
  public Following following() {
    return requireNonNull(following);
  }

  /**
   * Tells the writer whether to advance the change counter, which a log leaves alone. It is how a
   * follower knows an older copy of the database. Doing so at every commit would cost a frame each.
   */
  boolean counterIsDue() {
    return System.nanoTime() - countedAt >= COUNTER_NANOS;
  }

  void counterAdvanced() {
    countedAt = System.nanoTime();
  }

  @Override
  public Optional<String> parameter(String name) {
    return database.parameters.parameter(name);
  }

  @Override
  public boolean flag(String name, boolean absent) throws StorageException {
    return database.parameters.flag(name, absent);
  }

  @Override
  public Volume volume() {
    return stack.volume;
  }

  @Override
  public String path() {
    return stack.path;
  }

  private void requireOpen() throws StorageException {
    if (closed) {
      throw new StorageException(ResultCode.IOERR, "cannot read " + path() + ": it is closed");
    }
  }

  @Override
  public synchronized Snapshot snapshot() throws StorageException {
    requireOpen();
    if (current != null) {
      throw new IllegalStateException("the last snapshot of " + path() + " is still open");
    }
    // The side files now serve the successor. Without one, the last commits are still worth having.
    replaced = replaced || (stack.file.moved() && stack.volume.exists(path()));
    if (replaced) {
      throw Stack.moved(path());
    }
    changes.beforeSnapshot();
    try {
      reader.useCodec(database.follower.codec, database, true);
      var _ = reader.begin(Settings.DEFAULT.withReadOnly(!stack.writable), false, true, Plain.READ);
      current = new Reading(changes.afterSnapshot(reader.stored().stamp()));
      return current;
    } catch (Throwable failure) {
      changes.noSnapshot();
      reader.forget();
      reader.end();
      if (failure instanceof Registry.Missing) {
        throw new StorageException(
            ResultCode.BUSY, "cannot read " + path() + " yet: a module is being replaced");
      }
      throw failure;
    }
  }

  @Override
  public synchronized void sync() throws StorageException {
    requireOpen();
    // Below synchronous=FULL, commits may be in the log and not yet on the disk.
    SideFiles.syncLog(stack);
    if (fileUnsynced) {
      fileUnsynced = false;
      try {
        stack.file.sync(); // For commits made with synchronous=OFF.
      } catch (Throwable failure) {
        fileUnsynced = true;
        throw failure;
      }
    }
    stack.volume.syncDirectory(path()); // Deleting a journal is a commit.
    stack.volume.flush(); // A volume that defers its work has only queued those syncs.
  }

  @Override
  public void close(boolean last) throws StorageException {
    try {
      following().close(last);
    } finally {
      stopReading();
    }
  }

  private synchronized void stopReading() throws StorageException {
    closed = true;
    reader.end();
  }

  private final class Reading implements Snapshot {
    private final Optional<BitSet> changed;
    private final int pageSize = reader.header.pageSize();
    private final int counter = reader.header.changeCounter();
    private final long pages = pageSize == 0 ? 0 : Math.ceilDiv(reader.stored().size(), pageSize);

    Reading(Optional<BitSet> changed) {
      this.changed = changed;
    }

    @Override
    public int pageSize() {
      return pageSize;
    }

    @Override
    public long pages() {
      return pages;
    }

    @Override
    public int changeCounter() {
      return counter;
    }

    @Override
    public Optional<BitSet> changed() {
      return changed;
    }

    @Override
    public void read(long page, MemorySegment into) throws StorageException {
      synchronized (CommitFeed.this) {
        requireOpen();
        if (!equals(current)) {
          throw new IllegalStateException("this snapshot of " + path() + " is closed");
        }
        reader.stored().read((page - 1) * pageSize, into);
      }
    }

    @Override
    public void close() throws StorageException {
      synchronized (CommitFeed.this) {
        if (closed || !equals(current)) {
          return;
        }
        current = null;
        try {
          // A journal that is kept commits by a write to it, which must not be lost. It is synced
          // here because the snapshot still holds SHARED, so no writer is committing.
          if (reader.format() == Format.ROLLBACK && !changed.filter(BitSet::isEmpty).isPresent()) {
            SideFiles.syncJournal(stack);
          }
        } finally {
          reader.end();
        }
      }
    }
  }
}
