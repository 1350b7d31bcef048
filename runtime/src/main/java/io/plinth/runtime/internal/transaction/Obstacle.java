package io.plinth.runtime.internal.transaction;

import io.plinth.api.Journal.Format;
import io.plinth.runtime.internal.wiring.Database;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/** Finds the transaction that another is waiting for, or would be. It takes no lock. */
final class Obstacle {
  private Obstacle() {}

  /** Describes the writer, or else the oldest reader if readers count. */
  static Optional<String> of(Transaction refused, boolean readers) {
    String found = null;
    long oldest = -1;
    for (Database.Member member : refused.database.members()) {
      Transaction other = (Transaction) member;
      Thread thread = other.thread;
      if (thread == null || other.equals(refused)) {
        continue;
      }
      long age = Math.max(0, System.nanoTime() - other.beganAt);
      if (other.writing()) {
        return Optional.of(describe("write", thread, age));
      }
      if (readers && age > oldest) {
        found = describe("read", thread, age);
        oldest = age;
      }
    }
    return Optional.ofNullable(found);
  }

  /** Tells whether a session, or another that this thread is using, can keep a writer waiting. */
  static boolean isThisThread(Transaction asking) {
    if (asking.locking.mayHoldLocks()) {
      return true;
    }
    for (Database.Member member : asking.database.members()) {
      Transaction other = (Transaction) member;
      if (Thread.currentThread().equals(other.thread)
          && (other.writing() || other.format == Format.ROLLBACK)) {
        return true;
      }
    }
    return false;
  }

  /** Tells whether another session seems to keep the file to itself between its transactions. */
  static boolean isKeptLock(Transaction refused) {
    if (refused.database.hasKeptLocks) {
      for (Database.Member member : refused.database.members()) {
        if (!member.equals(refused) && ((Transaction) member).locking.keptExclusive()) {
          return true;
        }
      }
    }
    return false;
  }

  private static String describe(String kind, Thread thread, long age) {
    String name = thread.getName().isEmpty() ? "#" + thread.threadId() : thread.getName();
    return "A %s transaction is in the way, which the thread \"%s\" began %d ms ago.%s"
        .formatted(
            kind,
            name,
            TimeUnit.NANOSECONDS.toMillis(age),
            thread.equals(Thread.currentThread())
                ? " That is this thread, so waiting cannot help: end that transaction and close its"
                    + " result sets first, or use one connection for both."
                : "");
  }
}
