package io.plinth.api;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * A storage failure, with the result code that SQLite would give. The message says what failed, on
 * which absolute path, and what to do next.
 */
public final class StorageException extends Exception {
  private static final long serialVersionUID = 1;

  private final ResultCode code;
  private final boolean outcomeUnknown;

  /** Creates an exception without a cause. */
  public StorageException(ResultCode code, String message) {
    this(code, message, null, false);
  }

  /** Creates an exception with the failure that led to it. */
  public StorageException(ResultCode code, String message, @Nullable Throwable cause) {
    this(code, message, cause, false);
  }

  private StorageException(
      ResultCode code, String message, @Nullable Throwable cause, boolean outcomeUnknown) {
    // Contention is routine and usually retried, so it does not pay for a stack trace.
    super(message, cause, true, !code.isBusy());
    this.code = code;
    this.outcomeUnknown = outcomeUnknown;
  }

  /** Returns a {@code CANTOPEN} error. The reason goes on a sentence that names the path. */
  public static StorageException cannotOpen(String path, String reason) {
    return new StorageException(ResultCode.CANTOPEN, "cannot open " + path + ": " + reason);
  }

  /** Returns the error for a file system whose lock calls do not work, with the ways out. */
  public static StorageException lockingUnsupported(String path, String reason) {
    return new StorageException(
        ResultCode.IOERR_LOCK,
        "cannot lock "
            + path
            + ": this file system does not lock ("
            + reason
            + "). Use lock=dotfile if every program that opens the file does; vfs=nolock (or"
            + " nolock=1) if no other process writes while this one has it open; or immutable=1 if"
            + " it never changes. Without locks, a second writer can corrupt the database.");
  }

  /**
   * Returns any failure as a storage failure: itself if it is one, or else an {@code IOERR} caused
   * by it.
   */
  public static StorageException from(Throwable failure, String path) {
    if (failure instanceof StorageException storage) {
      return storage;
    }
    String reason =
        failure instanceof InternalError && String.valueOf(failure.getMessage()).contains("fault")
            ? "a mapped file, such as its -shm, was truncated or could not be read"
            : failure.toString();
    return new StorageException(
        ResultCode.IOERR, "storage failed on " + path + ": " + reason, failure);
  }

  /** SQLite's result code. */
  public ResultCode code() {
    return code;
  }

  /** Whether this failure interrupted a commit that may have taken effect all the same. */
  public boolean outcomeUnknown() {
    return outcomeUnknown;
  }

  /** Returns this failure as one that leaves a commit's outcome unknown, and says so. */
  public StorageException withUnknownOutcome() {
    return outcomeUnknown
        ? this
        : new StorageException(
            code,
            getMessage() + "; the outcome of the commit is unknown, so check before repeating it",
            this,
            true);
  }

  @Override
  public String getMessage() {
    return requireNonNull(super.getMessage());
  }
}
