package io.plinth.vfs.windows;

import java.io.IOException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the lock calls on an overlapped handle apart from its reads and writes.
 *
 * <p>On a share, a lock call may not be answered at once. The JDK then waits on the handle itself,
 * which any transfer signals as it ends. It could take that for the lock being granted.
 */
final class LockGate {
  /** A call on the handle. */
  interface Call<T extends @Nullable Object> {
    T make() throws IOException;
  }

  private int transfers;

  /** The lock calls that are waiting or under way. No transfer starts while there are any. */
  private int lockCalls;

  <T> T transfer(Call<T> call) throws IOException {
    synchronized (this) {
      await(() -> lockCalls == 0);
      transfers++;
    }
    try {
      return call.make();
    } finally {
      synchronized (this) {
        transfers--;
        notifyAll();
      }
    }
  }

  synchronized <T extends @Nullable Object> T alone(Call<T> call) throws IOException {
    lockCalls++;
    try {
      await(() -> transfers == 0);
      return call.make();
    } finally {
      lockCalls--;
      notifyAll();
    }
  }

  /** Keeps the interrupt status. */
  private synchronized void await(BooleanSupplier ready) {
    boolean interrupted = false;
    while (!ready.getAsBoolean()) {
      try {
        wait();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
