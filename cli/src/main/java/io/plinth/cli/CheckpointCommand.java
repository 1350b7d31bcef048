package io.plinth.cli;

import io.plinth.api.CheckpointMode;
import io.plinth.cli.data.OrphanLog;
import io.plinth.runtime.DatabaseInfo;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code plinth checkpoint}. */
@Command(name = "checkpoint", description = "Copy the write-ahead log into the database.")
final class CheckpointCommand implements Callable<Integer> {
  private record Outcome(boolean busy, long frames, long copied) {}

  private final Main main;

  @Parameters(paramLabel = "URI", description = Main.URI)
  String uri = "";

  @Option(
      names = "--mode",
      paramLabel = "MODE",
      description = "passive, full, restart or truncate (the default), as in SQLite.")
  CheckpointMode mode = CheckpointMode.TRUNCATE;

  CheckpointCommand(Main main) {
    this.main = main;
  }

  @Override
  public Integer call() throws Exception {
    String report;
    try (Container container = main.start();
        Connection connection = container.connect(container.existing(uri).toString())) {
      report = checkpoint(connection, connection.unwrap(DatabaseInfo.class).path());
    }
    main.out.println(report);
    return 0;
  }

  private String checkpoint(Connection connection, String path) throws SQLException, Failure {
    // A truncating checkpoint reports an empty log, so a passive one goes first and counts.
    Outcome first = run(connection, CheckpointMode.PASSIVE);
    if (!first.busy() && first.frames() < 0) {
      OrphanLog.refuse(path);
      return path + " is not in WAL mode, so there is no log to copy";
    }
    Outcome last = mode == CheckpointMode.PASSIVE ? first : run(connection, mode);
    if (last.busy()) {
      throw new Failure(
          "cannot finish the checkpoint of "
              + path
              + ": another connection is in the way"
              + (last.frames() < 0 ? "" : " (" + count(last.copied(), last.frames()) + ")")
              + ". Nothing is lost. See who with plinth inspect, or wait longer with"
              + " ?busy_timeout=MILLISECONDS");
    }
    if (mode != CheckpointMode.TRUNCATE) {
      return path + ": " + count(last.copied(), last.frames());
    }
    long frames = Math.max(first.frames(), 0);
    return path + ": " + count(frames, frames) + "; the log is empty";
  }

  private static String count(long copied, long frames) {
    return copied + " of " + frames + " frames checkpointed";
  }

  private static Outcome run(Connection connection, CheckpointMode mode) throws SQLException {
    try (Statement statement = connection.createStatement();
        ResultSet row = statement.executeQuery("PRAGMA wal_checkpoint(" + mode + ")")) {
      row.next();
      return new Outcome(row.getBoolean(1), row.getLong(2), row.getLong(3));
    }
  }
}
