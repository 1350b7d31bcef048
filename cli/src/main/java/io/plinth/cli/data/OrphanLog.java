package io.plinth.cli.data;

import io.plinth.cli.Failure;
import java.io.File;
import java.util.Optional;

/** A log beside an empty file. A database in WAL mode always has its first page in its own file. */
public final class OrphanLog {
  private OrphanLog() {}

  /** Says what is wrong, if a database has such a log. Neither file is opened. */
  public static Optional<String> beside(String database) {
    File file = new File(database);
    // The log comes first, so that a database that is made meanwhile is not taken for one.
    if (new File(database + "-wal").length() == 0 || !file.isFile() || file.length() > 0) {
      return Optional.empty();
    }
    return Optional.of(
        """
        %s is empty, but %s-wal is not. The database has been cut short or replaced. Keep the \
        log, which may hold its last commits, and restore the database from a backup\
        """
            .formatted(database, database));
  }

  public static void refuse(String database) throws Failure {
    Optional<String> fault = beside(database);
    if (fault.isPresent()) {
      throw new Failure(fault.get());
    }
  }
}
