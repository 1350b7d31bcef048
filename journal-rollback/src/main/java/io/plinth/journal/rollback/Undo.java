package io.plinth.journal.rollback;

import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** Where a transaction keeps the pages that it overwrites. One kind for each journal mode. */
interface Undo {
  /** Keeps a page as the database file has it now. Called once for each page. */
  void save(long page) throws StorageException;

  /** Reads a page that was saved and secured. Returns false if it was not. */
  boolean read(long page, MemorySegment into) throws StorageException;

  /**
   * Makes what was saved safe, so that the database may be overwritten.
   *
   * @param superJournal if not null, nothing more will be saved
   */
  void secure(@Nullable String superJournal) throws StorageException;

  /** Gives up the saved pages, which commits. */
  void commit() throws StorageException;

  /**
   * Gives up the transaction.
   *
   * @param overwritten whether the database file was touched
   */
  void rollback(boolean overwritten) throws StorageException;
}
