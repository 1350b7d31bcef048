package io.plinth.runtime.internal.transaction;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession.SwapGuard;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Registry;
import io.plinth.runtime.internal.wiring.Stack;
import org.jspecify.annotations.Nullable;

/** How a transaction waits between attempts, for a busy database or for a missing module. */
final class Retries {
  /** One try at something that may find the database busy. */
  interface Attempt {
    void run() throws StorageException;
  }

  @Nullable SwapGuard guard;
  private final Transaction transaction;
  private boolean avoidsSwaps;
  private boolean metSwap;

  Retries(Transaction transaction) {
    this.transaction = transaction;
  }

  /** Repeats an attempt while the database is busy, or a module is being replaced. */
  void whileBusy(Deadline limit, Attempt attempt) throws StorageException {
    for (boolean first = true; ; first = false) {
      try {
        attempt.run();
        return;
      } catch (Registry.Missing missing) {
        awaitModule(missing);
      } catch (StorageException e) {
        pauseOrThrow(e, limit, first);
      }
    }
  }

  /** Runs an attempt that is refused as busy where it would have to wait for a swap. */
  void avoidingSwaps(Attempt attempt) throws StorageException {
    avoidsSwaps = true;
    metSwap = false;
    try {
      attempt.run();
    } finally {
      avoidsSwaps = false;
    }
  }

  /** Tells whether the last such attempt was refused for that reason. */
  boolean metSwap() {
    return metSwap;
  }

  private StorageException refusalForSwap() {
    metSwap = true;
    return new StorageException(
        ResultCode.BUSY, "the modules of " + transaction.database.path + " are being swapped");
  }

  /** As {@link Database#enter}. */
  Stack enter(boolean inFlight) throws StorageException {
    Database database = transaction.database;
    Stack stack = database.enterIfSettled();
    if (stack != null) {
      return stack;
    }
    if (avoidsSwaps) {
      throw refusalForSwap();
    }
    if (inFlight || !database.isRetiring()) {
      return database.enter(inFlight);
    }
    askGuard();
    return transaction.turn.isHeld() ? enterWithoutTurn() : enterAfterSwap();
  }

  /** The swap may be waiting for a transaction that needs the turn. */
  private Stack enterWithoutTurn() throws StorageException {
    long start = System.nanoTime();
    transaction.turn.pass();
    var _ = enterAfterSwap();
    transaction.database.leave(); // Or a further swap would wait for this wait for the turn.
    transaction.turn.takeBack(System.nanoTime() - start);
    return enter(false);
  }

  private Stack enterAfterSwap() throws StorageException {
    Database database = transaction.database;
    database.order.beginSwapWait();
    try {
      return database.enter(false);
    } finally {
      database.order.endSwapWait();
    }
  }

  private void askGuard() throws StorageException {
    if (guard != null) {
      guard.beforeWaitingForSwap();
    }
  }

  void awaitModule(Registry.Missing missing) throws StorageException {
    if (avoidsSwaps) {
      throw refusalForSwap();
    }
    askGuard();
    transaction.passUnusedTurn(); // The swap may be waiting for a transaction that needs it.
    Database database = transaction.database;
    database.order.beginSwapWait();
    try {
      database.registry.await(missing, database.path);
    } finally {
      database.order.endSwapWait();
    }
  }

  void pauseOrThrow(StorageException e, Deadline limit, boolean first) throws StorageException {
    if (!e.code().isBusy() || !pause(limit, first)) {
      throw e;
    }
  }

  /** Returns false if the time is up. The first pause of a wait counts that wait. */
  boolean pause(Deadline limit, boolean first) {
    boolean paused = limit.pause();
    if (paused && first) {
      transaction.database.counters.lockWaits.incrementAndGet();
    }
    return paused;
  }
}
