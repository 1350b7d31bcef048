package io.plinth.jdbc.file;

import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.Engine;
import io.plinth.jdbc.engine.Pinned;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A call into the runtime from outside the engine.
 *
 * <p>Out here a virtual thread may lose its carrier while it holds, or is next in line for, one of
 * a module's monitors. Threads in the engine cannot, and if they then wait for that monitor on
 * every carrier, nothing runs again. So a virtual thread sends a platform thread in its place, or
 * keeps its carrier if the call is brief.
 *
 * <p>A log appender cannot do that. The call may log, and would then wait for ever for the
 * appender's lock. So an appender makes the call itself, and keeps its carrier meanwhile.
 */
public interface PlatformCall<T extends @Nullable Object> {
  /** Makes the call on this thread. */
  T call() throws StorageException;

  /** A call with no result. */
  interface Plain {
    /** Makes the call on this thread. */
    void call() throws StorageException;
  }

  /** As {@link #get}. */
  static void run(Plain call) throws StorageException {
    var _ = get(withResult(call));
  }

  /** As {@link #getBriefly}. */
  static void runBriefly(Engine engine, Plain call) throws StorageException {
    var _ = getBriefly(engine, withResult(call));
  }

  private static PlatformCall<Boolean> withResult(Plain call) {
    return () -> {
      call.call();
      return true;
    };
  }

  /** A call that needs a lock. */
  interface Waiting {
    /** Returns false if the lock was still refused after the wait. */
    boolean attempt(Duration wait) throws StorageException;
  }

  /**
   * As {@link #get}. A log appender waits in short slices, and frees its carrier between them so
   * that the lock's holder can run. A writer keeps its place in the queue meanwhile.
   */
  static boolean await(Duration limit, Waiting call) throws StorageException {
    if (!Thread.currentThread().isVirtual()) {
      return call.attempt(limit);
    }
    if (!LoggerFrames.onThisStack()) {
      return fromVirtualThread(() -> call.attempt(limit), false);
    }
    Duration slice = Collections.min(List.of(limit, Duration.ofMillis(1)));
    long start = System.nanoTime();
    boolean interrupted = false;
    try {
      while (!fromVirtualThread(() -> call.attempt(slice), true)) {
        if (limit.minusNanos(System.nanoTime() - start).isNegative()) {
          return false;
        }
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(slice.toNanos());
      }
      return true;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Waits for the result, through any interrupt. */
  static <T extends @Nullable Object> T get(PlatformCall<T> call) throws StorageException {
    return Thread.currentThread().isVirtual()
        ? fromVirtualThread(call, LoggerFrames.onThisStack())
        : call.call();
  }

  /**
   * As {@link #get}, for a call that waits for no lock. A thread that has {@link ThreadLocks} keeps
   * its carrier as the platform thread works, but only for a moment. A call that takes longer may
   * be waiting for something that needs that carrier, such as a hot swap or a log appender.
   */
  static <T extends @Nullable Object> T getPromptly(PlatformCall<T> call) throws StorageException {
    return ThreadLocks.heldByThisThread() && !LoggerFrames.onThisStack()
        ? through(CallThreads::runKeepingCarrier, call)
        : get(call);
  }

  /**
   * For a call that waits for nothing but I/O, as the engine's own calls do. A virtual thread makes
   * it itself and keeps its carrier, which is far quicker than starting a platform thread.
   */
  static <T extends @Nullable Object> T getBriefly(Engine engine, PlatformCall<T> call)
      throws StorageException {
    return Thread.currentThread().isVirtual() ? through(engine.pinned()::run, call) : call.call();
  }

  private static <T extends @Nullable Object> T fromVirtualThread(
      PlatformCall<T> call, boolean inAppender) throws StorageException {
    return through(inAppender ? Pinned::runOnce : CallThreads::run, call);
  }

  private static <T extends @Nullable Object> T through(Executor executor, PlatformCall<T> call)
      throws StorageException {
    CompletableFuture<T> result = new CompletableFuture<>();
    executor.execute(
        () -> {
          try {
            result.complete(call.call());
          } catch (Throwable failure) {
            result.completeExceptionally(new CompletionException(failure));
          }
        });
    try {
      return result.join();
    } catch (CompletionException e) {
      switch (e.getCause()) {
        case StorageException failure -> throw failure;
        case RuntimeException failure -> throw failure;
        case Error failure -> throw failure;
        case null, default -> throw e;
      }
    }
  }
}
