package io.plinth.replica.ship;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.concurrent.TimeUnit;

/**
 * When a database's file and its ledger were created, in microseconds. Either is 0 if the system
 * does not tell.
 */
record CreationTimes(long database, long ledger) {
  static CreationTimes of(String database) {
    return new CreationTimes(creationTime(database), creationTime(database + Ledger.SUFFIX));
  }

  /** Where the system keeps no such time, the JDK gives the time of the last change. */
  private static long creationTime(String path) {
    try {
      BasicFileAttributes file = Files.readAttributes(Path.of(path), BasicFileAttributes.class);
      return file.creationTime().equals(file.lastModifiedTime())
          ? 0
          : file.creationTime().to(TimeUnit.MICROSECONDS);
    } catch (IOException | InvalidPathException notALocalFile) {
      return 0;
    }
  }

  /** Tells whether the database alone is a new file. If both are, they were copied together. */
  boolean showReplacementSince(CreationTimes earlier) {
    return database != 0
        && earlier.database != 0
        && database != earlier.database
        && ledger == earlier.ledger;
  }
}
