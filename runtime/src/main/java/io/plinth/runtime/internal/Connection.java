package io.plinth.runtime.internal;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A session's state machine. Its caller holds {@link #mutex}, and passes any failure that is not a
 * plain refusal to {@link #abandon} or {@link #rollback}.
 */
final class Connection {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

  /** Contended only by a swap that takes the transaction away. */
  final ReentrantLock mutex = new ReentrantLock();

  final Database database;
  final Changes changes = new Changes();

  /** How many transactions are open on this database and those attached together with it. */
  final AtomicInteger family;

  Settings settings;
  boolean keepLocks;
  long version;
  Format format = Format.ROLLBACK;

  private final WriterQueue.Ticket ticket = new WriterQueue.Ticket();
  private @Nullable Wire wire;
  private boolean writing;

  /** Why the transaction that the caller believes open is gone. */
  private @Nullable StorageException lost;

  /** The caller's mistake, which says nothing against the modules. */
  static final class NoTransaction extends IllegalStateException {
    private static final long serialVersionUID = 1;

    private NoTransaction(String message) {
      super(message);
    }
  }

  /** One try at something that may find the database busy. */
  interface Attempt {
    void run() throws StorageException;
  }

  Connection(Database database, Settings settings, AtomicInteger family) {
    this.database = database;
    this.settings = settings;
    this.family = family;
  }

  boolean reading() {
    return wire != null || lost != null;
  }

  boolean writing() {
    return writing;
  }

  boolean inFlight() {
    return family.get() > (wire == null ? 0 : 1);
  }

  /** The open transaction's link to the stack. */
  Wire wire() throws StorageException {
    if (wire != null) {
      return wire;
    }
    if (lost != null) {
      throw new StorageException(lost.code(), lost.getMessage(), lost.getCause());
    }
    throw new NoTransaction("no transaction is open on " + database.path);
  }

  Wire writer() throws StorageException {
    Wire open = wire();
    if (!writing) {
      throw new NoTransaction("no write transaction is open on " + database.path);
    }
    return open;
  }

  /** Repeats an attempt while the database is busy, or a module is being replaced. */
  void persist(Waiting limit, Attempt attempt) throws StorageException {
    for (boolean first = true; ; first = false) {
      try {
        attempt.run();
        return;
      } catch (Registry.Missing missing) {
        if (!writing) {
          passTurn(); // The swap may be waiting for a transaction that needs it.
        }
        database.registry.await(missing, database.path);
      } catch (StorageException e) {
        if (!e.code().isBusy() || !limit.pause()) {
          throw e;
        }
        if (first) {
          database.counters.lockWaits.increment();
        }
      }
    }
  }

  /** Runs an attempt that begins a transaction, and leaves none behind if it fails. */
  void afresh(Attempt attempt) throws StorageException {
    afresh(false, attempt);
  }

  private void afresh(boolean toWrite, Attempt attempt) throws StorageException {
    boolean inFlight = inFlight();
    Wire entered = database.enter(inFlight).wire(this);
    wire = entered;
    family.incrementAndGet();
    try {
      if (entered.begin(settings, keepLocks, inFlight, toWrite)) {
        version++;
      }
      format = entered.format();
      attempt.run();
    } catch (Throwable failure) {
      quit(failure);
      throw failure;
    }
  }

  void takeTurn(Waiting limit) throws StorageException {
    if (database.writers.take(ticket, Waiting.NOT_AT_ALL)) {
      return;
    }
    if (limit.nanosLeft() > 0 && ticket.isNew()) {
      database.counters.lockWaits.increment();
    }
    if (!database.writers.take(ticket, limit)) {
      throw new StorageException(
          ResultCode.BUSY,
          "cannot write to " + database.path + ": another connection in this process is writing");
    }
  }

  void passTurn() {
    database.writers.release(ticket, false);
  }

  void requireWritable() throws StorageException {
    if (settings.readOnly()) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot write to " + database.path + ": it is open for reading only");
    }
  }

  void requireIdle(String action) throws StorageException {
    if (reading()) {
      throw new StorageException(
          ResultCode.LOCKED, "cannot " + action + " " + database.path + " within a transaction");
    }
  }

  void beginWrite(Duration wait) throws StorageException {
    requireWritable();
    Waiting limit = reading() ? Waiting.NOT_AT_ALL : Waiting.upTo(wait);
    try {
      if (reading()) {
        takeTurn(limit);
        upgrade(false);
      } else {
        persist(
            limit,
            () -> {
              takeTurn(limit);
              afresh(true, () -> upgrade(true));
            });
      }
    } catch (StorageException e) {
      if (writing) {
        abandon(e);
      }
      throw e;
    } finally {
      if (!writing) {
        passTurn();
      }
    }
  }

  /** Turns the read transaction into a write transaction. The caller has the turn. */
  void upgrade(boolean advance) throws StorageException {
    Wire open = wire();
    if (!open.stack.writable) {
      throw new StorageException(
          ResultCode.READONLY, "cannot write to " + database.path + ": the file is read-only");
    }
    if (Header.tooNewToWrite(open.header)) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot write to " + database.path + ": it is in a newer SQLite format");
    }
    if (open.stack.file.moved()) {
      throw Stack.moved(database.path);
    }
    if (keepLocks && format == Format.WAL) {
      open.take(LockLevel.EXCLUSIVE, "write to");
    }
    boolean moved = open.pager().beginWrite(settings, advance);
    writing = true;
    if (moved) {
      version++;
      open.refresh();
    }
    if (format == Format.ROLLBACK && open.pager().size() == 0) {
      SideFiles.setOrphanAside(open.stack);
    }
    changes.begin(open);
  }

  /** The commit point, after {@link Changes#prepare}. */
  void commit() throws StorageException {
    Wire open = writer();
    boolean gap = database.writers.runIsOver() && endRun(open);
    changes.commit();
    writing = false;
    changes.end();
    if (gap) {
      open.pager().awaitDurable(); // The file stays locked until then, so the gap starts after it.
      database.writers.release(ticket, true);
    } else {
      database.writers.releaseAndSync(ticket, open.pager()::awaitDurable);
    }
    database.counters.commits.increment();
  }

  private boolean endRun(Wire open) throws StorageException {
    database.writers.startRun();
    return open.contested();
  }

  /** Undoes the write transaction, if any. The read transaction goes on. */
  void rollback() throws StorageException {
    Wire open = wire;
    if (open == null || !writing) {
      passTurn();
      return;
    }
    writing = false;
    changes.end();
    try {
      open.pager().rollback();
    } finally {
      passTurn();
    }
    // What this transaction saw, it may now act on.
    open.pager().awaitDurable();
  }

  /** Ends whatever transaction is open. */
  void end() throws StorageException {
    lost = null;
    try {
      rollback();
    } finally {
      leave();
    }
  }

  private void leave() throws StorageException {
    Wire open = wire;
    wire = null;
    if (open != null) {
      try {
        open.end();
      } finally {
        family.decrementAndGet();
        database.leave();
      }
    }
  }

  /** Ends the transaction after a failure, but keeps the turn for another attempt. */
  private void quit(Throwable failure) {
    distrust(failure);
    try {
      if (writing) {
        end();
      } else {
        leave();
      }
    } catch (Throwable second) {
      suppress(failure, second);
    }
  }

  /** After a module has thrown what it should not, its state is anyone's guess. */
  private void distrust(Throwable failure) {
    Throwable cause = failure;
    while (cause instanceof StorageException && cause.getCause() != null) {
      cause = cause.getCause();
    }
    if (cause instanceof Error
        || (cause instanceof RuntimeException && !(cause instanceof Registry.Missing))) {
      database.recycle();
    }
  }

  private static void suppress(Throwable failure, Throwable second) {
    if (!second.equals(failure)) {
      failure.addSuppressed(second);
    }
  }

  /** Ends the transaction after a failure. Until the caller ends it too, its calls are refused. */
  void abandon(StorageException failure) {
    boolean open = reading();
    distrust(failure);
    if (wire != null) {
      wire.forget();
    }
    try {
      end();
    } catch (Throwable second) {
      distrust(second);
      suppress(failure, second);
    }
    if (open) {
      lost = failure;
    }
  }

  /** Takes the transaction away for a swap, unless a call is under way just now. */
  void revoke() {
    if (!mutex.tryLock()) {
      return;
    }
    try {
      if (wire != null) {
        StorageException reason =
            new StorageException(
                ResultCode.IOERR,
                ("the transaction on %s was rolled back: a module is being swapped, and it stayed"
                        + " open past the drain limit of %d ms. Start it again.")
                    .formatted(database.path, database.registry.drainLimit().toMillis()));
        abandon(reason);
        LOG.warn("{}", reason.getMessage(), reason.getSuppressed().length > 0 ? reason : null);
      }
    } finally {
      mutex.unlock();
    }
  }

  Checkpointed checkpoint(CheckpointMode mode, Waiting limit) throws StorageException {
    requireIdle("checkpoint");
    try {
      // In the queue, the modes that exclude writers get their chance however many there are.
      if (mode != CheckpointMode.NOOP && mode != CheckpointMode.PASSIVE) {
        var _ = database.writers.take(ticket, limit);
      }
      persist(limit, () -> afresh(() -> {}));
      wire().endPager();
      Duration left = Duration.ofNanos(Math.max(0, limit.nanosLeft()));
      return wire().pager().checkpoint(mode, settings, left);
    } finally {
      end();
    }
  }

  /** Work on a stack that needs no transaction. */
  interface Errand<T> {
    T run(Stack stack) throws StorageException;
  }

  <T> T withStack(Errand<T> errand) throws StorageException {
    if (wire != null) {
      return errand.run(wire.stack);
    }
    while (true) {
      try {
        Stack stack = database.enter(inFlight());
        try {
          return errand.run(stack);
        } finally {
          database.leave();
        }
      } catch (Registry.Missing missing) {
        database.registry.await(missing, database.path);
      }
    }
  }

  /** Gives up any locks that were kept between transactions. */
  void unwire() throws StorageException {
    Stack stack = database.enterIfOpen();
    if (stack == null) {
      return;
    }
    try {
      Wire last = stack.unwire(this);
      if (last != null) {
        last.keep(false);
        last.end();
      }
    } finally {
      database.leave();
    }
  }
}
