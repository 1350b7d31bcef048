package io.plinth.jdbc.file;

import io.plinth.jdbc.engine.Pinned;
import java.util.concurrent.TimeUnit;

/** Starts the threads of a {@link PlatformCall}. */
final class CallThreads {
  /** How long to do without after a refusal, each of which the JVM reports in its own log. */
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(10);

  private static volatile long refusedAt = System.nanoTime() - PAUSE;

  private CallThreads() {}

  /** If the system has no thread to spare, the caller runs the task and keeps its carrier. */
  static void run(Runnable task) {
    if (System.nanoTime() - refusedAt >= PAUSE) {
      try {
        Thread.ofPlatform().daemon().name("plinth-call").start(task);
        return;
      } catch (OutOfMemoryError noThread) {
        refusedAt = System.nanoTime();
      }
    }
    Pinned.runOnce(task);
  }
}
