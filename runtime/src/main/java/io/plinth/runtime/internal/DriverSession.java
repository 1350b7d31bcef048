package io.plinth.runtime.internal;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A session, with what the engine needs beyond whole pages of one database.
 *
 * <p>When {@link #write} or a {@link Commit} fails, only the write transaction is undone if that is
 * possible. The read transaction goes on, for the connection may have a cursor open.
 */
public interface DriverSession extends Session {
  /** A commit whose undoable work is done. Rolling the sessions back gives it up. */
  interface Commit {
    /** Takes the disk space that {@link #finish} needs. For a commit that has to wait. */
    void claimSpace() throws StorageException;

    /** Commits every session. */
    void finish() throws StorageException;
  }

  /** One try for a lock, which tells whether it was won. */
  interface Attempt {
    boolean run() throws StorageException;
  }

  /** Runs each part of a wait that calls modules. */
  interface Attempts {
    /**
     * Returns the attempt's result.
     *
     * @param brief whether it waits for nothing but I/O. Otherwise it may wait for a hot swap.
     */
    boolean make(Attempt attempt, boolean brief) throws StorageException;
  }

  /** Is asked before the start of a transaction waits for a hot swap, or for a missing module. */
  interface SwapGuard {
    /** Throws if the caller must not wait here. The transaction then does not begin. */
    void beforeWaitingForSwap() throws StorageException;
  }

  /** Sets the session's guard. Without one, it always waits. */
  void guardSwaps(SwapGuard guard);

  /** Waits until a read transaction can begin, and leaves none open. False if time ran out. */
  boolean awaitReadable(Duration wait, Attempts attempts) throws StorageException;

  /** As {@link #beginWrite}, outside a transaction. Returns false if time ran out. */
  boolean awaitWrite(Duration wait, Attempts attempts) throws StorageException;

  /** Prepares to commit the write transactions of some sessions, of which this is one. */
  Commit prepare(List<DriverSession> sessions) throws StorageException;

  /** Whether {@link #awaitFollower} has anything to wait for. */
  boolean awaitsFollower();

  /**
   * Waits until the database's follower has dealt with this session's commits, if it has asked for
   * that. Call it once the locks are released, so that other writers can join the wait.
   */
  void awaitFollower() throws StorageException;

  /** Begins a read transaction that is likely to write. It takes no other lock for that. */
  void beginReadToWrite() throws StorageException;

  /** Gives the present settings to a write transaction that has written nothing. Locks stay. */
  void restartWrite() throws StorageException;

  /**
   * Says whether the read transaction is likely to outlast the write, as it does under a cursor.
   * Any other writer would then make this session's next write fail, so none is handed the turn.
   */
  void expectToReadOn(boolean expected);

  /** Whether a transaction is open, or has been lost and not ended yet. */
  boolean inTransaction();

  /** Whether a write transaction is open. */
  boolean writing();

  /** Why the transaction that the caller has not ended is gone, or null if it is not. */
  @Nullable StorageException lost();

  /** Tells whether the transaction is {@link #lost} because a swap could not wait for it. */
  boolean revoked();

  /** Reads any range of bytes. Past the end they are zeros. */
  void read(long position, MemorySegment into) throws StorageException;

  /** Tells whether {@link #readOriginal} works in this write transaction. */
  boolean keepsOriginals() throws StorageException;

  /** Reads a page as it was before the write transaction that is open, or was just rolled back. */
  void readOriginal(long position, MemorySegment page) throws StorageException;

  /**
   * Writes a page by its position, after {@link #lockForCommit}. To change the page size, which
   * only a rollback journal allows, write the new image in pieces of the old size.
   *
   * @param unused whether the page held nothing that a rollback must bring back
   */
  void write(long position, MemorySegment page, boolean unused) throws StorageException;

  /** As {@link #truncate}, to any size, since the transaction may be changing that of a page. */
  void cut(long size) throws StorageException;

  /**
   * Reads the start of the file itself, with no lock and no journal. It may be out of date or torn:
   * it is good for guessing the page size, and no more.
   */
  void peek(MemorySegment into) throws StorageException;

  /** The size of the file itself, with no lock and no journal. */
  long peekSize() throws StorageException;

  /**
   * Sets whether locks are kept between transactions, as in {@code locking_mode=EXCLUSIVE}. Kept
   * locks are released by the first transaction after this is turned off, and during a hot swap. As
   * in SQLite, it stays on for as long as a log that was first read with it on is in use.
   */
  void keepLocks(boolean keep);

  /** Releases the locks that were kept, if that has been turned off. A read may be going on. */
  void releaseKeptLocks() throws StorageException;

  /**
   * Brings {@link #format} up to date, outside a transaction. As in SQLite, only a session that has
   * never read the file waits for that. Others go by what they last saw if the file is locked, or
   * if looking would take or release a lock that is kept.
   */
  void look(Duration wait) throws StorageException;

  /** Tells whether locks are kept between transactions. */
  boolean keepsLocks();

  /**
   * Waits until it is a good time to begin a transaction, or for the limit. It takes no lock, and
   * refuses nothing. {@link #leaveOrder} must follow when the transaction is over.
   *
   * @param query identifies the query that the transaction starts with; 0 if it starts by writing
   * @param limitIfUnsure a further limit, for a kind of transaction that may only read
   */
  void awaitOrder(int query, Duration limit, Duration limitIfUnsure);

  /** As {@link #awaitOrder}, for the next of a series of writes that each commit. */
  void renewOrder(Duration limit);

  /** Lets the transactions that wait in {@link #awaitOrder} go ahead. */
  void leaveOrder();

  /**
   * Describes the transaction of this process that is most likely in the way of a lock.
   *
   * @param readers whether readers are in its way too
   */
  Optional<String> obstacle(boolean readers);

  /** Explains, for a user who expected tables in it, how this came to be an empty database. */
  String explainEmpty();

  /** What the session's codec asks of the engine, if it has one. */
  Optional<Coding> coding();

  /**
   * Stores the whole database under a new key, outside a transaction.
   *
   * @param key the parameter that gives it, such as {@code key} or {@code key_file}
   * @param wait how long to wait for other connections, at each step
   */
  void rekey(Map<String, String> key, Duration wait) throws StorageException;
}
