package io.plinth.runtime.internal.transaction;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import java.time.Duration;

/** A checkpoint that a session asks for, between its transactions. */
final class Checkpointing {
  private Checkpointing() {}

  static Checkpointed run(Transaction transaction, CheckpointMode mode, Deadline limit)
      throws StorageException {
    transaction.requireIdle("checkpoint");
    LockingMode locking = transaction.locking;
    locking.used(transaction.format);
    boolean exclusive = locking.exclusive();
    boolean kept = locking.mayHoldLocks();
    try {
      // In the queue, the modes that exclude writers get their chance however many there are.
      if (mode != CheckpointMode.NOOP && mode != CheckpointMode.PASSIVE) {
        var _ = transaction.turn.tryTake(limit);
      }
      transaction.beginRead(limit, Plain.READ);
      transaction.keepLocks(kept); // As in SQLite, a checkpoint releases no lock that was kept.
      SessionPager session = transaction.reader();
      session.endPager();
      Duration left = Duration.ofNanos(Math.max(0, limit.nanosLeft()));
      return session.pager().checkpoint(mode, transaction.settings, left);
    } finally {
      try {
        transaction.end();
      } finally {
        locking.ask(exclusive);
      }
    }
  }
}
