package io.plinth.jdbc.engine;

import java.lang.foreign.Arena;
import org.jspecify.annotations.Nullable;

/** Runs Java code under a native frame, where a virtual thread keeps its carrier. */
public final class Pinned {
  private static final ScopedValue<Call> CURRENT = ScopedValue.newInstance();

  private final long function;

  private Pinned(long function) {
    this.function = function;
  }

  /** Makes one that is quick to use again, and lasts as long as the arena. */
  static Pinned in(Arena arena) {
    return new Pinned(Native.lastingPointerTo(new Entrance(), arena));
  }

  /** As {@link #run}, for a caller that has no engine. It is much slower. */
  public static void runOnce(Runnable task) {
    try (Arena arena = Arena.ofConfined()) {
      new Pinned(Native.pointerTo(new Entrance(), arena)).run(task);
    }
  }

  /** Runs a task on this thread. What the task throws is thrown once the frame is gone. */
  public void run(Runnable task) {
    StackSpace.requireToStep();
    Call call = new Call(task);
    long code = ScopedValue.where(CURRENT, call).call(() -> Native.call(function, 1, 0, 0, 0, 0));
    switch (call.failure) {
      case null -> {
        if (code != Native.OK) {
          throw new OutOfMemoryError("cannot start a call under a native frame");
        }
      }
      case Error failure -> throw failure;
      case RuntimeException failure -> throw failure;
      default -> throw new IllegalStateException(call.failure);
    }
  }

  private static final class Call {
    final Runnable task;
    @Nullable Throwable failure;

    Call(Runnable task) {
      this.task = task;
    }
  }

  private static final class Entrance implements Native.Callback {
    @Override
    public long call(long real, long a, long b, long c, long d) {
      Call call = null;
      try {
        if (real != 0) {
          call = CURRENT.get();
          call.task.run();
        }
        return Native.OK;
      } catch (Throwable failure) {
        if (call != null) {
          call.failure = failure;
        }
        return Native.IOERR;
      }
    }
  }
}
