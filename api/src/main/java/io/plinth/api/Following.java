package io.plinth.api;

import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A {@link Follower} at work on one database. Thread-safe. */
public interface Following {
  /**
   * Called before each commit in this runtime. It must not wait. Throwing refuses the commit and
   * ends the transaction, so do not throw {@code BUSY}, which would invite a repeat.
   */
  default void beforeCommit() throws StorageException {}

  /**
   * Called after each commit in this runtime, once a snapshot would include it. It must not wait.
   * Other processes' commits are not announced, and show only in a snapshot.
   *
   * @return whether the committer is to call {@link #awaitCommits}
   */
  boolean committed();

  /**
   * Waits until all commits so far have been dealt with. The caller holds no write lock. A failure
   * is reported to the application, but does not undo the commit.
   */
  default void awaitCommits() throws StorageException {}

  /** As {@link Volume#control}. */
  default Optional<String> control(String name, @Nullable String value) throws StorageException {
    return Optional.empty();
  }

  /** Current measurements by name, which the runtime publishes among the database's counters. */
  default Map<String, Long> gauges() {
    return Map.of();
  }

  /**
   * Stops following. The source works until this returns.
   *
   * @param last false if a successor is about to take over, while transactions wait for it
   */
  void close(boolean last) throws StorageException;
}
