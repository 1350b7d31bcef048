package io.plinth.vfs.windows;

import io.plinth.api.StorageException;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;

/** Repeats a call while its failure is transient, on stock SQLite's schedule: 1,375 ms in all. */
final class Backoff {
  private static final int RETRIES = 10;
  private static final int STEP_MILLIS = 25;

  /** A call that is safe to repeat after it failed. */
  @FunctionalInterface
  interface Call<T> {
    T make() throws IOException, StorageException;
  }

  /** A {@link Call} without a result. */
  @FunctionalInterface
  interface Action {
    void make() throws IOException;
  }

  private final FileLayer layer;
  private final IntConsumer sleep;

  Backoff(FileLayer layer, IntConsumer sleep) {
    this.layer = layer;
    this.sleep = sleep;
  }

  <T> T call(Call<T> call) throws IOException, StorageException {
    for (int retry = 1; ; retry++) {
      try {
        return call.make();
      } catch (IOException e) {
        if (retry > RETRIES || !layer.isTransient(e)) {
          throw e;
        }
        sleep.accept(retry * STEP_MILLIS);
      }
    }
  }

  void run(Action action) throws IOException, StorageException {
    call(
        () -> {
          action.make();
          return true;
        });
  }

  /** Sleeps for the whole time, and keeps the interrupt status. */
  static void sleep(int millis) {
    long left = TimeUnit.MILLISECONDS.toNanos(millis);
    long end = System.nanoTime() + left;
    boolean interrupted = false;
    for (; left > 0; left = end - System.nanoTime()) {
      interrupted |= Thread.interrupted();
      LockSupport.parkNanos(left);
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
