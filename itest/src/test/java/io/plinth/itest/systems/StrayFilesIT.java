package io.plinth.itest.systems;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.stock;
import static io.plinth.itest.Sql.upTo;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteErrorCode;

/** Files that people and scripts leave behind: nearly empty ones, and logs of other databases. */
class StrayFilesIT {
  private static final String FILL = "insert into t select zeroblob(500) from " + upTo(300);

  @TempDir Path folder;

  @ParameterizedTest
  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "stock has its one-byte rule on Unix alone")
  @ValueSource(strings = {"", "journal_mode=wal", "vfs=async", "vfs=windows"})
  void aFileOfOneByteIsAnEmptyDatabase(String parameters) throws Exception {
    Path file = Files.writeString(folder.resolve("a.db"), "\n");
    try (Connection reader = plinth(file, "mode=ro")) {
      assertThat(one(reader, "pragma page_count")).isEqualTo("0");
    }
    try (Connection ours = plinth(file, parameters)) {
      run(ours, "create table t(a); insert into t values(7)");
    }
    try (Connection theirs = stock(file, "")) {
      assertThat(one(theirs, "select * from t, pragma_integrity_check")).isEqualTo("7|ok");
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 2, 15, 16, 18, 24, 99, 100, 108, 512})
  void theFirstBytesOfADatabaseGetStocksVerdict(int length) throws Exception {
    Path whole = folder.resolve("whole.db");
    try (Connection theirs = stock(whole, "")) {
      run(theirs, "pragma user_version=3");
    }
    byte[] start = Arrays.copyOf(Files.readAllBytes(whole), length);
    try (Connection theirs = stock(Files.write(folder.resolve("stock.db"), start), "");
        Connection ours = plinth(Files.write(folder.resolve("ours.db"), start), "")) {
      for (String sql : List.of("select count(*) from sqlite_schema", "create table t(a)")) {
        assertThat(outcome(ours, sql)).as(sql).isEqualTo(outcome(theirs, sql));
      }
    }
  }

  /** Runs SQL with stock, and returns a copy of the files as a crash would leave them. */
  private Path crashedAfter(String script) throws Exception {
    Path live = folder.resolve("live.db");
    Path crashed = folder.resolve("a.db");
    try (Connection theirs = stock(live, "journal_mode=wal")) {
      run(theirs, "create table t(a); insert into t values('saved');" + script);
      Files.copy(live, crashed);
      Files.copy(Path.of(live + "-wal"), Path.of(crashed + "-wal"));
    }
    return crashed;
  }

  @ParameterizedTest
  @CsvSource({
    "wal, 0, is in neither file",
    "delete, 0, is in neither file",
    "wal, 2, and the log counts",
    "delete, 1, not in WAL mode"
  })
  void aBackupCopiedOverADatabaseWithALogIsRefusedAndBothFilesStay(
      String backupMode, int backupFills, String reason) throws Exception {
    Path file =
        crashedAfter(
            FILL + "; pragma wal_checkpoint(truncate); update t set a='later' where rowid=1");
    Path backup = folder.resolve("backup.db");
    try (Connection theirs = stock(backup, "journal_mode=" + backupMode)) {
      run(
          theirs,
          "create table t(a); insert into t values('saved');" + (FILL + ";").repeat(backupFills));
    }
    Files.copy(backup, file, REPLACE_EXISTING);
    Path log = Path.of(file + "-wal");
    byte[] logged = Files.readAllBytes(log);

    for (String parameters : List.of("", "mode=ro", "nolock=1", "lock=exclusive")) {
      var refusal =
          failure(
              () -> {
                try (Connection ours = plinth(file, parameters)) {
                  one(ours, "select count(*) from t");
                }
              });
      assertThat(refusal.getResultCode()).isEqualTo(SQLiteErrorCode.SQLITE_CORRUPT);
      assertThat(refusal.getMessage()).contains(reason, "a.db-wal", "move the log away");
      assertThat(refusal.getSuppressed()).as("failures in closing").isEmpty();
      assertThat(file).hasSameBinaryContentAs(backup);
      assertThat(log).hasBinaryContent(logged);
    }
    Files.delete(log);
    try (Connection ours = plinth(file, "")) {
      assertThat(one(ours, "select a from t where rowid=1")).isEqualTo("saved");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "begin; FILL; delete from t where rowid>1; commit",
        "FILL; pragma wal_checkpoint(truncate); delete from t where rowid>1; vacuum",
        "FILL; delete from t where rowid>1; vacuum; pragma wal_checkpoint(passive); FILL",
        "pragma auto_vacuum=full; vacuum; FILL; pragma wal_checkpoint(restart); delete from t where"
            + " rowid>9",
        "pragma cache_size=5; begin; savepoint s; FILL; rollback to s; FILL; commit"
      })
  void aLogThatGrewOrShrankItsOwnDatabaseIsAccepted(String script) throws Exception {
    try (Connection ours = plinth(crashedAfter(script.replace("FILL", FILL)), "")) {
      assertThat(one(ours, "select * from t, pragma_integrity_check limit 1"))
          .isEqualTo("saved|ok");
    }
  }

  /** Any log that is not empty puts a database in WAL mode, whatever its header says. */
  @ParameterizedTest
  @CsvSource({
    "plinth, insert into t values('later')",
    "plinth, insert into t values('later'); pragma wal_checkpoint(truncate); update t set a=a||''",
    "plinth, create table u(a); insert into t values('later')",
    "sqlite, create table u(a); insert into t values('later')"
  })
  void commitsToALogBesideARollbackHeaderSurviveACrash(String driver, String script)
      throws Exception {
    Path live = folder.resolve("live.db");
    try (Connection theirs = stock(live, "")) {
      run(theirs, "create table t(a); insert into t values('saved')");
    }
    Files.write(Path.of(live + "-wal"), new byte[100]);
    try (Connection writer = DriverManager.getConnection("jdbc:" + driver + ":" + live)) {
      run(writer, script);
      for (String copy : List.of("ours.db", "stock.db")) {
        Files.copy(live, folder.resolve(copy));
        Files.copy(Path.of(live + "-wal"), folder.resolve(copy + "-wal"));
      }
    }
    try (Connection ours = plinth(folder.resolve("ours.db"), "");
        Connection theirs = stock(folder.resolve("stock.db"), "");
        Connection reopened = stock(live, "")) {
      for (Connection each : List.of(ours, theirs, reopened)) {
        assertThat(one(each, "select group_concat(a) from t")).isEqualTo("saved,later");
      }
      assertThat(one(reopened, "pragma journal_mode")).isEqualTo("delete");
    }
  }
}
