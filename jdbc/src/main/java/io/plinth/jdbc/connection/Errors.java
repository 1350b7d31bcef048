package io.plinth.jdbc.connection;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.ConnectionFiles;
import java.sql.SQLException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteException;
import org.sqlite.core.DB;

/** Adds to the engine's errors what it cannot know: which file, and why. */
final class Errors {
  /** BUSY, LOCKED, READONLY, IOERR, CORRUPT, FULL, CANTOPEN, PROTOCOL and NOTADB. */
  private static final int STORAGE_CODES =
      1 << 5 | 1 << 6 | 1 << 8 | 1 << 10 | 1 << 11 | 1 << 13 | 1 << 14 | 1 << 15 | 1 << 26;

  static final String VFS_IN_ATTACH =
      "ATTACH cannot choose a VFS. Leave vfs= out, and the file gets the connection's";

  static final String PRIVATE_MEMORY =
      "This connection's database is in memory, and empty: each connection to :memory: gets one of"
          + " its own. For a pool, use file:NAME?mode=memory&cache=shared.";

  private Errors() {}

  static boolean concernsStorage(int code) {
    return (code & 0xff) < 32 && (STORAGE_CODES >> (code & 0xff) & 1) != 0;
  }

  /** Tells whether a code is one for storage, or else NOMEM, INTERRUPT or a constraint. */
  static boolean mayEndTransaction(int code) {
    return concernsStorage(code) || code == 7 || code == 9 || (code & 0xff) == 19;
  }

  static SQLiteException of(StorageException failure) {
    String prefix = failure.code().isBusy() ? "database is locked: " : "";
    SQLiteException error =
        DB.newSQLException(failure.code().value(), prefix + failure.getMessage());
    error.initCause(
        isBareBusy(failure)
            ? withRoot(failure, DB.newSQLException(failure.code().value(), "database is locked"))
            : failure);
    return error;
  }

  private static boolean isBareBusy(StorageException failure) {
    return failure.code().isBusy() && failure.getCause() == null;
  }

  /** Code that retries often looks for the result code in the root cause, where stock has it. */
  private static StorageException withRoot(StorageException failure, SQLiteException root) {
    StorageException rooted = new StorageException(failure.code(), failure.getMessage(), root);
    for (Throwable later : failure.getSuppressed()) {
      rooted.addSuppressed(later);
    }
    return rooted;
  }

  static SQLiteException cannotOpen(String name, String reason, @Nullable Throwable cause) {
    return of(
        new StorageException(ResultCode.CANTOPEN, "cannot open " + name + ": " + reason, cause));
  }

  /**
   * Returns the error to show, with what went wrong in storage during the statement.
   *
   * @param context gives a sentence for an error that has no such cause, or null
   */
  static SQLException explain(
      SQLException thrown,
      ConnectionFiles files,
      Function<SQLiteException, @Nullable String> context) {
    SQLException error = withoutSecrets(thrown, files);
    StorageException failure = files.takeFailure();
    // One with a cause has been explained already, by a statement within this one.
    if (!(error instanceof SQLiteException engine) || error.getCause() != null) {
      return error;
    }
    int code = engine.getResultCode().code;
    if (failure == null || (failure.code().isBusy() && !concernsStorage(code))) {
      String sentence = context.apply(engine);
      return sentence == null ? error : extend(engine, ". " + sentence, failure);
    }
    // Programs match the engine's own words, such as "database is locked", so those stay.
    if (failure.code().isBusy()) {
      String reason = failure.getMessage();
      return extend(
          engine,
          ": " + reason + (reason.endsWith(".") ? "" : ".") + files.wait.explain(),
          failure);
    }
    return failure.code().value() == code
        ? extend(engine, ": " + failure.getMessage(), failure)
        : of(failure);
  }

  /** The engine repeats the URI of a file that it could not attach. */
  private static SQLException withoutSecrets(SQLException error, ConnectionFiles files) {
    if (!(error instanceof SQLiteException engine) || error.getCause() != null) {
      return error;
    }
    String message = String.valueOf(error.getMessage());
    String shown = files.hideSecrets(message);
    if (shown.equals(message)) {
      return error;
    }
    SQLiteException hidden =
        new SQLiteException(shown.endsWith(")") ? shown : shown + ")", engine.getResultCode());
    hidden.setStackTrace(error.getStackTrace());
    return hidden;
  }

  /** Returns a sentence for an error that has no cause in storage, or null. */
  static @Nullable String context(SQLiteException error, ConnectionFiles files) {
    String message = String.valueOf(error.getMessage());
    if (message.contains("(no such vfs: ")) {
      return VFS_IN_ATTACH + ".";
    }
    if (error.getErrorCode() == ResultCode.READONLY.value() && files.settings.readOnly()) {
      return "The connection is read-only since setReadOnly(true), which a read-only transaction"
          + " calls.";
    }
    if (error.getResultCode().code == ResultCode.LOCKED.value()
        || message.contains("statements in progress")) {
      return "A statement of this connection is still running. Close its ResultSet, or read that to"
          + " its end, first.";
    }
    return message.contains("(no such table: ")
        ? files.explainEmpty()
        : files.diagnosis().of(error.getErrorCode());
  }

  private static SQLiteException extend(
      SQLiteException error, String addition, @Nullable StorageException cause) {
    String message = String.valueOf(error.getMessage());
    if (message.endsWith(addition)) {
      return error;
    }
    SQLiteException extended = new SQLiteException(message + addition, error.getResultCode());
    extended.setStackTrace(error.getStackTrace());
    if (cause != null) {
      extended.initCause(isBareBusy(cause) ? withRoot(cause, error) : cause);
    }
    return extended;
  }
}
