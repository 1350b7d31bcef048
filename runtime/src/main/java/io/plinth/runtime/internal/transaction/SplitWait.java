package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession.Attempts;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.lock.WriterQueue;
import java.time.Duration;

/**
 * A wait for a lock, split into attempts and what lies between them. Only the attempts call
 * modules. In between, the thread never blocks while it holds a monitor.
 */
final class SplitWait {
  private final PageSession session;
  private final Transaction transaction;
  private final Duration wait;
  private final Attempts attempts;
  private Deadline limit;

  SplitWait(PageSession session, Transaction transaction, Duration wait, Attempts attempts) {
    this.session = session;
    this.transaction = transaction;
    this.wait = wait;
    this.limit = Deadline.after(wait);
    this.attempts = attempts;
  }

  boolean untilReadable() throws StorageException {
    for (boolean first = true; !attempt(this::readNothing); first = false) {
      if (!transaction.retries.pause(limit, first)) {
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
    if (transaction.database.isRetiring()) {
      // Without the turn, which the transactions that the swap waits for may need.
      var _ = attempt(this::readNothing);
      limit = Deadline.after(wait);
    }
    // Nor may it take the turn from a session that has locked it out.
    if (Obstacle.isKeptLock(transaction) && !untilReadable()) {
      return false;
    }
    try {
      for (boolean first = true; unlessBusy(this::awaitTurn); first = false) {
        if (attempt(this::beginWrite)) {
          return true;
        }
        transaction.turn.stepAside();
        if (!transaction.retries.pause(limit, first)) {
          break;
        }
      }
      return false;
    } finally {
      passUnusedTurn();
    }
  }

  private void awaitTurn() throws StorageException {
    WriterQueue queue = transaction.database.writers;
    transaction.turn.take(limit);
    while (queue.inGap()) {
      transaction.turn.stepAside();
      queue.awaitGap();
      transaction.turn.take(limit);
    }
  }

  private void beginWrite() throws StorageException {
    transaction.beginWriteKeepingTurn(Deadline.NOW);
  }

  private void passUnusedTurn() {
    transaction.mutex.lock();
    try {
      transaction.passUnusedTurn();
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
}
