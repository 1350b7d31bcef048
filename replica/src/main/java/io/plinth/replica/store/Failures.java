package io.plinth.replica.store;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.replica.ltx.DamagedFile;
import java.io.IOException;

/** Turns what goes wrong with a replica into what SQLite would report. */
public final class Failures {
  private Failures() {}

  /**
   * A damaged or missing file is {@code CORRUPT}. Any other trouble with the store is {@code
   * IOERR}.
   */
  public static StorageException of(Throwable failure, String path) {
    if (failure instanceof IOException) {
      boolean lasting = failure instanceof DamagedFile || failure instanceof MissingFile;
      return new StorageException(
          lasting ? ResultCode.CORRUPT : ResultCode.IOERR,
          String.valueOf(failure.getMessage()),
          failure);
    }
    return StorageException.from(failure, path);
  }
}
