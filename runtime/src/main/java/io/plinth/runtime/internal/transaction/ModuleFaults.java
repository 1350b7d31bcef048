package io.plinth.runtime.internal.transaction;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Registry;

/** Has a database's stack rebuilt after a module has thrown what it should not. */
final class ModuleFaults {
  private final Database database;

  ModuleFaults(Database database) {
    this.database = database;
  }

  /** Returns whether the failure is of that kind, and so leaves the module's state unknown. */
  boolean distrust(Throwable failure) {
    Throwable cause = failure;
    while (cause instanceof StorageException && cause.getCause() != null) {
      cause = cause.getCause();
    }
    boolean unexpected =
        cause instanceof Error
            || (cause instanceof RuntimeException && !(cause instanceof Registry.Missing));
    if (unexpected) {
      database.recycle();
    }
    return unexpected;
  }

  /** Deals with a second failure, which was met while cleaning up after the first. */
  void suppress(Throwable failure, Throwable second) {
    var _ = distrust(second);
    if (!second.equals(failure)) {
      failure.addSuppressed(second);
    }
  }
}
