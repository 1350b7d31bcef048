package io.plinth.itest.faults;

import io.plinth.api.StorageException;
import io.plinth.itest.Sql;
import io.plinth.itest.faults.Contents.Row;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Opens what a crash left, with Plinth or with stock SQLite. */
final class Recovery {
  /**
   * Journals name their super-journal by its absolute path. So that stock can follow it, simulated
   * files have the paths that their real copies get.
   */
  private static final Path FOLDER = temporaryFolder();

  // In two folders, so that syncing one does nothing for the other.
  static final String MAIN = FOLDER + "/a/main.db";
  static final String AUX = FOLDER + "/b/aux.db";

  private interface Opener {
    Connection open(String path) throws SQLException;
  }

  private Recovery() {}

  private static Path temporaryFolder() {
    try {
      Path folder = Files.createTempDirectory("plinth-faults").toRealPath();
      folder.toFile().deleteOnExit();
      for (String name : List.of("a", "b")) {
        Files.createDirectory(folder.resolve(name)).toFile().deleteOnExit();
      }
      return folder;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Recovers a copy of a disk. */
  static Contents byPlinth(SimulatedDisk image, Config config, boolean auxFirst) {
    SimulatedDisk disk = image.kill();
    String parameters = "vfs=sim" + (config.medium() == Config.Medium.FRAGILE ? "&psow=0" : "");
    try (Machine machine = new Machine(disk, IoHook.NONE)) {
      Contents found =
          read(disk, path -> machine.connect(path, parameters + "&" + config.codec()), auxFirst);
      disk.assertNothingOpen();
      return found;
    } catch (SQLException | StorageException e) {
      throw Violation.at("Plinth cannot recover", e);
    }
  }

  static synchronized Contents byStock(SimulatedDisk image, boolean auxFirst) throws IOException {
    try {
      for (String path : image.paths()) {
        Files.write(Path.of(path), image.bytes(path));
      }
      return read(image, path -> Sql.stock(Path.of(path), "synchronous=off"), auxFirst);
    } catch (SQLException | Violation e) {
      throw Violation.at("stock SQLite cannot recover", e);
    } finally {
      try (Stream<Path> files = Files.walk(FOLDER)) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          Files.delete(file);
        }
      }
    }
  }

  private static Contents read(SimulatedDisk disk, Opener opener, boolean auxFirst)
      throws SQLException {
    Map<String, Map<Integer, Row>> found = new HashMap<>(Map.of(MAIN, Map.of(), AUX, Map.of()));
    for (String path : auxFirst ? List.of(AUX, MAIN) : List.of(MAIN, AUX)) {
      if (path.equals(MAIN) || disk.paths().contains(path)) {
        try (Connection connection = opener.open(path)) {
          found.put(path, Contents.read(connection, "main"));
        }
      }
    }
    return new Contents(found.get(MAIN), found.get(AUX));
  }
}
