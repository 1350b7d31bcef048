package io.plinth.journal.rollback;

import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** What a database's one writer keeps from one transaction to the next. */
final class Workspace {
  /** A word of a journal that tells it from any other file: a checksum, which has a random seed. */
  record Fingerprint(long offset, int checksum) {}

  private final SpareBuffers spares;
  private @Nullable WriteBuffers borrowed;
  private boolean closed;

  /** The database's counters when this store last made a kept journal durably invalid. */
  OptionalLong retiredAt = OptionalLong.empty();

  /** Whether a writer in {@code DELETE} mode may have left its journal for the next. */
  boolean passedOn;

  /** Identifies the last journal whose entry in its folder is known to be durable. */
  @Nullable Fingerprint durableEntry;

  Workspace(SpareBuffers spares) {
    this.spares = spares;
    spares.storeOpened();
  }

  /** The buffers of the write transaction. */
  WriteBuffers buffers() {
    if (borrowed == null) {
      borrowed = spares.borrow();
    }
    return borrowed;
  }

  /** Called when a write transaction has ended, before the next writer is let in. */
  void returnBuffers() {
    WriteBuffers used = borrowed;
    borrowed = null; // First, so that no failure can leave them with two users.
    if (used != null) {
      spares.giveBack(used);
    }
  }

  synchronized void close() {
    if (!closed) {
      closed = true;
      returnBuffers();
      spares.storeClosed();
    }
  }
}
