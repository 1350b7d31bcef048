package io.plinth.runtime.internal.transaction;

import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.lock.TransactionOrder;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Databases;
import io.plinth.runtime.internal.wiring.Header;
import io.plinth.runtime.internal.wiring.Registry;
import io.plinth.runtime.internal.wiring.SideFiles;
import io.plinth.runtime.internal.wiring.Stack;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A session's current transaction, if it has one. The caller holds {@link #mutex}, and passes any
 * failure that is not a plain refusal to {@link #undoAfter} or {@link #abandon}.
 */
final class Transaction implements Database.Member {
  private static final Logger LOG = LoggerFactory.getLogger(Transaction.class);

  /** Contended only by a swap that takes the transaction away, or by closing the runtime. */
  final ReentrantLock mutex = new ReentrantLock();

  final Database database;
  final Changes changes = new Changes();
  final TransactionOrder.Place place;
  final Turn turn;
  final LockingMode locking = new LockingMode();
  final Retries retries = new Retries(this);

  /** How many transactions are open on this database and those attached together with it. */
  final AtomicInteger openTogether;

  Settings settings = Settings.DEFAULT;
  @Nullable CodecChoice codec;
  long version;
  Format format = Format.ROLLBACK;
  private final Databases databases;
  private final ModuleFaults faults;

  /** Null between transactions. */
  private @Nullable SessionPager open;

  private boolean writing;
  private boolean closed;

  /** Why the transaction that the caller believes open is gone. */
  private volatile @Nullable StorageException lost;

  /** Whether it was a swap, and no fault, that took the transaction away. */
  volatile boolean revoked;

  /** Whether a commit has been made that must not be acknowledged before the follower agrees. */
  boolean awaitsFollower;

  /** Who began the transaction, and when. Other threads read these for their messages. */
  @Nullable Thread thread;

  long beganAt;

  /** The caller's mistake, which says nothing against the modules. */
  static final class NoTransaction extends IllegalStateException {
    private static final long serialVersionUID = 1;

    private NoTransaction(String message) {
      super(message);
    }
  }

  Transaction(Databases databases, Database database, AtomicInteger openTogether) {
    this.databases = databases;
    this.database = database;
    this.openTogether = openTogether;
    this.faults = new ModuleFaults(database);
    this.place = database.order.new Place(() -> Obstacle.isThisThread(this));
    this.turn = new Turn(database, place);
  }

  @Override
  public Settings settings() {
    return settings;
  }

  boolean reading() {
    return open != null || lost != null;
  }

  boolean writing() {
    return writing;
  }

  /** The page size that an empty database gets, unless its first write has another. */
  int newPageSize() {
    int fixed = codec == null ? 0 : codec.coding().pageSize();
    return fixed == 0 ? Header.DEFAULT_PAGE_SIZE : fixed;
  }

  boolean isClosed() {
    return closed;
  }

  StorageException closedError() {
    return new StorageException(ResultCode.IOERR, "cannot use " + database.path + ": it is closed");
  }

  @Nullable StorageException lost() {
    StorageException reason = lost;
    return reason == null
        ? null
        : new StorageException(reason.code(), reason.getMessage(), reason.getCause());
  }

  /** Takes effect at once, so that the open transaction's locks are kept too. */
  void keepLocks(boolean keep) {
    mutex.lock();
    try {
      locking.ask(keep);
      if (keep) {
        database.hasKeptLocks = true;
      }
      if (open != null) {
        open.keep(locking.exclusive());
      }
    } finally {
      mutex.unlock();
    }
  }

  void releaseKeptLocks() throws StorageException {
    if (open != null) {
      open.lock.releaseKept();
    }
  }

  /** Whether a transaction is open on another database that is attached together with this one. */
  boolean inFlight() {
    return openTogether.get() > (open == null ? 0 : 1);
  }

  /** The open transaction's pager. */
  SessionPager reader() throws StorageException {
    if (open != null) {
      return open;
    }
    StorageException reason = lost();
    if (reason != null) {
      throw reason;
    }
    if (closed) {
      throw closedError();
    }
    throw new NoTransaction("no transaction is open on " + database.path);
  }

  SessionPager writer() throws StorageException {
    SessionPager pager = reader();
    if (!writing) {
      throw new NoTransaction("no write transaction is open on " + database.path);
    }
    return pager;
  }

  /** Begins a read transaction, unless one is open. */
  void beginRead(Deadline limit, Purpose purpose) throws StorageException {
    for (boolean first = true; !reading(); first = false) {
      try {
        begin(purpose);
      } catch (Registry.Missing missing) {
        retries.awaitModule(missing);
      } catch (StorageException e) {
        retries.pauseOrThrow(e, limit, first);
      }
    }
    var _ = reader();
  }

  /** Brings {@link #format} up to date, with a transaction that reads nothing else. */
  void look(Deadline limit) throws StorageException {
    try {
      beginRead(limit, Plain.READ);
    } finally {
      end();
    }
  }

  /** Makes one attempt to begin a read transaction, and leaves none behind if that fails. */
  private void begin(Purpose purpose) throws StorageException {
    boolean inFlight = inFlight();
    Stack stack = retries.enter(inFlight);
    SessionPager entered;
    try {
      entered = SessionPager.of(this, stack);
    } catch (Throwable failure) {
      database.leave();
      throw failure;
    }
    open = entered;
    openTogether.incrementAndGet();
    thread = Thread.currentThread();
    beganAt = System.nanoTime();
    try {
      entered.noticeFollower();
      entered.useCodec(codec, database, inFlight);
      if (entered.begin(settings, locking.exclusive(), inFlight, purpose)) {
        version++;
      }
      format = entered.format();
      locking.found(format);
    } catch (Throwable failure) {
      endFailedAttempt(failure);
      throw failure;
    }
  }

  /** Begins a transaction and runs an attempt in it. Leaves none behind if either fails. */
  void beginAndRun(Purpose purpose, Retries.Attempt attempt) throws StorageException {
    begin(purpose);
    try {
      attempt.run();
    } catch (Throwable failure) {
      endFailedAttempt(failure);
      throw failure;
    }
  }

  void passUnusedTurn() {
    if (!writing) {
      turn.pass();
    }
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

  void beginWrite(Deadline limit) throws StorageException {
    try {
      beginWriteKeepingTurn(limit);
    } finally {
      passUnusedTurn();
    }
  }

  /** If this fails, the caller has to pass the turn on. */
  void beginWriteKeepingTurn(Deadline limit) throws StorageException {
    requireWritable();
    try {
      if (reading()) {
        turn.takeAfterReading();
        upgrade(false);
      } else {
        place.write();
        retries.whileBusy(
            limit,
            () -> {
              turn.take(limit);
              database.writers.awaitGap();
              beginAndRun(Plain.WRITE, () -> upgrade(true));
            });
      }
    } catch (StorageException e) {
      if (writing) {
        abandon(e);
      }
      throw e;
    }
  }

  /** Turns the read transaction into a write transaction. The caller has the turn. */
  void upgrade(boolean advance) throws StorageException {
    SessionPager pager = reader();
    pager.requireWritable();
    if (locking.exclusive() && format == Format.WAL) {
      pager.keepOthersOut("write to");
    }
    boolean moved = pager.beginWrite(settings, advance);
    writing = true;
    if (moved) {
      version++;
      pager.refresh();
    }
    boolean writerWaits = database.writers.hasWaiters() || place.hasWriterBehind();
    boolean followed = writerWaits && place.writes();
    pager.pager().expectWriter(followed && (format == Format.WAL || pager.stack.mayLeaveJournal()));
    if (format == Format.ROLLBACK && pager.pager().size() == 0) {
      SideFiles.setOrphanAside(pager.stack);
    }
    changes.begin(pager);
  }

  /** See {@link DriverSession#restartWrite}. */
  void restartWrite() throws StorageException {
    SessionPager pager = writer();
    pager.lock.freeze(true);
    try {
      pager.pager().rollback();
      upgrade(false);
    } finally {
      pager.lock.freeze(false);
    }
  }

  /** The commit point, after {@link Changes#prepare}. */
  void commit() throws StorageException {
    SessionPager pager = writer();
    boolean gap = turn.gapIsDue(pager);
    changes.commit();
    writing = false;
    changes.end();
    boolean passed = turn.passBeforeSync(gap);
    // The next transaction could look ahead only in this file, and not in one attached to it.
    if (passed
        && settings.synchronous().atLeast(Synchronous.FULL)
        && !inFlight()
        && pager.looksAhead()) {
      place.leaveToSync();
    }
    try {
      pager.pager().awaitDurable();
    } catch (StorageException e) {
      pager.noteFailedSync();
      throw e;
    } finally {
      turn.afterSync(passed, gap);
    }
    database.counters.commits.incrementAndGet();
    if (codec != null) {
      database.follower.codec = codec;
    }
    awaitsFollower |= pager.takeAwaited();
  }

  /** Undoes the write transaction, if any. The read transaction goes on. */
  void rollback() throws StorageException {
    SessionPager pager = open;
    if (pager == null || !writing) {
      turn.pass();
      return;
    }
    writing = false;
    changes.end();
    boolean gap = false;
    try {
      pager.pager().rollback();
      gap = turn.gapIsDue(pager);
      if (gap) {
        pager.pager().awaitDurable();
      }
    } finally {
      turn.end(gap);
    }
    // The caller may now act on what this transaction read, so that must be durable.
    pager.pager().awaitDurable();
  }

  /** Ends whatever transaction is open. */
  void end() throws StorageException {
    lost = null;
    revoked = false;
    turn.stopReading();
    try {
      rollback();
    } finally {
      leave();
    }
  }

  private void leave() throws StorageException {
    SessionPager pager = open;
    open = null;
    thread = null;
    if (pager != null) {
      locking.transactionEnded(pager.keepsOthersOut());
      try {
        pager.end();
      } catch (RuntimeException | Error e) {
        database.recycle();
        throw e;
      } finally {
        openTogether.decrementAndGet();
        database.leave();
      }
    }
  }

  /** Ends the transaction after a failure, but keeps the turn for another attempt. */
  private void endFailedAttempt(Throwable failure) {
    var _ = faults.distrust(failure);
    try {
      if (writing) {
        end();
      } else {
        leave();
      }
    } catch (Throwable second) {
      faults.suppress(failure, second);
    }
  }

  /**
   * Undoes the write transaction after a failure. The read transaction goes on if it safely can.
   */
  void undoAfter(StorageException failure) {
    SessionPager pager = open;
    if (pager != null && !faults.distrust(failure) && pager.survives(failure)) {
      try {
        rollback();
        pager.pager().awaitDurable();
        pager.refresh();
        return;
      } catch (Throwable second) {
        faults.suppress(failure, second);
      }
    }
    abandon(failure);
  }

  /**
   * Ends the transaction after a failure, and returns the error to report. Until the caller ends
   * the transaction too, its calls are refused.
   */
  StorageException abandon(Throwable thrown) {
    boolean wasOpen = reading();
    var _ = faults.distrust(thrown);
    if (open != null) {
      open.forget();
    }
    try {
      end();
    } catch (Throwable second) {
      faults.suppress(thrown, second);
    }
    StorageException failure = StorageException.from(thrown, database.path);
    lost = wasOpen ? failure : null;
    return failure;
  }

  @Override
  public void revoke() {
    if (!mutex.tryLock()) {
      return;
    }
    try {
      if (open != null) {
        StorageException reason =
            abandon(
                new StorageException(
                    ResultCode.IOERR,
                    ("the transaction on %s was rolled back: a module is being swapped, and it"
                            + " stayed open past the drain limit of %d ms. Start it again.")
                        .formatted(database.path, database.registry.drainLimit().toMillis())));
        revoked = true;
        LOG.warn("{}", reason.getMessage(), reason.getSuppressed().length > 0 ? reason : null);
      }
    } finally {
      mutex.unlock();
    }
  }

  /** Work on a stack that needs no transaction. */
  interface StackCall<T> {
    T run(Stack stack) throws StorageException;
  }

  <T> T withStack(StackCall<T> call) throws StorageException {
    if (open != null) {
      return call.run(open.stack);
    }
    while (true) {
      try {
        Stack stack = database.enter(inFlight());
        try {
          return call.run(stack);
        } finally {
          database.leave();
        }
      } catch (Registry.Missing missing) {
        database.registry.await(missing, database.path);
      }
    }
  }

  @Override
  public void close() throws StorageException {
    mutex.lock();
    try {
      if (!closed) {
        closed = true;
        disconnect();
      }
    } catch (RuntimeException | Error e) {
      throw StorageException.from(e, database.path);
    } finally {
      mutex.unlock();
    }
  }

  private void disconnect() throws StorageException {
    try {
      end();
    } finally {
      try {
        SessionPager.discard(this, database);
      } finally {
        databases.leave(database, this);
      }
    }
  }
}
