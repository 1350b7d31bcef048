package io.plinth.jdbc.file;

import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Counts the locks of each virtual thread that a commit would wait for. The committer keeps its
 * carrier meanwhile, so a thread that gave its own up might not get one to release them on.
 */
final class ThreadLocks {
  private static final ThreadLocal<AtomicInteger> HELD =
      ThreadLocal.withInitial(AtomicInteger::new);

  /** The count that has this file's lock in it. Another thread may release that. */
  private @Nullable AtomicInteger counted;

  static boolean heldByThisThread() {
    return Thread.currentThread().isVirtual() && HELD.get().get() > 0;
  }

  void taken() {
    if (counted == null && Thread.currentThread().isVirtual()) {
      counted = HELD.get();
      counted.incrementAndGet();
    }
  }

  void released() {
    if (counted != null) {
      counted.decrementAndGet();
      counted = null;
    }
  }
}
