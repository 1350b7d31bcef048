package io.plinth.itest.faults;

import java.util.function.Supplier;

/** A broken promise, as opposed to a test that could not be carried out. */
final class Violation extends AssertionError {
  private static final long serialVersionUID = 1;

  Violation(String message) {
    super(message);
  }

  Violation(String message, Throwable cause) {
    super(message, cause);
  }

  /** Says where a violation, or an error that should not have been, was met. */
  static Violation at(String place, Throwable cause) {
    return new Violation(place + ": " + cause.getMessage(), cause);
  }

  static void unless(boolean kept, Supplier<String> message) {
    if (!kept) {
      throw new Violation(message.get());
    }
  }
}
