package io.plinth.asyncio.internal;

import io.plinth.api.StorageException;
import org.jspecify.annotations.Nullable;

/** Runs every step of a clean-up, whichever of them fail, and keeps what they threw. */
final class Failures {
  interface Step {
    void run() throws StorageException;
  }

  private final String path;
  private @Nullable StorageException first;

  Failures(String path) {
    this.path = path;
  }

  @SuppressWarnings("ReferenceEquality") // An exception cannot suppress itself.
  void attempt(Step step) {
    try {
      step.run();
    } catch (Throwable thrown) {
      if (first == null) {
        first = StorageException.from(thrown, path);
      } else if (first != thrown) {
        first.addSuppressed(thrown);
      }
    }
  }

  void rethrow() throws StorageException {
    if (first != null) {
      throw first;
    }
  }
}
