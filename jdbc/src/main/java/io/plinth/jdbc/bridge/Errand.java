package io.plinth.jdbc.bridge;

import io.plinth.api.StorageException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * A call into the runtime from outside the engine.
 *
 * <p>Out here a virtual thread may lose its carrier while it holds, or is next in line for, one of
 * a module's monitors. Threads in the engine cannot, and if they then wait for that monitor on
 * every carrier, nothing runs again. So a virtual thread sends a platform thread in its place.
 */
interface Errand<T extends @Nullable Object> {
  T call() throws StorageException;

  /** An errand with no result. */
  interface Plain {
    void call() throws StorageException;
  }

  static void run(Plain errand) throws StorageException {
    var _ =
        get(
            () -> {
              errand.call();
              return true;
            });
  }

  /** Waits for the result, through any interrupt. */
  static <T extends @Nullable Object> T get(Errand<T> errand) throws StorageException {
    if (!Thread.currentThread().isVirtual()) {
      return errand.call();
    }
    CompletableFuture<T> result = new CompletableFuture<>();
    Thread.ofPlatform()
        .daemon()
        .name("plinth-errand")
        .start(
            () -> {
              try {
                result.complete(errand.call());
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
