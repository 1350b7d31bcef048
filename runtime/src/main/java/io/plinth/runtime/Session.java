package io.plinth.runtime;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.transaction.Sessions;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One connection to a database, for transactions on its pages. It keeps the header's change counter
 * right; everything else in the pages, the page count included, is the caller's to keep. Only the
 * runtime implements this interface.
 *
 * <pre>{@code
 * try (Session session = Plinth.shared().open("file:app.db?mode=rw")) {
 *   session.beginWrite(wait);
 *   session.readPage(2, page);
 *   session.lockForCommit(wait);
 *   session.writePage(2, page);
 *   session.commit();
 *   session.end();
 * }
 * }</pre>
 *
 * <p>A {@code BUSY} failure changes nothing, and the call may be repeated. Any other failure of a
 * write, commit or rollback ends the transaction, undone; calls then fail until {@link #end}. A
 * call that needs a transaction and finds none throws {@link IllegalStateException}. Any thread may
 * call, one at a time. Interrupts do not abort a call.
 *
 * <p>Beside JDBC connections that run on virtual threads, call a session on the same database from
 * a platform thread. Those virtual threads are pinned while they are in the engine, and could take
 * up every carrier while they wait for this session.
 */
public interface Session extends AutoCloseable {
  /** The database's resolved path. */
  String path();

  /** The database's modules and counters. */
  DatabaseInfo info();

  /** This connection's settings. It is read-only if the URI or the file's permissions say so. */
  Settings settings();

  /** Changes the settings, from the next write transaction on. {@code readOnly} stays as it is. */
  void configure(Settings settings);

  /** The format that the last transaction found. */
  Format format();

  /**
   * A number that changes when a transaction begins and finds that the content may differ from what
   * this session last saw or committed. While it stays the same, cached pages are good.
   */
  long version();

  /** Begins a read transaction, unless one is open. */
  void beginRead(Duration wait) throws StorageException;

  /**
   * Begins a write transaction. Writers in one runtime are served in order of arrival.
   *
   * <p>From a read transaction this never waits, which could deadlock, and fails with {@code
   * BUSY_SNAPSHOT} if that has become stale. Otherwise the transaction may see commits that are not
   * durable yet: call {@link #awaitDurable} before showing anyone what it read.
   */
  void beginWrite(Duration wait) throws StorageException;

  /** Takes the lock that writing needs. With a rollback journal, that waits for readers. */
  void lockForCommit(Duration wait) throws StorageException;

  /** Waits until everything that this transaction can see from others is durable. */
  void awaitDurable() throws StorageException;

  /** The database's size in bytes, in the open transaction. */
  long size() throws StorageException;

  /** The page size in the open transaction; 4096 for an empty database until a write sets it. */
  int pageSize() throws StorageException;

  /** Reads a page, counted from 1. A page past the end is zeros. */
  void readPage(long number, MemorySegment into) throws StorageException;

  /** Writes a page, counted from 1. The page at byte 2<sup>30</sup> is for locks, and refused. */
  void writePage(long number, MemorySegment page) throws StorageException;

  /** Shrinks the database to a size in bytes, which is that of one or more whole pages. */
  void truncate(long size) throws StorageException;

  /** Commits, and goes on as a read transaction. See {@link StorageException#outcomeUnknown}. */
  void commit() throws StorageException;

  /**
   * Commits the write transactions of several sessions. As in SQLite, that is atomic among those
   * that keep a rollback journal in a file, if their VFSes see the same files.
   *
   * @throws IllegalArgumentException if a session is listed twice
   */
  static void commit(List<Session> sessions) throws StorageException {
    Sessions.commit(sessions);
  }

  /** Undoes the write transaction, if there is one, and goes on as a read transaction. */
  void rollback() throws StorageException;

  /** Ends the transaction, if there is one, undoing anything that was not committed. */
  void end() throws StorageException;

  /** Converts the file, as {@code PRAGMA journal_mode} does. No transaction may be open. */
  void convert(Format format, Duration wait) throws StorageException;

  /** Copies the log into the database, if there is a log. No transaction may be open. */
  Checkpointed checkpoint(CheckpointMode mode, Duration wait) throws StorageException;

  /**
   * Offers a pragma to the follower, if there is one, and then to the VFS. Returns the answer, or
   * empty if neither knows the name.
   */
  Optional<String> control(String name, @Nullable String value) throws StorageException;

  /**
   * Ends any transaction and closes the session. When the last one on a database closes, every
   * descriptor, lock and mapping is released, even if this throws.
   */
  @Override
  void close() throws StorageException;
}
