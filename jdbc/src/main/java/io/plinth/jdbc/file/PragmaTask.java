package io.plinth.jdbc.file;

import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The part of a storage pragma that may have to wait for a lock. */
public final class PragmaTask {
  /**
   * What an attempt gave.
   *
   * @param busy whether it fell short for a lock
   * @param worthRepeating whether that is a lock that a busy handler is asked about
   */
  record Answer(String text, boolean busy, boolean worthRepeating) {}

  interface Work {
    Answer run(Duration wait) throws StorageException;
  }

  /** A statement that takes a read lock on the task's file. It is expected to fail. */
  public interface Locking {
    /** Runs the statement. */
    void run();
  }

  final DatabaseFile file;
  private final ConnectionFiles files;
  private final Work work;
  private @Nullable Answer answer;
  private @Nullable StorageException failure;

  PragmaTask(ConnectionFiles files, DatabaseFile file, Work work) {
    this.files = files;
    this.file = file;
    this.work = work;
  }

  /** Returns false if another attempt may get further. */
  boolean attempt(Duration wait) {
    try {
      answer = work.run(wait);
      failure = null;
      return !answer.worthRepeating();
    } catch (StorageException e) {
      failure = e;
      return !e.code().isBusy();
    }
  }

  /** Does the work, waiting for as long as the busy timeout says. */
  public String run() throws StorageException {
    // A reader should keep its carrier, but not through a wait. The lock's holder may need that.
    if (!ThreadLocks.heldByThisThread() || !PlatformCall.getPromptly(this::finishesAtOnce)) {
      var _ = PlatformCall.await(files.busyTimeout(), this::attempt);
    }
    return result();
  }

  private boolean finishesAtOnce() {
    return attempt(Duration.ZERO) && (failure != null || !requireNonNull(answer).busy());
  }

  /**
   * Does the work under the application's busy handler. Only the engine can call that, and it does
   * so for a lock that is refused. So each attempt is made in place of a statement's read lock.
   */
  public String runUnderBusyHandler(Locking statement) throws StorageException {
    if (file.state() == FileState.UNLOCKED) {
      files.wait.intercept(this);
      try {
        statement.run();
      } finally {
        files.wait.intercept(null);
        var _ = files.takeFailure();
      }
    }
    return answer == null && failure == null ? run() : result();
  }

  String result() throws StorageException {
    if (failure != null) {
      throw failure;
    }
    return requireNonNull(answer).text();
  }
}
