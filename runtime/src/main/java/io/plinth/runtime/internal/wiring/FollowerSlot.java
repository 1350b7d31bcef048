package io.plinth.runtime.internal.wiring;

import io.plinth.api.Follower;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import org.jspecify.annotations.Nullable;

/**
 * Remembers a database's follower, once a connection has named one, and starts it on each stack.
 */
public final class FollowerSlot {
  /** The codec with which a follower's snapshots read the header. The follower never sees it. */
  public volatile @Nullable CodecChoice codec;

  private record Named(String name, Stack.Feed.Starter starter) {}

  private final Database database;
  private volatile @Nullable Named named;

  FollowerSlot(Database database) {
    this.database = database;
  }

  boolean isFilled() {
    return named != null;
  }

  /** Called as the last connection closes. */
  void clear() {
    named = null;
  }

  /** Starts a follower on a stack that the caller is inside, unless it has one. */
  public synchronized void fill(Stack entered, String name, Stack.Feed.Starter starter)
      throws StorageException {
    Named present = named;
    if (present != null && !present.name.equals(name)) {
      throw StorageException.cannotOpen(
          database.path, "it is open with " + present.name + "=, and can have only one follower");
    }
    if (entered.feed == null) {
      entered.feed = starter.start(database, entered, database.acquire(Follower.class, name, true));
      named = new Named(name, starter);
    }
  }

  /** As {@link Stack#open}, with the follower started if there is one. */
  Stack openStack(@Nullable StackPlan opener, boolean inFlight) throws StorageException {
    Named wanted = named;
    if (wanted == null) {
      return Stack.open(database, opener, inFlight);
    }
    Follower follower = database.acquire(Follower.class, wanted.name, inFlight);
    Stack opened = Stack.open(database, opener, inFlight);
    try {
      opened.feed = wanted.starter.start(database, opened, follower);
      return opened;
    } catch (Throwable failure) {
      try (Volume _ = opened.volume) {
        opened.closeFiles(null);
      } catch (StorageException second) {
        failure.addSuppressed(second);
      }
      throw failure;
    }
  }
}
