package io.plinth.cli;

import io.plinth.cli.data.FileNames;
import io.plinth.replica.history.Restore;
import io.plinth.replica.history.Times;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.store.ObjectStore;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code plinth restore}. */
@Command(name = "restore", description = "Make a database from a replica, verifying all of it.")
final class RestoreCommand implements Callable<Integer> {
  private final Main main;

  @Parameters(index = "0", paramLabel = "REPLICA", description = ReplicaCommand.URL)
  String replica = "";

  @Parameters(
      index = "1",
      paramLabel = "FILE",
      description = "The new database. It must not exist.")
  String file = "";

  @Option(
      names = "--at",
      paramLabel = "TIME",
      description = "Restore the last state up to a time, such as 2026-12-21T09:30:00Z.")
  @Nullable String at;

  RestoreCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    Instant time = at == null ? null : Times.parse(at);
    FileNames.refuseCodec(file);
    Path target = Path.of(file).toAbsolutePath();
    LtxHeader state;
    try (ObjectStore store = ReplicaCommand.open(replica)) {
      state =
          Restore.into(
              target,
              store,
              time,
              (done, total) -> main.progress.progress(file, "restore", done, total));
    } catch (IOException e) {
      throw new Failure(String.valueOf(e.getMessage()), e);
    }
    main.out.println(
        "%s: %d bytes, at %s"
            .formatted(target, state.databaseSize(), ReplicaCommand.describe(state)));
    return 0;
  }
}
