package io.plinth.jdbc.engine;

import io.plinth.api.LockLevel;
import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A database file, on which the engine also takes locks and marks the steps of a commit. */
public interface EngineDatabase extends EngineFile {
  /** Tells which connection has opened the file. */
  void openedBy(EngineConnection connection);

  /** Whether the file can only be read. */
  boolean readOnly();

  /** Raises the lock. The engine may sleep and ask again after {@code BUSY}. */
  void lock(LockLevel level) throws StorageException;

  /** Lowers the lock to {@code SHARED} or {@code NONE}. */
  void unlock(LockLevel level) throws StorageException;

  /**
   * Spends the busy handler's sleep after a refused lock. Returns false to have the engine do so.
   */
  boolean sleep(Duration time);

  /** Returns the file that the engine takes for this database's journal. */
  EngineFile openJournal() throws StorageException;

  /** {@code FCNTL_SYNC}: all pages are written, in the first phase of a commit or in a rollback. */
  void flushed() throws StorageException;

  /** The engine deletes its super-journal, which is its commit point over several files. */
  void superJournalDeleted() throws StorageException;

  /** {@code FCNTL_COMMIT_PHASETWO}. */
  void phaseTwo() throws StorageException;

  /** Answers a pragma as the engine compiles it, or returns null to let the engine go on. */
  @Nullable String pragma(String name, @Nullable String value) throws StorageException;
}
