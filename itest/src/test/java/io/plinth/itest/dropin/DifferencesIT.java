package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.jdbc.PlinthDataSource;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteOpenMode;

/** The differences from stock that docs/differences.md lists. */
class DifferencesIT {
  @TempDir Path folder;

  private void differs(String inStock, String here, Trial.Scenario scenario) throws Exception {
    assertThat(Trial.notes("sqlite", folder, scenario).getLast()).endsWith(inStock);
    assertThat(Trial.notes("plinth", folder, scenario).getLast()).endsWith(here);
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs the unix VFS")
  @ParameterizedTest
  @CsvSource({
    "vfs=unix,cannot choose a VFS",
    "vfs=unix-none,cannot choose a VFS",
    "vfs=async,cannot choose a VFS",
    "cache=shared,shares caches only in memory"
  })
  void attachRefusesWhatWouldBypassTheConnectionsStack(String parameter, String reason)
      throws Exception {
    try (Connection c = plinth(folder.resolve("a.db"), "")) {
      run(c, "create temp table scratch(a); begin");
      assertThatThrownBy(
              () -> run(c, "select 1; attach 'file:" + folder + "/b.db?" + parameter + "' as b"))
          .hasMessageContaining(reason);
      assertThat(Sql.rows(c, "select name from pragma_database_list"))
          .containsExactly("main", "temp");
    }
  }

  /** Stock cannot be compared, because it ends the JVM. */
  @Test
  void serializingAndDeserializingRefuseNull() throws Exception {
    try (Connection c = plinth(folder.resolve("a.db"), "")) {
      run(c, "create table t(a); insert into t values(1)");
      SQLiteConnection engine = c.unwrap(SQLiteConnection.class);
      byte[] image = engine.serialize("main");
      assertThatThrownBy(() -> engine.serialize(null))
          .hasMessageContaining("a.db: the schema is null");
      assertThatThrownBy(() -> engine.deserialize(null, image))
          .hasMessageContaining("a.db: the schema is null");
      assertThatThrownBy(() -> engine.deserialize("main", null))
          .hasMessageContaining("a.db: the content is null");
      assertThat(Sql.rows(c, "select a from t")).containsExactly("1");
    }
  }

  @Test
  void attachConvertsForItsOwnJournalParameter() throws Exception {
    differs(
        "=delete]",
        "=wal]",
        t ->
            t.sql(
                t.open("a.db"),
                "attach 'file:" + t.file("b.db") + "?journal=wal' as b",
                "create table b.t(a)",
                "pragma b.journal_mode"));
  }

  @Test
  void theSharedCacheFlagLeavesFilesPrivate() throws Exception {
    SQLiteConfig config = new SQLiteConfig();
    config.setOpenMode(SQLiteOpenMode.SHAREDCACHE);
    differs(
        "SQLITE_LOCKED_SHAREDCACHE",
        "=0]",
        t -> {
          Connection writer = t.connect(t.file("one.db").toString(), config.toProperties());
          Connection reader = t.connect(t.file("two.db").toString(), config.toProperties());
          run(reader, "attach '" + t.file("b.db") + "' as b; create table b.t(a)");
          run(writer, "attach '" + t.file("b.db") + "' as b; begin; insert into t values(1)");
          t.sql(reader, "select count(*) from t");
        });
  }

  @Test
  void explainingAStoragePragmaIsRefusedAndDoesNotRunIt() throws Exception {
    try (Connection c = plinth(folder.resolve("a.db"), "")) {
      assertThatThrownBy(() -> one(c, "explain pragma journal_mode=wal"))
          .hasMessageContaining("cannot explain");
      assertThatThrownBy(() -> c.prepareStatement("explain pragma journal_mode=wal").execute())
          .hasMessageContaining("cannot explain");
      assertThat(one(c, "pragma journal_mode")).isEqualTo("delete");
    }
  }

  @Test
  void aCopyOfAWalDatabaseIsInRollbackMode() throws Exception {
    differs(
        "=wal]",
        "=delete]",
        t -> {
          t.sql(
              t.open("a.db?journal_mode=wal"),
              "create table t(a)",
              "backup to " + t.file("copy.db"));
          t.sql(t.open("copy.db"), "pragma journal_mode");
        });
  }

  @Test
  void aCommitThatFailsAsItsResultSetClosesIsReported() throws Exception {
    differs(
        "closed",
        "SQLITE_BUSY",
        t -> {
          Connection reader = t.open("a.db");
          run(reader, "create table t(a); begin; select * from t");
          Statement statement = t.open("a.db?busy_timeout=0").createStatement();
          assertThat(statement.executeQuery("insert into t values(1), (2) returning a").next())
              .isTrue();
          t.attempt(
              () -> {
                statement.close();
                return "closed";
              });
          assertThat(statement.isClosed()).isTrue();
          assertThat(one(reader, "commit") + one(reader, "select count(*) from t")).isEqualTo("0");
        });
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aCommitThatFailsAsItsStatementRunsAgainIsReported(boolean fetched) throws Exception {
    differs(
        "true",
        "SQLITE_BUSY",
        t -> {
          Connection reader = t.open("a.db");
          run(reader, "create table t(a); begin; select * from t");
          PreparedStatement insert =
              t.open("a.db?busy_timeout=0").prepareStatement("insert into t values(?) returning a");
          insert.setInt(1, 1);
          assertThat(fetched ? insert.executeQuery().next() : insert.execute()).isTrue();
          insert.setInt(1, 2);
          t.attempt(insert::execute);
          run(reader, "commit");
          insert.setInt(1, 3);
          insert.execute();
          insert.close();
          assertThat(one(reader, "select min(a) > 1, max(a) from t")).isEqualTo("1|3");
        });
  }

  @Test
  void aDeferredKeyThatFailsAsItsResultSetClosesIsReported() throws Exception {
    differs(
        "closed",
        "SQLITE_CONSTRAINT_FOREIGNKEY",
        t -> {
          Connection c = t.open("a.db?foreign_keys=on");
          run(c, "create table t(id primary key, up references t deferrable initially deferred)");
          Statement statement = c.createStatement();
          ResultSet row = statement.executeQuery("insert into t values(1, 2) returning 787");
          assertThat(row.getInt(1)).as("a value that is also the error's code").isEqualTo(787);
          t.attempt(
              () -> {
                row.close();
                return "closed";
              });
          statement.close();
          assertThat(one(c, "select count(*) from t")).isEqualTo("0");
        });
  }

  @Test
  void aPreparedStatementOutlivesAnError() throws Exception {
    differs(
        "statement is not executing",
        "5",
        t -> {
          PreparedStatement abs = t.open("a.db").prepareStatement("select abs(?)");
          for (long value : List.of(Long.MIN_VALUE, -5L)) {
            t.attempt(
                () -> {
                  abs.setLong(1, value);
                  return abs.executeQuery().getLong(1);
                });
          }
        });
  }

  @Test
  void aWalFileOpensWithoutLocks() throws Exception {
    differs(
        "SQLITE_CANTOPEN",
        "=1]",
        t -> {
          try (Connection c = t.open("a.db?journal_mode=wal")) {
            run(c, "create table t as select 1 a");
          }
          t.sql(t.open("a.db?nolock=1"), "select * from t");
        });
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "deletes an open file")
  @Test
  void aFileThatWasDeletedRefusesWritesInWalModeToo() throws Exception {
    differs(
        "done",
        "SQLITE_READONLY_DBMOVED",
        t -> {
          Connection c = t.open("a.db?journal_mode=wal");
          run(c, "create table t(a)");
          Files.delete(t.file("a.db"));
          t.sql(c, "insert into t values(1)");
        });
  }

  @Test
  void aLogBesideAnEmptyFileIsKept() throws Exception {
    differs(
        "false",
        "true",
        t -> {
          Files.write(t.file("a.db-wal"), new byte[100]);
          run(t.open("a.db"), "create table t(a)");
          t.note(Sql.filesIn(t.file("")).stream().anyMatch(name -> name.startsWith("a.db-wal")));
        });
  }

  @Test
  void sqliteJdbcsOwnFactoriesRefuseTheUrlAndTheDataSourceTakesTheirConfig() throws Exception {
    SQLiteConfig config = new SQLiteConfig();
    config.setUserVersion(4);
    String url = "jdbc:plinth:" + folder.resolve("a.db");
    assertThatThrownBy(() -> config.createConnection(url))
        .hasMessageContaining("invalid database address");
    PlinthDataSource source = new PlinthDataSource(config);
    source.setUrl(url);
    try (Connection c = source.getConnection()) {
      assertThat(one(c, "pragma user_version")).isEqualTo("4");
      assertThat(c.getMetaData().getURL()).isEqualTo(url);
    }
    source.setUrl("jdbc:sqlite:" + folder.resolve("a.db"));
    assertThat(failure(source::getConnection).getMessage()).contains("starts with jdbc:plinth:");
  }
}
