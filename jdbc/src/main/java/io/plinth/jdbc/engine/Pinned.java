package io.plinth.jdbc.engine;

import java.lang.foreign.Arena;
import org.jspecify.annotations.Nullable;

/** Runs Java code under a native frame, where a virtual thread keeps its carrier. */
public final class Pinned {
  private @Nullable Throwable failure;

  private Pinned() {}

  /** Runs a task on this thread. What the task throws is thrown once the frame is gone. */
  public static void run(Runnable task) {
    Pinned outcome = new Pinned();
    Native.Callback callback =
        (_, _, _, _, _) -> {
          try {
            task.run();
          } catch (Throwable failure) {
            outcome.failure = failure;
          }
          return Native.OK;
        };
    try (Arena arena = Arena.ofConfined()) {
      Native.call(Native.pointerTo(callback, arena), 0, 0, 0, 0, 0);
    }
    switch (outcome.failure) {
      case null -> {}
      case Error failure -> throw failure;
      case RuntimeException failure -> throw failure;
      default -> throw new IllegalStateException(outcome.failure);
    }
  }
}
