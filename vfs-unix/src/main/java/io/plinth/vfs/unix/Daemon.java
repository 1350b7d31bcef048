package io.plinth.vfs.unix;

import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;

/** Makes the module's threads, which keep neither the JVM nor an application's classes alive. */
final class Daemon {
  /** How long to do without after a refusal, each of which the JVM reports in its own log. */
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(10);

  private static volatile long refusedAt = System.nanoTime() - PAUSE;

  private Daemon() {}

  /** Hands a task to a thread, and returns false if the system has none to spare. */
  static boolean tryRun(Executor threads, Runnable task) {
    if (System.nanoTime() - refusedAt < PAUSE) {
      return false;
    }
    try {
      threads.execute(task);
      return true;
    } catch (OutOfMemoryError noThread) {
      refusedAt = System.nanoTime();
      return false;
    }
  }

  static Thread of(String name, Runnable task) {
    Thread thread =
        Thread.ofPlatform()
            .daemon()
            .name(name)
            .inheritInheritableThreadLocals(false)
            .unstarted(task);
    thread.setContextClassLoader(null);
    return thread;
  }
}
