package io.plinth.runtime;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One connection to a database, for transactions on its pages. It keeps the header's change counter
 * right; everything else in the pages, the page count included, is the caller's to keep.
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
 * write, commit or rollback ends the transaction, undone; calls then fail until {@link #end}. Any
 * thread may call, one at a time. Interrupts do not abort a call.
 *
 * <p>Beside JDBC connections that run on virtual threads, call a session on the same database from
 * a platform thread. Theirs are pinned, and could take up every carrier while waiting for this one.
 */
public final class Session implements AutoCloseable {
  private static final long LOCK_BYTES = 1L << 30;

  private final Plinth plinth;
  private final Connection connection;
  private final Database database;

  private final boolean created;
  private boolean closed;

  private interface Call<T> {
    T run() throws StorageException;
  }

  Session(Plinth plinth, Connection connection, boolean created) {
    this.plinth = plinth;
    this.connection = connection;
    this.database = connection.database;

    this.created = created;
  }

  /** The database's resolved path. */
  public String path() {
    return database.path;
  }

  /** The database's modules and counters. */
  public DatabaseInfo info() {
    return database.info();
  }

  /** Explains, for a user who expected tables in it, how this came to be an empty database. */
  public String explainEmpty() {
    return "The database %s has no tables%s.%s Open it with mode=rw to refuse a file that is missing."
        .formatted(
            path(),
            created ? ": this connection created it" : ", and was there before this connection",
            Spelling.otherCase(path()));
  }

  /**
   * Opens another database, as {@link Plinth#connect} does. The two count as one for a hot swap, so
   * that a transaction over both can finish.
   */
  public Session attach(DatabaseUri other) throws StorageException {
    return plinth.connect(other, connection.family);
  }

  /** This connection's settings. It is read-only if the URI or the file's permissions say so. */
  public Settings settings() {
    return connection.settings;
  }

  /** Changes the settings, from the next write transaction on. {@code readOnly} stays as it is. */
  public void configure(Settings settings) {
    connection.settings = settings.withReadOnly(connection.settings.readOnly());
  }

  /**
   * Sets whether locks are kept between transactions, as in {@code locking_mode=EXCLUSIVE}. Kept
   * locks are released by the first transaction after this is turned off, and during a hot swap.
   */
  public void keepLocks(boolean keep) {
    connection.keepLocks = keep;
  }

  /** Tells whether locks are kept between transactions. */
  public boolean keepsLocks() {
    return connection.keepLocks;
  }

  /** The format that the last transaction found. */
  public Format format() {
    return connection.format;
  }

  /**
   * A number that changes when a transaction begins and finds that the content may differ from what
   * this session last saw or committed. While it stays the same, cached pages are good.
   */
  public long version() {
    return connection.version;
  }

  /** Begins a read transaction, unless one is open. */
  public void beginRead(Duration wait) throws StorageException {
    run(
        () -> {
          if (connection.reading()) {
            var _ = connection.wire();
          } else {
            connection.persist(Waiting.upTo(wait), () -> connection.afresh(() -> {}));
          }
        });
  }

  /**
   * Begins a write transaction. Writers in one runtime are served in order of arrival.
   *
   * <p>From a read transaction this never waits, which could deadlock, and fails with {@code
   * BUSY_SNAPSHOT} if that has become stale. Otherwise the transaction may see commits that are not
   * durable yet: call {@link #awaitDurable} before showing anyone what it read.
   */
  public void beginWrite(Duration wait) throws StorageException {
    run(
        () -> {
          if (!connection.writing()) {
            connection.beginWrite(wait);
          }
        });
  }

  /** Takes the lock that writing needs. With a rollback journal, that waits for readers. */
  public void lockForCommit(Duration wait) throws StorageException {
    run(() -> connection.persist(Waiting.upTo(wait), connection.writer().pager()::lockForCommit));
  }

  /** Waits until everything that this transaction can see from others is durable. */
  public void awaitDurable() throws StorageException {
    change(() -> connection.wire().pager().awaitDurable());
  }

  /** The database's size in bytes, in the open transaction. */
  public long size() throws StorageException {
    return call(() -> connection.wire().pager().size());
  }

  /** The page size in the open transaction; 4096 for an empty database until a write sets it. */
  public int pageSize() throws StorageException {
    int size =
        call(
            () ->
                connection.writing()
                    ? connection.changes.pageSize()
                    : Header.pageSize(connection.wire().header));
    return size == 0 ? Header.DEFAULT_PAGE_SIZE : size;
  }

  /** Reads a page, counted from 1. A page past the end is zeros. */
  public void readPage(long number, MemorySegment into) throws StorageException {
    read(position(number, pageSize(), into), into);
  }

  /** Writes a page, counted from 1. The page at byte 2<sup>30</sup> is for locks, and refused. */
  public void writePage(long number, MemorySegment page) throws StorageException {
    write(position(number, size() == 0 ? page.byteSize() : pageSize(), page), page);
  }

  private static long position(long number, long pageSize, MemorySegment buffer) {
    if (number < 1 || number >= 1L << 32 || buffer.byteSize() != pageSize) {
      throw new IllegalArgumentException(
          "no page %d of %d bytes: pages have %d".formatted(number, buffer.byteSize(), pageSize));
    }
    return (number - 1) * pageSize;
  }

  /** Reads any range of bytes. Past the end they are zeros. */
  public void read(long position, MemorySegment into) throws StorageException {
    run(
        () -> {
          Wire wire = connection.wire();
          if (position + into.byteSize() <= Header.SIZE && !connection.writing()) {
            MemorySegment.copy(wire.header, position, into, 0, into.byteSize());
          } else {
            wire.pager().read(position, into);
          }
        });
  }

  /**
   * Writes a page by its position, after {@link #lockForCommit}. To change the page size, which
   * only a rollback journal allows, write the new image in pieces of the old size.
   */
  public void write(long position, MemorySegment page) throws StorageException {
    long size = page.byteSize();
    if (position < 0 || position == LOCK_BYTES || size < 512 || Long.bitCount(size) != 1) {
      throw new IllegalArgumentException(size + " bytes at " + position + " are not a page");
    }
    lockForCommit(Duration.ZERO);
    change(() -> connection.changes.write(position, page));
  }

  /** Shrinks the database to a size in bytes. */
  public void truncate(long size) throws StorageException {
    lockForCommit(Duration.ZERO);
    change(() -> connection.writer().pager().truncate(size));
  }

  /** Commits, and goes on as a read transaction. See {@link StorageException#outcomeUnknown}. */
  public void commit() throws StorageException {
    commit(List.of(this));
  }

  /**
   * Commits the write transactions of several sessions. As in SQLite, that is atomic among those
   * that keep a rollback journal in a file.
   */
  public static void commit(List<Session> sessions) throws StorageException {
    List<Connection> connections = new ArrayList<>(sessions.size());
    try {
      for (Session session : sessions) {
        session.connection.mutex.lock();
        connections.add(session.connection);
      }
      Commit.all(connections);
    } finally {
      connections.forEach(each -> each.mutex.unlock());
    }
  }

  /** Undoes the write transaction, if there is one, and goes on as a read transaction. */
  public void rollback() throws StorageException {
    change(connection::rollback);
  }

  /** Ends the transaction, if there is one, undoing anything that was not committed. */
  public void end() throws StorageException {
    run(connection::end);
  }

  /** Converts the file, as {@code PRAGMA journal_mode} does. No transaction may be open. */
  public void convert(Format format, Duration wait) throws StorageException {
    run(
        () -> {
          connection.requireIdle("change the journal of");
          new Conversion(connection, format).run(Waiting.upTo(wait));
        });
  }

  /** Copies the log into the database, if there is a log. No transaction may be open. */
  public Checkpointed checkpoint(CheckpointMode mode, Duration wait) throws StorageException {
    return call(() -> connection.checkpoint(mode, Waiting.upTo(wait)));
  }

  /** Offers a pragma to the VFS, and returns its answer; or empty if no module knows the name. */
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    return call(
        () -> {
          Optional<String> answer = connection.withStack(s -> s.volume.control(name, value));
          if (answer.isPresent()
              && value != null
              && database.registry.parameters().contains(name)) {
            database.setParameter(name, value);
          }
          return answer;
        });
  }

  /**
   * Reads the start of the file itself, with no lock and no journal, and returns the file's size.
   * Both may be out of date or torn: they are good for guessing the page size, and no more.
   */
  public long peek(MemorySegment into) throws StorageException {
    return call(
        () ->
            connection.withStack(
                stack -> {
                  stack.file.read(0, into);
                  return stack.file.size();
                }));
  }

  /**
   * Ends any transaction and closes the session. When the last one on a database closes, every
   * descriptor, lock and mapping is released, even if this throws.
   */
  @Override
  public void close() throws StorageException {
    connection.mutex.lock();
    try {
      if (!closed) {
        closed = true;
        plinth.disconnect(connection);
      }
    } finally {
      connection.mutex.unlock();
    }
  }

  /** Runs something after whose failure the transaction cannot be trusted. */
  private void change(Connection.Attempt attempt) throws StorageException {
    run(
        () -> {
          try {
            attempt.run();
          } catch (StorageException e) {
            connection.abandon(e);
            throw e;
          }
        });
  }

  private void run(Connection.Attempt attempt) throws StorageException {
    var _ =
        call(
            () -> {
              attempt.run();
              return true;
            });
  }

  private <T> T call(Call<T> call) throws StorageException {
    connection.mutex.lock();
    try {
      if (closed || plinth.isClosed()) {
        throw new StorageException(ResultCode.IOERR, "cannot use " + path() + ": it is closed");
      }
      return call.run();
    } catch (RuntimeException | Error e) {
      StorageException failure = StorageException.from(e, path());
      connection.abandon(failure);
      throw failure;
    } finally {
      connection.mutex.unlock();
    }
  }
}
