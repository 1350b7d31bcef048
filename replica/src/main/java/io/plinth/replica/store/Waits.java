package io.plinth.replica.store;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** Threads that hold on to nothing of their creator's, and waits that no interrupt cuts short. */
public final class Waits {
  private Waits() {}

  /** Returns a daemon thread that has not been started. */
  public static Thread thread(String name, Runnable work) {
    Thread thread =
        Thread.ofPlatform()
            .name(name)
            .daemon()
            .inheritInheritableThreadLocals(false)
            .unstarted(work);
    thread.setContextClassLoader(null);
    return thread;
  }

  /** Waits on a monitor that the caller holds until a condition is true; false if time ran out. */
  public static boolean until(Object monitor, Duration limit, BooleanSupplier condition) {
    boolean interrupted = false;
    long end = System.nanoTime() + limit.toNanos();
    for (long left; !condition.getAsBoolean() && (left = end - System.nanoTime()) > 0; ) {
      try {
        TimeUnit.NANOSECONDS.timedWait(monitor, left);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    restore(interrupted);
    return condition.getAsBoolean();
  }

  static <T> T get(Future<T> future, Duration limit) throws ExecutionException, TimeoutException {
    boolean interrupted = false;
    long end = System.nanoTime() + limit.toNanos();
    try {
      while (true) {
        try {
          return future.get(end - System.nanoTime(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      restore(interrupted);
    }
  }

  /** Returns the result of a task that reads a store, which has time limits of its own. */
  public static <T> T result(Future<T> task) throws IOException {
    try {
      return get(task, Duration.ofDays(36500));
    } catch (ExecutionException | TimeoutException e) {
      throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
    }
  }

  private static void restore(boolean interrupted) {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
