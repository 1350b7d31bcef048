package io.plinth.jdbc.engine;

import org.jspecify.annotations.Nullable;
import org.sqlite.core.NativeDB;

/**
 * Loads sqlite-jdbc's library once. Only its first attempt tells why it failed.
 *
 * <p>The thread that connects does the loading. Loading logs, and that thread may hold the logger's
 * lock, so it could wait for another thread for ever.
 */
final class NativeLibrary {
  private static boolean tried;
  private static @Nullable Throwable failure;

  private NativeLibrary() {}

  /** Returns why the library cannot be loaded, or null once it is. */
  @SuppressWarnings("StaticAssignmentOfThrowable") // It cannot be had again.
  static synchronized @Nullable Throwable load() {
    if (!tried) {
      failure = attempt();
      tried = true;
    }
    return failure;
  }

  private static @Nullable Throwable attempt() {
    // sqlite-jdbc waits for a process here, and would swallow the interrupt.
    boolean interrupted = Thread.interrupted();
    try {
      return NativeDB.load() ? null : new UnsatisfiedLinkError("an earlier attempt failed");
    } catch (Throwable e) {
      return e;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
