package io.plinth.runtime.internal.transaction;

import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** A journal's pager that tells a follower's feed of what it commits. */
final class FollowedPager extends ForwardingPager {
  private final CommitFeed feed;
  private final ChangeLog.Writes writes = new ChangeLog.Writes();
  private Settings settings = Settings.DEFAULT;
  private boolean wrote;
  private boolean unsettled;

  /** Whether the follower wants the committer to wait for it. */
  boolean awaited;

  FollowedPager(Pager journal, CommitFeed feed) {
    super(journal);
    this.feed = feed;
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    boolean moved = journal.beginWrite(settings, advance);
    this.settings = settings;
    writes.begin(journal.stamp());
    return moved;
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    note(position, page);
    journal.write(position, page);
  }

  @Override
  public void writeUnused(long position, MemorySegment page) throws StorageException {
    note(position, page);
    journal.writeUnused(position, page);
  }

  private void note(long position, MemorySegment page) {
    wrote = true;
    writes.add(position, page.byteSize());
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    feed.following().beforeCommit();
    journal.prepare(superJournal);
  }

  @Override
  public void commit() throws StorageException {
    if (settings.synchronous() == Settings.Synchronous.OFF) {
      feed.fileUnsynced = true;
    }
    OptionalLong stamp = OptionalLong.empty();
    feed.changes.beforeCommit(writes);
    unsettled = true;
    try {
      journal.commit();
      stamp = journal.stamp();
      wrote = false;
    } finally {
      feed.changes.afterCommit(stamp);
    }
  }

  @Override
  public void awaitDurable() throws StorageException {
    journal.awaitDurable();
    if (settle() && feed.following().committed()) {
      awaited = true;
    }
  }

  private boolean settle() {
    boolean was = unsettled;
    if (was) {
      unsettled = false;
      feed.changes.settle(writes);
    }
    return was;
  }

  @Override
  public void rollback() throws StorageException {
    if (wrote && settings.rollbackMode() == Settings.RollbackMode.OFF) {
      feed.changes.lose(); // With no journal, what has reached the file stays there.
    }
    wrote = false;
    try {
      journal.rollback();
    } finally {
      var _ = settle();
    }
  }

  @Override
  public void endRead() throws StorageException {
    try {
      journal.endRead();
    } finally {
      var _ = settle();
    }
  }
}
