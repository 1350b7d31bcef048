package io.plinth.jdbc.file;

import io.plinth.api.ResultCode;
import java.io.File;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds what is behind an error that the engine raised by itself, with no failure in storage. It
 * goes by what the files have seen, and reads nothing.
 */
public final class Diagnosis {
  private final List<DatabaseFile> files;

  Diagnosis(List<DatabaseFile> files) {
    this.files = files;
  }

  /** Returns a sentence for an error with this primary result code, or null. */
  public @Nullable String of(int code) {
    if (code == ResultCode.CORRUPT.value() || code == ResultCode.NOTADB.value()) {
      return damage();
    }
    if (code == ResultCode.FULL.value()) {
      return "No disk refused a write to a database file. Either a database has reached its"
          + " max_page_count, or there is no room for "
          + temporaryFiles();
    }
    if (code == ResultCode.IOERR.value() || code == ResultCode.CANTOPEN.value()) {
      return "No database file reported an error, so the trouble is with " + temporaryFiles();
    }
    if (code == ResultCode.READONLY.value()) {
      String readOnly = paths(DatabaseFile::readOnly);
      return readOnly.isEmpty() ? null : "Open for reading only: " + readOnly + ".";
    }
    return null;
  }

  private @Nullable String damage() {
    for (DatabaseFile file : files) {
      long missing = file.missingBytes();
      if (missing > 0) {
        return ("%s is truncated: it is %d bytes shorter than its header says. It may be a copy"
                + " that was not finished, or one made without its -wal file.")
            .formatted(file.session.path(), missing);
      }
    }
    if (files.size() < 2) {
      return files.isEmpty() ? null : "The file is " + files.getFirst().session.path() + ".";
    }
    return "The damage is in one of " + paths(_ -> true) + ". PRAGMA integrity_check tells which.";
  }

  private String paths(Predicate<DatabaseFile> chosen) {
    return files.stream()
        .filter(chosen)
        .map(f -> f.session.path())
        .collect(Collectors.joining(", "));
  }

  /** The engine tries these folders in turn. */
  private static String temporaryFiles() {
    boolean windows = File.separatorChar == '\\';
    String folder =
        (windows
                ? Stream.of(System.getenv("TMP"), System.getenv("TEMP"))
                : Stream.of(
                    System.getenv("SQLITE_TMPDIR"),
                    System.getenv("TMPDIR"),
                    "/var/tmp",
                    "/usr/tmp",
                    "/tmp",
                    "."))
            .filter(Objects::nonNull)
            .map(File::new)
            .filter(each -> each.isDirectory() && each.canWrite())
            .findFirst()
            .map(each -> "in " + each.getAbsolutePath())
            .orElse("for which no writable folder was found");
    return "SQLite's temporary files, %s. Set %s to another folder, or PRAGMA temp_store=memory."
        .formatted(folder, windows ? "TMP" : "SQLITE_TMPDIR");
  }
}
