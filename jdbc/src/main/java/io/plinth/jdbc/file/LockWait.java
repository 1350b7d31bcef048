package io.plinth.jdbc.file;

import static java.util.Objects.requireNonNull;

import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A connection's wait for a lock that was refused.
 *
 * <p>The engine's busy handler sleeps and asks again. That sleep is spent waiting for the lock, so
 * it ends the moment the lock is won, and a writer keeps its place in the queue.
 *
 * <p>A virtual thread would hold its carrier meanwhile, and so perhaps keep the lock's holder from
 * running. If the connection is self-contained and has no transaction, the statement cannot have
 * done anything yet. It is then made to fail, and submitted again after a wait outside the engine.
 * The same goes for a wait for a hot swap, which in turn waits for the open transactions.
 *
 * <p>A write that fails does leave traces: it resets {@code changes()}, and may end {@code
 * defer_foreign_keys}. So it wins its lock before it starts. It loses that again only if the schema
 * has changed, and then the engine has failed it once already.
 */
public final class LockWait {
  private enum Mode {
    /** Sleeps are spent in the engine. */
    INSIDE,
    /** The next sleep may be spent outside. */
    MAY_LEAVE,
    /** The statement is being made to fail. */
    LEAVING,
    /** As {@link #LEAVING}, but nothing has been refused: the modules are being swapped. */
    LEAVING_FOR_SWAP,
    /** The busy timeout has been spent outside, so the engine's sleeps are skipped. */
    EXPIRED
  }

  private final ConnectionFiles files;
  private Mode mode = Mode.INSIDE;

  /** What was refused, to which thread, and when it first was. */
  private @Nullable DatabaseFile file;

  private LockLevel level = LockLevel.NONE;
  private long thread;
  private long since;
  private boolean lockedAhead;
  private Duration timeout = Duration.ZERO;

  /** A failure met during a sleep, for the next lock call to report. */
  private @Nullable StorageException deferred;

  /** What the next lock call is to do in place of locking, or null. */
  private @Nullable PragmaTask task;

  private volatile boolean givenUp;

  LockWait(ConnectionFiles files) {
    this.files = files;
  }

  /** Any thread may call this. It does not end a wait that is already outside the engine. */
  public void giveUp() {
    givenUp = true;
  }

  /** Says whether the caller is ready to submit the running statement again. */
  public void allowLeaving(boolean allowed) {
    if (mode == Mode.INSIDE || mode == Mode.MAY_LEAVE) {
      mode = allowed ? Mode.MAY_LEAVE : Mode.INSIDE;
    }
  }

  /** Waits for a write's lock before the engine asks for it, if the wait may be spent outside. */
  void lockOutside(DatabaseFile wanted, Duration limit) {
    if (!mayLeave(wanted) || wanted.session.inTransaction()) {
      return;
    }
    refused(wanted, LockLevel.RESERVED);
    mode = Mode.EXPIRED;
    try {
      lockedAhead = awaitLock(wanted, limit);
      mode = lockedAhead ? Mode.MAY_LEAVE : Mode.EXPIRED;
    } catch (StorageException e) {
      deferred = e; // The engine may find a fault in the statement first.
    }
  }

  /** Tells whether the statement has won a lock that the engine has not asked for yet. */
  boolean lockedAhead() {
    return lockedAhead;
  }

  /** If the statement has failed only to leave the engine, waits for its lock and returns true. */
  public boolean awaitOutside() throws StorageException {
    DatabaseFile refused = file;
    if (!leaving() || refused == null) {
      return false;
    }
    var _ = files.takeFailure();
    boolean swapping = mode == Mode.LEAVING_FOR_SWAP;
    mode = Mode.EXPIRED;
    if ((swapping && awaitSwap(refused))
        || awaitLock(refused, timeout.minusNanos(System.nanoTime() - since))) {
      mode = Mode.MAY_LEAVE;
    }
    return true;
  }

  private boolean leaving() {
    return mode == Mode.LEAVING || mode == Mode.LEAVING_FOR_SWAP;
  }

  /** Returns false if the file is locked after the swap. The busy timeout starts only then. */
  private boolean awaitSwap(DatabaseFile swapped) throws StorageException {
    boolean readable = awaitLock(swapped, Duration.ZERO);
    since = System.nanoTime();
    return readable;
  }

  /** Withdraws the statement, if it can wait for a hot swap outside the engine. */
  void beforeSwap(DatabaseFile swapped) throws StorageException {
    if (mayLeave(swapped)) {
      refused(swapped, LockLevel.SHARED);
      leave(Mode.LEAVING_FOR_SWAP);
      throw withdrawal();
    }
  }

