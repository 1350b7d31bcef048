package io.plinth.runtime.internal;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Session;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A session, with what the engine bridge needs beyond whole pages of one database. */
public final class Handle implements Session {
  private static final long LOCK_BYTES = 1L << 30;

  private final Hub hub;
  private final Connection connection;
  private final Database database;
  private final boolean created;
  private boolean closed;

  private interface Call<T> {
    T run() throws StorageException;
  }

  Handle(Hub hub, Connection connection, boolean created) {
    this.hub = hub;
    this.connection = connection;
    this.database = connection.database;
    this.created = created;
  }

  @Override
  public String path() {
    return database.path;
  }

  @Override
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
   * Opens another database, as {@link Hub#connect} does. The two count as one for a hot swap, so
   * that a transaction over both can finish.
   */
  public Handle attach(DatabaseUri other) throws StorageException {
    return hub.connect(other, connection.family);
  }

  @Override
  public Settings settings() {
    return connection.settings;
  }

  @Override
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

  @Override
  public Format format() {
    return connection.format;
  }

  @Override
  public long version() {
    return connection.version;
  }

  @Override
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

  @Override
  public void beginWrite(Duration wait) throws StorageException {
    run(
        () -> {
          if (!connection.writing()) {
            connection.beginWrite(wait);
          }
        });
  }

  @Override
  public void lockForCommit(Duration wait) throws StorageException {
    run(() -> connection.persist(Waiting.upTo(wait), connection.writer().pager()::lockForCommit));
  }

  @Override
  public void awaitDurable() throws StorageException {
    change(() -> connection.wire().pager().awaitDurable());
  }

  @Override
  public long size() throws StorageException {
    return call(() -> connection.wire().pager().size());
  }

  @Override
  public int pageSize() throws StorageException {
    int size =
        call(
            () ->
                connection.writing()
                    ? connection.changes.pageSize()
                    : Header.pageSize(connection.wire().header));
    return size == 0 ? Header.DEFAULT_PAGE_SIZE : size;
  }

  @Override
  public void readPage(long number, MemorySegment into) throws StorageException {
    read(position(number, pageSize(), into), into);
  }

  @Override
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
    enter(); // Spelt out here and in write, where a lambda would be allocated for every page.
    try {
      Wire wire = connection.wire();
      if (position + into.byteSize() <= Header.SIZE && !connection.writing()) {
        MemorySegment.copy(wire.header, position, into, 0, into.byteSize());
      } else {
        wire.pager().read(position, into);
      }
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      connection.mutex.unlock();
    }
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
    boolean locked = false;
    enter();
    try {
      connection.writer().pager().lockForCommit();
      locked = true;
      connection.changes.write(position, page);
    } catch (StorageException e) {
      throw locked ? abandon(e) : e;
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      connection.mutex.unlock();
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    lockForCommit(Duration.ZERO);
    change(() -> connection.writer().pager().truncate(size));
  }

  @Override
  public void commit() throws StorageException {
    run(
        () -> {
          var _ = connection.writer();
        });
    commit(List.of(this));
  }

  /** As {@link Session#commit(List)}. */
  public static void commit(List<Handle> sessions) throws StorageException {
    List<Connection> connections = new ArrayList<>(sessions.size());
    try {
      for (Handle session : sessions) {
        session.connection.mutex.lock();
        connections.add(session.connection);
      }
      Commit.all(connections);
    } finally {
      connections.forEach(each -> each.mutex.unlock());
    }
  }

  @Override
  public void rollback() throws StorageException {
    change(connection::rollback);
  }

  @Override
  public void end() throws StorageException {
    run(connection::end);
  }

  @Override
  public void convert(Format format, Duration wait) throws StorageException {
    run(
        () -> {
          connection.requireIdle("change the journal of");
          new Conversion(connection, format).run(Waiting.upTo(wait));
        });
  }

  @Override
  public Checkpointed checkpoint(CheckpointMode mode, Duration wait) throws StorageException {
    return call(() -> connection.checkpoint(mode, Waiting.upTo(wait)));
  }

  @Override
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
   * Reads the start of the file itself, with no lock and no journal. It may be out of date or torn:
   * it is good for guessing the page size, and no more.
   */
  public void peek(MemorySegment into) throws StorageException {
    var _ = call(() -> connection.withStack(stack -> stack.file.read(0, into)));
  }

  /** The size of the file itself, with no lock and no journal. */
  public long peekSize() throws StorageException {
    return call(() -> connection.withStack(stack -> stack.file.size()));
  }

  @Override
  public void close() throws StorageException {
    connection.mutex.lock();
    try {
      if (!closed) {
        closed = true;
        hub.disconnect(connection);
      }
    } finally {
      connection.mutex.unlock();
    }
  }

  /** Runs something after whose failure the transaction cannot be trusted. */
  private void change(Connection.Attempt attempt) throws StorageException {
    enter();
    try {
      attempt.run();
    } catch (StorageException | RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      connection.mutex.unlock();
    }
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
    enter();
    try {
      return call.run();
    } catch (RuntimeException | Error e) {
      throw abandon(e);
    } finally {
      connection.mutex.unlock();
    }
  }

  /** Takes the connection's mutex, unless it throws. */
  private void enter() throws StorageException {
    connection.mutex.lock();
    if (closed || hub.isClosed()) {
      connection.mutex.unlock();
      throw new StorageException(ResultCode.IOERR, "cannot use " + path() + ": it is closed");
    }
  }

  /** Ends the transaction after a failure, and returns the error to report. */
  private StorageException abandon(Throwable thrown) {
    if (thrown instanceof Connection.NoTransaction misuse) {
      throw misuse;
    }
    StorageException failure = StorageException.from(thrown, path());
    connection.abandon(failure);
    return failure;
  }
}
