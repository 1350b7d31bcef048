package io.plinth.jdbc.connection;

import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.EngineVersion;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.jdbc4.JDBC4Connection;

/**
 * Tries an engine that is newer than those tested, before it gets near a user's file. A workload
 * takes it through each way of ending a transaction, in scratch files, once on Plinth and once on
 * its own storage. The answers must agree, and so must what stock SQLite then finds in the files.
 */
final class SelfCheck {
  private static final Logger LOG = LoggerFactory.getLogger(SelfCheck.class);

  /** The cache is small, so that transactions write to the file before they end. */
  private static final List<String> STEPS =
      List.of(
          "pragma cache_size=10; begin; update t set a = a || zeroblob(900); rollback",
          "begin; update t set a = a || 'x'; savepoint s; delete from t; rollback to s; commit",
          "begin; insert into other.t select a from main.t; delete from t where rowid % 2; commit",
          "begin; delete from other.t; delete from main.t; rollback",
          "vacuum");

  private static volatile boolean passed;

  /** Opens a Plinth URL without this check. */
  interface Opener {
    Connection open(String url) throws SQLException, StorageException;
  }

  private SelfCheck() {}

  static boolean isDue() throws SQLException {
    return !passed && !EngineVersion.loaded().isTested();
  }

  static synchronized void run(Opener plinth) throws SQLException {
    if (passed) {
      return;
    }
    EngineVersion version = EngineVersion.loaded();
    String temporary =
        System.getProperty("org.sqlite.tmpdir", System.getProperty("java.io.tmpdir"));
    try (Scratch scratch =
        new Scratch(Files.createTempDirectory(Path.of(temporary), "plinth-check"))) {
      Path ours = scratch.folder().resolve("plinth.db");
      Path theirs = scratch.folder().resolve("stock.db");
      String url = Connector.PREFIX + DatabaseUri.of(ours.toString(), Map.of());
      List<String> answers = workload(plinth.open(url), ours);
      List<String> expected = workload(stock(theirs), theirs);
      if (!answers.equals(expected)) {
        throw new SQLException("expected " + expected + ", and got " + answers);
      }
    } catch (SQLException | StorageException | IOException | RuntimeException | LinkageError e) {
      throw version.refusal("which failed Plinth's self-check (" + e.getMessage() + ")", e);
    }
    LOG.info("sqlite-jdbc {} is newer than those tested, and has passed the self-check", version);
    passed = true;
  }

  private static List<String> workload(Connection connection, Path file) throws SQLException {
    List<String> answers = new ArrayList<>();
    try (connection;
        Statement sql = connection.createStatement()) {
      attachOther(connection, file);
      sql.executeUpdate("create table main.t(a); create table other.t(a)");
      connection.setAutoCommit(false);
      try (PreparedStatement insert = connection.prepareStatement("insert into main.t values(?)")) {
        for (int row = 0; row < 100; row++) {
          insert.setString(1, Integer.toString(row).repeat(1000));
          insert.addBatch();
        }
        insert.executeBatch();
      }
      connection.setAutoCommit(true);
      for (String step : STEPS) {
        sql.executeUpdate(step);
        answers.add(contents(connection));
      }
    }
    try (Connection reopened = stock(file)) {
      attachOther(reopened, file);
      answers.add(contents(reopened));
    }
    return answers;
  }

  private static void attachOther(Connection connection, Path file) throws SQLException {
    try (PreparedStatement attach = connection.prepareStatement("attach ? as other")) {
      attach.setString(1, file + "2");
      attach.execute();
    }
  }

  private static String contents(Connection connection) throws SQLException {
    String query =
        """
        select (select group_concat(integrity_check) from pragma_integrity_check),
          (select group_concat(hex(a)) from main.t), (select group_concat(hex(a)) from other.t)
        """;
    try (PreparedStatement sql = connection.prepareStatement(query);
        ResultSet row = sql.executeQuery()) {
      return row.getString(1) + "/" + (row.getString(2) + ";" + row.getString(3)).hashCode();
    }
  }

  private static Connection stock(Path file) throws SQLException {
    return new JDBC4Connection("jdbc:sqlite:" + file, file.toString(), new Properties());
  }

  private record Scratch(Path folder) implements AutoCloseable {
    @Override
    public void close() throws IOException {
      try (Stream<Path> files = Files.list(folder)) {
        for (Path file : files.toList()) {
          Files.delete(file);
        }
      }
      Files.delete(folder);
    }
  }
}
