package io.plinth.journal.wal;

import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * The module's threads. Each ends shortly after its last task, so none outlives the module. They
 * only save time: where the system refuses one, the caller does without.
 */
final class Background {
  private static final long LINGER = TimeUnit.MILLISECONDS.toNanos(200);

  /** How long to do without after a refusal, each of which the JVM reports in its own log. */
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(10);

  private final Executor checkpoints = pool("plinth-wal-checkpoint");
  private final Executor sweeps = pool("plinth-wal-idle");
  private volatile long refusedAt = System.nanoTime() - PAUSE;

  /** It has no queue, so a task that is accepted has a thread. */
  private static Executor pool(String name) {
    return new ThreadPoolExecutor(
        0, Integer.MAX_VALUE, LINGER, TimeUnit.NANOSECONDS, new SynchronousQueue<>(), named(name));
  }

  private static ThreadFactory named(String name) {
    return task -> {
      Thread thread =
          Thread.ofPlatform()
              .daemon()
              .name(name)
              .inheritInheritableThreadLocals(false)
              .unstarted(task);
      thread.setContextClassLoader(null);
      return thread;
    };
  }

  /** Starts a part of a checkpoint, and tells whether there was a thread for it. */
  boolean tryCheckpoint(Runnable task) {
    return tryRun(checkpoints, task);
  }

  /** Starts to look after idle locks, and tells whether there was a thread for that. */
  boolean trySweep(Runnable task) {
    return tryRun(sweeps, task);
  }

  private boolean tryRun(Executor threads, Runnable task) {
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
}
