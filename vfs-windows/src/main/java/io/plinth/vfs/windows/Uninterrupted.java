package io.plinth.vfs.windows;

import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;

/** Ways to finish the JDK's calls whatever interrupts arrive. */
final class Uninterrupted {
  private Uninterrupted() {}

  /** Waits for a result, and keeps the interrupt status. */
  static <T> T await(Future<T> future) throws IOException {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return future.get();
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } catch (ExecutionException e) {
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Makes an interruptible call on a thread of its own, which ends with it. */
  static <T> T call(Callable<T> call) throws IOException {
    FutureTask<T> task = new FutureTask<>(call);
    Thread thread =
        new Thread(null, task, "plinth-windows-map", 0, false) {
          @Override
          public void interrupt() {
            // Containers interrupt whole thread groups, which would close the channel in use.
          }
        };
    thread.setDaemon(true);
    thread.setContextClassLoader(null);
    thread.start();
    return await(task);
  }
}
