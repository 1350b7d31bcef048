package io.plinth.jdbc.engine;

import java.util.concurrent.atomic.AtomicBoolean;
import org.sqlite.SQLiteConfig;

/**
 * Does slow parts of the first connection ahead of it, on a thread of its own. Nothing here may
 * log, because the thread that connects may hold the logger's lock.
 */
final class WarmUp implements Runnable {
  private static final AtomicBoolean STARTED = new AtomicBoolean();

  private WarmUp() {}

  static void start() {
    if (!STARTED.getAndSet(true)) {
      try {
        Thread.ofPlatform().daemon().name("plinth-warm-up").start(new WarmUp());
      } catch (OutOfMemoryError noThread) {
        // The first connection takes the same steps.
      }
    }
  }

  @Override
  public void run() {
    try {
      Native.link();
      var _ = new SQLiteConfig(); // The first one loads the JDK's locale data.
    } catch (RuntimeException | LinkageError reportedByTheFirstConnection) {
      // It takes the same steps.
    }
  }
}
