package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.cli.data.FileHeader;
import io.plinth.cli.data.FileNames;
import io.plinth.runtime.internal.Coding;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code plinth copy}. */
@Command(
    name = "copy",
    description = "Copy a database, even a live one, to back it up, encrypt it or decrypt it.")
final class CopyCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(index = "0", paramLabel = "FROM", description = Main.URI)
  String from = "";

  @Parameters(
      index = "1",
      paramLabel = "TO",
      description = "The new database. It has the codec that this URI names, or none.")
  String to = "";

  CopyCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    String report;
    try (Container container = main.start()) {
      report = copy(container, container.existing(from));
    }
    main.out.println(report);
    return 0;
  }

  private String copy(Container container, DatabaseUri original) throws Exception {
    DriverRuntime runtime = DriverRuntime.of(container.runtime());
    try (DriverSession reader = runtime.connect(original, null)) {
      reader.beginRead(Main.busyTimeout(original));
      FileHeader.requireWhole(reader);
    }
    try (Connection source = container.connect(original.toString())) {
      DatabaseUri given = Main.file(to);
      var _ = runtime.check(given, container.driverParameters());
      if (FileNames.belongsTo(runtime.resolve(original), Path.of(runtime.resolve(given)))) {
        throw new Failure(
            "cannot copy to %s: that name belongs to the database that is being copied. Name another file"
                .formatted(given.path()));
      }
      DatabaseUri target = KeyPrompt.NEW.complete(runtime, given);
      Path file;
      // Creating it first claims the name, so that the file which a failure removes is our own.
      DatabaseUri bare = runtime.withoutFollower(runtime.withoutCodec(target)).with("mode", "new");
      try (DriverSession empty = runtime.connect(bare, null)) {
        file = Path.of(empty.path());
      }
      if (!Files.isRegularFile(file) || Files.size(file) > 0) {
        throw new Failure("cannot copy to " + file + ": its VFS does not keep it in a local file");
      }
      Coding coding;
      try {
        try (DriverSession keyed = runtime.connect(target.with("mode", "rw"), null)) {
          coding = keyed.coding().orElse(new Coding(0, 0, false));
        }
        fill(source, engineUri(runtime, target, file), coding);
        container.connect(target.with("mode", "rw").toString()).close(); // Applies journal=.
      } catch (SQLException | StorageException e) {
        remove(file, e);
        throw e;
      }
      return "%s: %d bytes, %s"
          .formatted(file, Files.size(file), coding.confidential() ? "encrypted" : "not encrypted");
    }
  }

  /**
   * The URI for {@code VACUUM INTO}. Of the target's parameters it keeps only the codec's. It also
   * keeps the copy from inheriting the source's codec, or the bytes which that reserves in a page.
   */
  private static DatabaseUri engineUri(DriverRuntime runtime, DatabaseUri target, Path file)
      throws StorageException {
    Map<String, String> codec = new LinkedHashMap<>(target.parameters());
    codec.keySet().removeAll(runtime.withoutCodec(target).parameters().keySet());
    if (!codec.containsKey("cipher")) {
      codec.putIfAbsent("codec", "none");
    }
    return DatabaseUri.of(file.toString(), codec).with("reserve", "0");
  }

  private static void fill(Connection source, DatabaseUri target, Coding coding)
      throws SQLException {
    try (Statement statement = source.createStatement();
        PreparedStatement vacuum = source.prepareStatement("VACUUM INTO ?")) {
      if (coding.pageSize() != 0) {
        statement.execute("PRAGMA page_size=" + coding.pageSize()); // It reaches only the copy.
      }
      vacuum.setString(1, target.toString());
      vacuum.execute();
    }
  }

  private static void remove(Path file, Exception failure) {
    try {
      Files.deleteIfExists(file);
      Files.deleteIfExists(Path.of(file + "-journal"));
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }
}
