package io.plinth.cli.inspect;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.cli.data.OrphanLog;
import io.plinth.runtime.Inspection;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Spelling;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** All that can be learnt of a database without changing, creating or locking anything. */
public final class Report {
  final Path path;
  final List<String> warnings = new ArrayList<>();

  /** The database's file, or nothing if it does not exist. */
  final Map<String, Object> file;

  final Map<String, Object> header;
  final List<Map<String, Object>> sideFiles = new ArrayList<>();
  final String fileSystem;
  final List<HeldLock> locks;

  /** Null if the modules could not read the files. The warnings then say why. */
  final @Nullable Inspection inspection;

  public Report(Plinth runtime, DatabaseUri uri) throws StorageException, IOException, Failure {
    path = Path.of(DriverRuntime.of(runtime).resolve(uri));
    boolean exists = Files.exists(path);
    if (exists && !Files.isRegularFile(path)) {
      String kind = Files.isDirectory(path) ? "a folder" : "not a regular file";
      throw new Failure("cannot inspect " + path + ": it is " + kind);
    }
    if (Files.notExists(path)) {
      warnings.add(
          "There is no such file. Opening it creates an empty database, unless mode=rw or mode=ro."
              + Spelling.otherCase(path.toString()));
    }
    file = exists ? Surroundings.describe(path, warnings) : Map.of();
    header = Files.isReadable(path) ? HeaderFacts.read(path, warnings) : Map.of();
    Surroundings.checkFolder(Objects.requireNonNull(path.getParent()), warnings);
    if (exists) {
      Surroundings.checkOtherNames(path, warnings);
    }
    fileSystem = Surroundings.fileSystem(path, warnings);
    for (String suffix : List.of("-journal", "-wal", "-shm")) {
      try {
        sideFiles.add(Surroundings.describe(Path.of(path + suffix), warnings));
      } catch (NoSuchFileException _) {
        // Most databases have none.
      }
    }
    // Locks are read before and after the journal, so that a writer that starts or ends
    // meanwhile is not taken for a crash.
    List<HeldLock> before = HeldLock.on(path);
    inspection = inspect(runtime, uri);
    locks = before.stream().anyMatch(HeldLock::writing) ? before : HeldLock.on(path);
    warnOfSideFiles();
  }

  private @Nullable Inspection inspect(Plinth runtime, DatabaseUri uri) throws StorageException {
    try {
      return runtime.inspect(uri.toString());
    } catch (StorageException e) {
      boolean readable =
          Stream.of("", "-journal", "-wal", "-shm")
              .map(suffix -> Path.of(path + suffix))
              .allMatch(each -> Files.isReadable(each) || Files.notExists(each));
      if (readable && e.code() == ResultCode.CANTOPEN) { // The fault is the URI's, not a file's.
        throw e;
      }
      warnings.add("The modules could not look: " + e.getMessage());
      return null;
    }
  }

  /** What the journal modules report, or zero. */
  long fact(String name) {
    return inspection == null ? 0 : inspection.facts().getOrDefault(name, 0L);
  }

  /** A journal whose writer is alive is only a transaction in progress. */
  boolean hotJournal() {
    return fact("hot_journal") != 0 && locks.stream().noneMatch(HeldLock::writing);
  }

  private void warnOfSideFiles() {
    long frames = fact("frames_not_checkpointed");
    Optional<String> orphan = OrphanLog.beside(path.toString());
    if (orphan.isPresent()) {
      warnings.add(orphan.get() + ".");
    } else if (fact("foreign_log") != 0) {
      warnings.add(
          path
              + "-wal seems to be another database's log, so opening is refused. If you have"
              + " restored a backup since the last commit, move the log away. Otherwise keep both"
              + " files.");
    } else if (frames > 0) {
      warnings.add(
          "%s committed frames are only in %s-wal. Deleting it, or copying the database without it, would lose them. Run plinth checkpoint to move them into the database."
              .formatted(frames, path));
    }
    if (hotJournal()) {
      warnings.add(
          path
              + "-journal is hot: "
              + (LockTable.isAvailable() ? "" : "unless a writer is at work now, ")
              + "a transaction was interrupted, and the next connection will roll it back."
              + " Deleting the journal would corrupt the database.");
    }
    if (locks.stream().anyMatch(lock -> lock.name().equals("dotfile"))) {
      warnings.add(
          path
              + ".lock keeps out connections with lock=dotfile. If its holder has crashed, remove"
              + " it, but leave any journal in place.");
    }
  }
}
