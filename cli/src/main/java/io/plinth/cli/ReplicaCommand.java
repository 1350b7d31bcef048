package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Replay;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.ReplicaUrl;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.net.URL;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code plinth replica}. */
@Command(name = "replica", description = "List the moments that a replica can restore.")
final class ReplicaCommand implements Callable<Integer> {
  static final String URL = "A folder, or s3://BUCKET/PREFIX with any ?endpoint=...&region=...";

  private final Main main;

  @Parameters(index = "0", paramLabel = "REPLICA", description = URL)
  String replica = "";

  ReplicaCommand(Main main) {
    this.main = main;
  }

  static ObjectStore open(String url) throws StorageException {
    return ReplicaUrl.of(url).open(null);
  }

  static String describe(LtxHeader state) {
    return "transaction " + state.last() + " of " + Instant.ofEpochMilli(state.time());
  }

  @Override
  public Integer call() throws Exception {
    try (ObjectStore store = open(replica)) {
      Catalog catalog = Catalog.of(store);
      if (catalog.newest().isEmpty()) {
        throw new Failure("there is no replica at " + store.location());
      }
      main.out.println("replica: " + store.location());
      for (int level = 0; level <= LtxName.SNAPSHOTS; level++) {
        list(catalog, level);
      }
      List<StoredFile> plan = Replay.plan(store, catalog, null);
      LtxHeader newest = catalog.header(plan.getLast());
      main.out.println("oldest:  " + describe(catalog.header(catalog.oldest().orElseThrow())));
      main.out.println(
          "newest:  %s, a database of %d bytes".formatted(describe(newest), newest.databaseSize()));
    } catch (IOException e) {
      throw new Failure(String.valueOf(e.getMessage()), e);
    }
    return 0;
  }

  /** Each file ends at a moment that can be restored. */
  private void list(Catalog catalog, int level) throws IOException {
    List<StoredFile> files = catalog.level(level);
    if (!files.isEmpty()) {
      main.out.println(
          "level %d: %d %s%s, %d bytes, from %s to %s"
              .formatted(
                  level,
                  files.size(),
                  level == LtxName.SNAPSHOTS ? "snapshot" : "file",
                  files.size() == 1 ? "" : "s",
                  files.stream().mapToLong(StoredFile::size).sum(),
                  describe(catalog.header(files.getFirst())),
                  describe(catalog.header(files.getLast()))));
    }
  }
}
