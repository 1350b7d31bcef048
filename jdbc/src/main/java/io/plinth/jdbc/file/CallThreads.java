package io.plinth.jdbc.file;

import io.plinth.jdbc.engine.Pinned;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Starts the threads of a {@link PlatformCall}. */
final class CallThreads {
  /** How long to do without after a refusal, each of which the JVM reports in its own log. */
  private static final long PAUSE = TimeUnit.SECONDS.toNanos(10);

  /** How long a caller that has {@link ThreadLocks} keeps its carrier. */
  private static final long MOMENT = TimeUnit.MILLISECONDS.toNanos(500);

  private static volatile long refusedAt = System.nanoTime() - PAUSE;

  private CallThreads() {}

  /** If the system has no thread to spare, the caller runs the task and keeps its carrier. */
  static void run(Runnable task) {
    if (start(task) == null) {
      Pinned.runOnce(task);
    }
  }

  /** The frame comes first. If it failed once the task had started, nobody would await that. */
  static void runKeepingCarrier(Runnable task) {
    Pinned.runOnce(
        () -> {
          Thread thread = start(task);
          if (thread == null) {
            task.run();
          } else {
            awaitForAMoment(thread);
          }
        });
  }

  private static @Nullable Thread start(Runnable task) {
    if (System.nanoTime() - refusedAt >= PAUSE) {
      try {
        return Thread.ofPlatform().daemon().name("plinth-call").start(task);
      } catch (OutOfMemoryError noThread) {
        refusedAt = System.nanoTime();
      }
    }
    return null;
  }

  /** An interrupt does not cut it short, and is kept. */
  private static void awaitForAMoment(Thread thread) {
    long end = System.nanoTime() + MOMENT;
    boolean interrupted = false;
    while (thread.isAlive() && end - System.nanoTime() > 0) {
      try {
        var _ = thread.join(Duration.ofNanos(end - System.nanoTime()));
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
