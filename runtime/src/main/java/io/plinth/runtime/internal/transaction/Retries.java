package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.wiring.Registry;

/** How a transaction waits between attempts, for a busy database or for a missing module. */
final class Retries {
  /** One try at something that may find the database busy. */
  interface Attempt {
    void run() throws StorageException;
  }

  private final Transaction transaction;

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

  void awaitModule(Registry.Missing missing) throws StorageException {
    if (!transaction.writing()) {
      transaction.passTurn(); // The swap may be waiting for a transaction that needs it.
    }
    transaction.database.registry.await(missing, transaction.database.path);
  }

  void pauseOrThrow(StorageException e, Deadline limit, boolean first) throws StorageException {
    if (!e.code().isBusy() || !limit.pause()) {
      throw e;
    }
    if (first) {
      transaction.database.counters.lockWaits.incrementAndGet();
    }
  }
}
