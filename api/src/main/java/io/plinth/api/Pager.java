package io.plinth.api;

import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * One connection's transactions on the database image: the bytes that the database file would have
 * if no journal or log existed. Calls may come from any thread, but never two at once.
 *
 * <pre>
 * beginRead [ beginWrite [ lockForCommit {write | truncate} prepare commit awaitDurable ]
 *             [ rollback ] ]... endRead
 * </pre>
 *
 * <p>The caller takes {@code SHARED} on the pager's lock before it begins and lets go of the lock
 * after {@link #endRead}. The pager raises the lock as it needs to and lowers it back to {@code
 * SHARED}. No call but {@link #checkpoint} waits for another transaction's lock: it throws {@code
 * BUSY}, and may be repeated. After any other failure in a write transaction, the caller rolls
 * back. A failed {@link #beginRead} leaves nothing to end. A failure in work that no call was
 * waiting for, such as an automatic checkpoint, is thrown by a later {@link #write} or by closing
 * the store. If it is {@code FULL} and has lost nothing, it may just be logged.
 *
 * <p>A write transaction in the {@code ROLLBACK} format always changes header bytes 24 to 39, and
 * one that changes the size always writes the first page. The caller sees to both.
 */
public interface Pager {
  /** The pages as a write transaction found them. */
  @FunctionalInterface
  interface Originals {
    /** Reads one whole page that existed then, and has not been given to {@link #writeUnused}. */
    void read(long position, MemorySegment page) throws StorageException;
  }

  /** A way for a reader that means to write to get past commits that still wait for their sync. */
  @FunctionalInterface
  interface Lookahead {
    /**
     * Lets {@link #beginWrite} follow the commits that this store has accepted so far, although the
     * caller reads first. It is called just after {@link #beginRead}.
     *
     * <p>Nothing is shown before it is durable. A read of a page that those commits have changed
     * waits for their sync. If the sync fails, a reader goes on at its old snapshot, and a writer
     * fails.
     *
     * @param patience how long a reader waits for the sync, before it keeps to its old snapshot
     * @return whether the caller must forget the pages that it has read before
     */
    boolean join(Duration patience) throws StorageException;
  }

  /**
   * Says that a codec makes this pager's pages. The pager still reads and writes only their stored
   * form. If the codec has a {@link PageCodec#pageSize}, that counts instead of the header, of
   * which the pager can use only the changes in bytes 24 to 39. The default refuses such a codec.
   */
  default void useCodec(PageCodec codec) throws StorageException {
    if (codec.pageSize() != 0) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "its journal cannot serve a codec that hides the header. Use journal=rollback or wal");
    }
  }

  /**
   * Recovers from a crash if need be, and takes a snapshot of the last commit.
   *
   * @return false only if the image is certainly as this pager last saw or committed it
   */
  boolean beginRead(Settings settings) throws StorageException;

  /** As {@link #beginRead}, when {@link #beginWrite} is likely to follow at once. */
  default boolean beginReadToWrite(Settings settings) throws StorageException {
    return beginRead(settings);
  }

  /**
   * Returns a way to look ahead in the open transaction, if there is one. All pagers of a store
   * answer alike. Without it, a transaction that reads and then writes cannot share a sync.
   */
  default Optional<Lookahead> lookahead() {
    return Optional.empty();
  }

  /**
   * Becomes the one writer.
   *
   * @param advance true if nothing was read since {@link #beginRead}, so that the snapshot may move
   *     on to the newest commit. That commit may not be durable yet: see {@link #awaitDurable}.
   * @return whether the snapshot moved
   * @throws StorageException {@code BUSY_SNAPSHOT}, if the snapshot is stale and may not move
   */
  boolean beginWrite(Settings settings, boolean advance) throws StorageException;

  /**
   * Says, just after {@link #beginWrite}, whether another connection of this process is waiting to
   * write next. A journal may then leave in place what that one would have to make again. It is an
   * expectation only, and what is left must be harmless if no writer comes.
   */
  default void expectWriter(boolean expected) throws StorageException {}

  /** Takes whatever lock writing and committing need, so that neither can be {@code BUSY}. */
  void lockForCommit() throws StorageException;

  /** The size of the image in bytes, with this transaction's changes. */
  long size();

  /**
   * Identifies the commit that the snapshot is of. All pagers of a store give the same value for
   * it, and another after any later commit by any process. Without this, a {@link Follower} has to
   * read the whole database to find what has changed.
   */
  default OptionalLong stamp() {
    return OptionalLong.empty();
  }

  /** Reads any range of the image, with this transaction's changes. Past the end it is zeros. */
  void read(long position, MemorySegment into) throws StorageException;

  /**
   * Writes one whole page, of the size that the header gave when the transaction began; in an empty
   * database the first write sets it. The page at offset 2<sup>30</sup> is never written. Only to
   * change the page size, which the {@code ROLLBACK} format alone allows, does the caller write a
   * part of that page, leaving out its first 512 bytes. Memory use must not grow with the data.
   */
  void write(long position, MemorySegment page) throws StorageException;

  /**
   * As {@link #write}, for a page whose old content does not matter, such as a leaf of the free
   * list. After a rollback or a crash it may hold anything, so a journal need not save it.
   */
  default void writeUnused(long position, MemorySegment page) throws StorageException {
    write(position, page);
  }

  /**
   * A way to read what the write transaction has overwritten, if this pager has one. Without it the
   * driver keeps copies for savepoints, which takes temporary space in a large transaction.
   *
   * <p>A pager that has it also promises this: if {@link #awaitDurable} fails for its own commit,
   * its read transaction goes on at the snapshot before that commit.
   */
  default Optional<Originals> originals() {
    return Optional.empty();
  }

  /**
   * Shrinks the image. If it grows again, pages that were not written hold anything. After a crash
   * the cut bytes may be back; the page count in the header tells readers to ignore them.
   */
  void truncate(long size) throws StorageException;

  /**
   * The journal file that a super-journal must list for this transaction to commit atomically with
   * others, or empty if it cannot take part.
   */
  default Optional<String> journalPath() {
    return Optional.empty();
  }

  /**
   * Does all the work that can still be undone.
   *
   * @param superJournal null, or the path of a durable super-journal that lists {@link
   *     #journalPath}. After a crash the transaction then counts as committed if, and only if, that
   *     file is gone.
   */
  void prepare(@Nullable String superJournal) throws StorageException;

  /**
   * Takes any disk space that {@link #commit} would need. It is called after {@link #prepare}, once
   * or more, when another database commits first and could not be undone if this one then failed.
   */
  default void claimSpace() throws StorageException {}

  /**
   * Commits, and lets the next writer in. The read transaction goes on, at the new state. If this
   * fails, the commit never takes effect, unless the exception's {@link
   * StorageException#outcomeUnknown outcome is unknown}.
   */
  void commit() throws StorageException;

  /**
   * Waits until this pager's snapshot, its own commit included, is as durable as its writers asked,
   * and visible to readers. Keeping this apart from {@link #commit} lets writers share a sync.
   */
  default void awaitDurable() throws StorageException {}

  /**
   * Undoes the write transaction, if there is one; the read transaction goes on. If this fails, the
   * caller ends the read transaction, and whoever reads next finishes the job.
   */
  void rollback() throws StorageException;

  /** Ends the read transaction. No write transaction is open. */
  void endRead() throws StorageException;

  /**
   * Copies a log's commits into the database. The caller holds {@code SHARED}, outside a
   * transaction.
   *
   * @param wait how long to wait for readers and writers, in the modes that do
   */
  default Checkpointed checkpoint(CheckpointMode mode, Settings settings, Duration wait)
      throws StorageException {
    return Checkpointed.NO_LOG;
  }
}