  private boolean mayLeave(DatabaseFile wanted) {
    return !givenUp
        && mode == Mode.MAY_LEAVE
        && wanted.state() == FileState.UNLOCKED
        && files.selfContained();
  }

  private void leave(Mode how) {
    mode = how;
    timeout = files.busyTimeout();
  }

  /** Unlike BUSY, this ends the engine's retries. Nobody sees it. */
  private static StorageException withdrawal() {
    return new StorageException(ResultCode.LOCKED, "the statement is withdrawn");
  }

  /**
   * The virtual thread waits by itself, and keeps its carrier only during each attempt. A read lock
   * is released again. Otherwise the thread could hold that lock and find no carrier, because a
   * writer occupies the carrier while it waits for the lock to go.
   */
  private boolean awaitLock(DatabaseFile refused, Duration wait) throws StorageException {
    if (level == LockLevel.SHARED) {
      return refused.session.awaitReadable(wait, (attempt, brief) -> make(attempt::run, brief));
    }
    return refused.session.awaitWrite(
        wait,
        (attempt, brief) ->
            make(
                () -> {
                  boolean won = attempt.run();
                  if (won) {
                    files.mayRestOnUndurable(refused);
                  }
                  return won;
                },
                brief));
  }

  private boolean make(PlatformCall<Boolean> attempt, boolean brief) throws StorageException {
    return brief ? PlatformCall.getBriefly(files.vfs.engine, attempt) : PlatformCall.get(attempt);
  }

  void intercept(@Nullable PragmaTask next) {
    task = next;
  }

  void beforeLock(DatabaseFile wanted) throws StorageException {
    StorageException failure = deferred;
    deferred = null;
    if (failure != null) {
      throw failure;
    }
    if (givenUp && file != null) {
      throw new StorageException(
          ResultCode.LOCKED,
          "gave up waiting for a lock on " + wanted.session.path() + ": the driver is stopping");
    }
    boolean intercepted = task != null && task.file.equals(wanted);
    if (intercepted && !requireNonNull(task).attempt(Duration.ZERO)) {
      throw new StorageException(ResultCode.BUSY, "a pragma is waiting for a lock");
    }
    if (intercepted || leaving()) {
      throw withdrawal();
    }
  }

  void refused(DatabaseFile refused, LockLevel wanted) {
    if (file == null) {
      since = System.nanoTime();
    }
    file = refused;
    level = wanted;
    thread = Thread.currentThread().threadId();
  }

  void granted(DatabaseFile locked, LockLevel taken) {
    if (locked.equals(file) && taken.atLeast(level)) {
      file = null;
      lockedAhead = false;
      files.forgetBusy();
    }
  }

  /** Returns false if this thread was refused nothing on that file. */
  boolean sleep(DatabaseFile sleeper, Duration time) {
    if (!sleeper.equals(file) || thread != Thread.currentThread().threadId()) {
      return false;
    }
    if (mayLeave(sleeper)) {
      leave(Mode.LEAVING);
    }
    if (!leaving() && mode != Mode.EXPIRED) {
      try {
        // From a read transaction a write cannot be waited for, only asked for again.
        return acquire(sleeper, time) || sleeper.state() != FileState.READING;
      } catch (StorageException e) {
        deferred = e;
      }
    }
    return true;
  }

  private boolean acquire(DatabaseFile refused, Duration wait) throws StorageException {
    try {
      refused.acquire(level, wait);
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        return false;
      }
      throw e;
    }
    if (level == LockLevel.RESERVED) {
      files.mayRestOnUndurable(refused);
    }
    return true;
  }

  /** Says, for a {@code BUSY} error, how long the statement waited and what is in its way. */
  public String explain() {
    DatabaseFile refused = file;
    if (refused == null) {
      return "";
    }
    StringBuilder text = new StringBuilder(" It waited ");
    text.append(TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - since)).append(" ms.");
    boolean readersToo = level == LockLevel.EXCLUSIVE;
    refused.session.obstacle(readersToo).ifPresent(found -> text.append(' ').append(found));
    if (level == LockLevel.RESERVED && refused.state() == FileState.READING) {
      text.append(
          files.engine().autocommit()
              ? " Waiting could not help, because this connection is still reading through an open"
                  + " result set. Close that before writing."
              : " Waiting could not help, because this transaction has already read, and another"
                  + " writer changes what it saw. Roll back and try again, or begin with BEGIN"
                  + " IMMEDIATE (transaction_mode=immediate).");
    }
    return text.toString();
  }

  /** Called before and after each outermost statement. */
  void reset() {
    mode = Mode.INSIDE;
    file = null;
    lockedAhead = false;
    deferred = null;
    task = null;
  }
}
