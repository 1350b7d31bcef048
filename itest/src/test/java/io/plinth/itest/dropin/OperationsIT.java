package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.Journal;
import io.plinth.itest.Sql;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.io.File;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import javax.management.openmbean.CompositeData;
import javax.management.openmbean.TabularData;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What an operator sees: counters, the log, and the messages of a JVM that is set up wrongly. */
class OperationsIT {
  private static final String MARK = "--- ";

  @TempDir Path folder;

  private static Map<String, Long> counters(Connection connection) throws SQLException {
    return connection.unwrap(DatabaseInfo.class).counters();
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs the unix VFS")
  @Test
  void countersFollowTheWorkAndAppearInJmx() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection c = plinth(file, "journal=wal");
        Connection rival = plinth(file, "busy_timeout=20")) {
      run(c, "create table t(a)");
      Map<String, Long> before = counters(c);
      run(c, "insert into t values(1); insert into t values(2); begin immediate");
      assertThatThrownBy(() -> run(rival, "delete from t")).hasMessageContaining("SQLITE_BUSY");
      run(c, "rollback");
      Map<String, Long> after = counters(c);
      assertThat(after)
          .containsEntry("commits", before.get("commits") + 2)
          .containsEntry("syncs", before.get("syncs") + 2)
          .containsEntry("lock_waits", before.get("lock_waits") + 1)
          .containsEntry("log_size", before.get("log_size") + 2 * (24 + 4096))
          .containsEntry("queue_depth", 0L)
          .containsEntry("swaps", 0L);
      assertThat(Plinth.shared().databases())
          .contains(new DatabaseInfo(file.toString(), "vfs=unix journal=wal", 2, after));
      assertThat(inJmx(file)).isEqualTo(after);
    }
    assertThat(inJmx(file)).isEmpty();
  }

  private static Map<String, Long> inJmx(Path file) throws Exception {
    MBeanServer server = ManagementFactory.getPlatformMBeanServer();
    Map<String, Long> counters = new HashMap<>();
    for (ObjectName name : server.queryNames(new ObjectName("io.plinth:type=Runtime,*"), null)) {
      for (CompositeData database : (CompositeData[]) server.getAttribute(name, "Databases")) {
        if (database.get("path").equals(file.toString())) {
          for (Object row : ((TabularData) database.get("counters")).values()) {
            CompositeData entry = (CompositeData) row;
            counters.put((String) entry.get("key"), (Long) entry.get("value"));
          }
        }
      }
    }
    return counters;
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"insert into t values(9)", "select * from t", "commit", "rollback", "close"})
  void aTransactionThatASwapTookAwayIsToldAtItsNextStatement(String next) throws Exception {
    Path file = folder.resolve("a.db");
    try (Plinth runtime = Plinth.create(Map.of("plinth.swap.drain", "1")::get)) {
      Registration modules = runtime.discover();
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:" + file + "?cache_size=5");
      try (Connection c = source.getConnection();
          PreparedStatement insert =
              c.prepareStatement("create table if not exists t as select 1 a")) {
        insert.execute();
        c.setAutoCommit(false);
        run(c, "insert into t select zeroblob(3000) from " + Sql.upTo(50));
        modules.close();
        var _ = runtime.discover();
        switch (next) {
          case "close" -> c.close();
          case "rollback" -> c.rollback();
          default -> assertThatThrownBy(() -> run(c, next)).hasMessageContaining("rolled back");
        }
        if (!c.isClosed()) {
          insert.execute();
          run(c, "insert into t values(2)");
          assertThat(one(c, "select * from t")).isEqualTo("1\n2");
          c.rollback();
        }
      }
    }
    try (Connection stock = Sql.stock(file, "")) {
      assertThat(one(stock, "select * from t")).isEqualTo("1");
    }
  }

  /** The drain limits vary, so that some run out while the engine is undoing its pages. */
  @Test
  void aSwapInTheMidstOfARollbackIsNoError() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection stock = Sql.stock(file, "")) {
      run(stock, "create table t as select zeroblob(3000) a from " + Sql.upTo(2000));
    }
    for (int round = 0; round < 24; round++) {
      try (Plinth runtime = Plinth.create(Map.of("plinth.swap.drain", "" + (1 + round % 4))::get)) {
        Registration modules = runtime.discover();
        PlinthDataSource source = new PlinthDataSource(runtime);
        source.setUrl("jdbc:plinth:" + file + "?cache_size=5000");
        try (Connection c = source.getConnection()) {
          c.setAutoCommit(false);
          run(c, "update t set a = randomblob(3000)");
          modules.close();
          var _ = runtime.discover();
          c.rollback();
          assertThat(one(c, "select count(*) from t where a = zeroblob(3000)")).isEqualTo("2000");
        }
      }
    }
  }

  /** Marks each stage in the log. */
  static final class Day {
    public static void main(String[] arguments) throws Exception {
      System.err.println(MARK + "routine");
      for (String stack :
          List.of("journal=wal", "journal=rollback", "vfs=async&journal=wal", "vfs=windows")) {
        for (int i = 0; i < 2; i++) {
          try (Connection c = plinth(Path.of("a.db"), stack)) {
            run(
                c,
                "create table t(a); insert into t values(1); vacuum; pragma wal_checkpoint; drop"
                    + " table t");
          }
        }
      }
      System.err.println(MARK + "recovery");
      for (String suffix : List.of("-wal", "-journal")) {
        try (Connection c =
            Sql.stock(
                Path.of("b.db"),
                "cache_size=5&journal_mode=" + (suffix.equals("-wal") ? "wal" : "delete"))) {
          run(
              c,
              "create table if not exists t(a); begin; insert into t select zeroblob(3000) from "
                  + Sql.upTo(50));
          Files.copy(Path.of("b.db"), Path.of("crashed" + suffix + ".db"));
          Files.copy(Path.of("b.db" + suffix), Path.of("crashed" + suffix + ".db" + suffix));
        }
        try (Connection c = plinth(Path.of("crashed" + suffix + ".db"), "")) {
          one(c, "select * from t");
        }
      }
      System.err.println(MARK + "surprises");
      plinth(Path.of("a.db"), "cache=shared&colour=blue").close();
      System.err.println(MARK + "swap");
      try (Connection c = plinth(Path.of("b.db"), "")) {
        one(c, "select * from t");
        ServiceLoader.load(Journal.class).forEach(journal -> Plinth.shared().register(journal, 1));
        one(c, "select * from t");
        System.err.println("swaps=" + counters(c).get("swaps"));
      }
    }
  }

  @Test
  void theLogIsQuietButForRecoveriesSurprisesAndSwaps() throws Exception {
    Jvm jvm =
        Jvm.run(
            folder,
            List.of(Jvm.NATIVE_ACCESS, "-Dorg.slf4j.simpleLogger.defaultLogLevel=info"),
            Day.class.getName());
    assertThat(jvm.status()).as(jvm.output()).isZero();
    List<String> stages = List.of(jvm.output().split(MARK, -1));
    assertThat(stages.get(0) + stages.get(1)).isEqualToIgnoringNewLines("routine");
    assertThat(stages.get(2))
        .hasLineCount(3)
        .contains("recovered", "crashed-wal.db-wal", "crashed-journal.db-journal");
    assertThat(stages.get(3)).hasLineCount(3).contains("WARN", "colour", "private cache");
    assertThat(stages.get(4)).contains("INFO", "b.db", "swaps=1");
  }

  /** Prints the message that a user gets, twice: a pool will try again. */
  static final class FirstUse {
    public static void main(String[] arguments) {
      for (int i = 0; i < 2; i++) {
        try (Connection c = DriverManager.getConnection("jdbc:plinth:a.db")) {
          System.out.println("opened " + c.getMetaData().getURL());
        } catch (SQLException e) {
          System.out.println("refused: " + e.getMessage());
        }
      }
    }
  }

  private void assertRefused(List<String> options, String... words) throws Exception {
    Jvm jvm = Jvm.run(folder, options, FirstUse.class.getName());
    assertThat(jvm.output().lines().filter(line -> line.startsWith("refused: ")))
        .as(jvm.output())
        .hasSize(2)
        .allSatisfy(line -> assertThat(line).contains(words));
    assertThat(folder.resolve("a.db")).doesNotExist();
  }

  @Test
  void deniedNativeAccessNamesTheFlag() throws Exception {
    assertRefused(List.of("--illegal-native-access=deny"), "--enable-native-access=ALL-UNNAMED");
  }

  @Test
  void anUnusableTemporaryFolderNamesTheProperty() throws Exception {
    Path file = Files.createFile(folder.resolve("not-a-folder"));
    assertRefused(
        List.of(Jvm.NATIVE_ACCESS, "-Djava.io.tmpdir=" + file),
        file.toString(),
        "-Dorg.sqlite.tmpdir=");
  }

  @Test
  void anUntestedEngineIsRefusedWithTheVersionToUse() throws Exception {
    Path old = Path.of("target", "untested-engine", "sqlite-jdbc.jar").toAbsolutePath();
    assertThat(old).exists();
    assertRefused(
        List.of(
            Jvm.NATIVE_ACCESS,
            "-cp",
            old + File.pathSeparator + System.getProperty("java.class.path")),
        "found 3.46.1",
        "org.xerial:sqlite-jdbc:3.54.1.0");
  }
}
