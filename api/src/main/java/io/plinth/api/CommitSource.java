package io.plinth.api;

import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;

/** What a {@link Follower} is given: the database's committed states. One thread at a time. */
public interface CommitSource extends Parameters {
  /** Where the database is. A follower may keep a side file there. */
  Volume volume();

  /** The database's resolved path. */
  String path();

  /**
   * Begins to read the newest commit, whoever made it. With a rollback journal, writers wait until
   * the snapshot is closed, even past their busy timeout, so keep it only briefly.
   *
   * @throws StorageException {@code BUSY}, if a writer is in the way for now
   * @throws IllegalStateException if the last snapshot is still open
   */
  Snapshot snapshot() throws StorageException;

  /** Makes the commits of all snapshots so far durable, whatever their writers asked for. */
  void sync() throws StorageException;

  /** One committed state. Pages are numbered from 1, and are in the form that a codec stores. */
  interface Snapshot extends AutoCloseable {
    /** The size of a page, or 0 if the database is empty. */
    int pageSize();

    /** The number of pages. */
    long pages();

    /**
     * The header's change counter, which never goes down, but may wrap round. In WAL mode it stands
     * still for other processes' commits, and for at most 5 ms of this runtime's.
     */
    int changeCounter();

    /**
     * At least those pages that have been written since the previous snapshot. It is empty if any
     * may have been: at first, and after another process has committed.
     */
    Optional<BitSet> changed();

    /** Reads one whole page. */
    void read(long page, MemorySegment into) throws StorageException;

    @Override
    void close() throws StorageException;
  }
}
