package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession.Attempts;
import io.plinth.runtime.internal.lock.Deadline;
import java.time.Duration;

/**
 * A wait for a lock, split into attempts and what lies between them. Only the attempts call
 * modules. In between, the thread never blocks while it holds a monitor.
 */
final class SplitWait {
  private final PageSession session;
  private final Transaction transaction;
  private final Deadline limit;
  private final Attempts attempts;
  private boolean paused;

  SplitWait(PageSession session, Transaction transaction, Duration wait, Attempts attempts) {
    this.session = session;
    this.transaction = transaction;
    this.limit = Deadline.after(wait);
    this.attempts = attempts;
  }

  boolean untilReadable() throws StorageException {
    while (!attempt(this::readNothing)) {
      if (!pause()) {
        return false;
      }
    }
    return true;
  }

  private void readNothing() throws StorageException {
    session.beginRead(Duration.ZERO);
    session.end();
  }

  /** Keeps the turn from one attempt to the next. */
  boolean untilWriting() throws StorageException {
    try {
      while (unlessBusy(this::awaitTurn)) {
        if (attempt(this::beginWrite)) {
          return true;
        }
        if (!pause()) {
          break;
        }
      }
      return false;
    } finally {
      passUnusedTurn();
    }
  }

  private void awaitTurn() throws StorageException {
    transaction.takeTurn(limit);
    transaction.database.writers.awaitGap();
  }

  private void beginWrite() throws StorageException {
    transaction.beginWriteKeepingTurn(Deadline.NOW);
  }

  private void passUnusedTurn() {
    transaction.mutex.lock();
    try {
      if (!transaction.writing()) {
        transaction.passTurn();
      }
    } finally {
      transaction.mutex.unlock();
    }
  }

  private boolean attempt(Retries.Attempt step) throws StorageException {
    Retries retries = transaction.retries;
    return attempts.make(() -> unlessBusy(() -> retries.avoidingSwaps(step)), true)
        || (retries.metSwap() && attempts.make(() -> unlessBusy(step), false));
  }

  private boolean unlessBusy(Retries.Attempt step) throws StorageException {
    try {
      return session.call(
          () -> {
            step.run();
            return true;
          });
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        return false;
      }
      throw e;
    }
  }

  /** Returns false if the time is up. */
  private boolean pause() {
    if (!paused && limit.nanosLeft() > 0) {
      paused = true;
      transaction.database.counters.lockWaits.incrementAndGet();
    }
    return limit.pause();
  }
}
