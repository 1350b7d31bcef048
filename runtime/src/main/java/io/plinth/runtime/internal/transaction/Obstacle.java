package io.plinth.runtime.internal.transaction;

import io.plinth.runtime.internal.wiring.Database;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/** Finds the transaction that another is waiting for, for an error message. It takes no lock. */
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
