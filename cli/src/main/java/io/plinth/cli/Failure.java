package io.plinth.cli;

import org.jspecify.annotations.Nullable;

/** A failure whose message is all that the user needs to see. */
final class Failure extends Exception {
  private static final long serialVersionUID = 1;

  Failure(String message) {
    super(message);
  }

  Failure(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
