package io.plinth.replica.history;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;

/** Reads the time to which a replica is to be restored. */
public final class Times {
  private Times() {}

  /** Takes ISO 8601 with an offset. Without one, the same text would mean other times elsewhere. */
  public static Instant parse(String text) throws StorageException {
    try {
      return OffsetDateTime.parse(text.strip().replaceFirst(" ", "T")).toInstant();
    } catch (DateTimeParseException e) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          text + " is not a time like 2026-12-21T09:30:00Z or 2026-12-21T10:30:00+01:00",
          e);
    }
  }
}
