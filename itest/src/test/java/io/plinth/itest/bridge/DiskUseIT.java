package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothDrivers;
import io.plinth.itest.support.OnBothJournals;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A transaction takes no more space than it does in stock. */
class DiskUseIT extends DatabaseFixture {
  /** Room for a journal's headers to fall differently. */
  private static final long SLACK = 16_384;

  private static String blobs(int count, int size) {
    return "insert into t select 0, randomblob(" + size + ") from " + upTo(count);
  }

  private static void assertNoMoreThanStock(long slack, Observation<Long> use) throws Exception {
    long stock = use.on(Driver.STOCK);
    assertThat(use.on(Driver.PLINTH))
        .as("against stock's %d", stock)
        .isLessThanOrEqualTo(stock + slack);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "begin; %s; commit",
        "begin; %s; rollback",
        "begin; savepoint s; %1$s; rollback to s; %1$s; commit"
      })
  void freePagesThatAreUsedAgainAreNotJournalled(String script) throws Exception {
    assertNoMoreThanStock(
        SLACK,
        driver -> {
          Connection c =
              open(driver, "delete", "&synchronous=off&secure_delete=false&cache_size=20");
          run(c, "create table t(done, b); " + blobs(120, 60_000) + "; delete from t");
          // This mode leaves the journal at its greatest size.
          run(c, "pragma journal_mode=persist");
          run(c, script.formatted(blobs(100, 60_000)));
          assertThat(one(c, "select count(*) from t"))
              .isEqualTo(script.endsWith("commit") ? "100" : "0");
          assertThat(one(c, "pragma integrity_check")).isEqualTo("ok");
          return file(driver, "a.db-journal").toFile().length();
        });
  }

  @OnBothDrivers
  void pagesThatTheSameTransactionFreedComeBackAtRollback(Driver driver, String journal)
      throws Exception {
    Connection c = open(driver, journal, "&synchronous=off&secure_delete=false&cache_size=20");
    run(
        c,
        "create table t(done, b); "
            + blobs(90, 60_000)
            + "; create temp table copy as select b from t");
    String refill = "delete from t; " + blobs(90, 60_000);
    for (String script :
        List.of("begin; %s; rollback", "savepoint s; %s; rollback to s; release s")) {
      run(c, script.formatted(refill));
      assertThat(
              one(c, "select count(*) from t join copy on t.rowid = copy.rowid and t.b = copy.b"))
          .isEqualTo("90");
      assertThat(one(c, "pragma integrity_check")).isEqualTo("ok");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "savepoint s; insert into t values(0, zeroblob(20000000)); rollback to s",
        "savepoint s; update t set done = 1; rollback to s",
        "savepoint s; savepoint n; update t set done = 1; release n; delete from t; rollback to s",
      })
  void pagesThatRollbackToUndidAreNotLogged(String undone) throws Exception {
    assertNoMoreThanStock(
        0,
        driver -> {
          Connection c = open(driver, "wal", "&synchronous=off&cache_size=20");
          run(c, "pragma wal_autocheckpoint=0; create table kept(a); create table t(done, b)");
          run(c, blobs(600, 3000) + "; pragma wal_checkpoint(truncate)");
          run(
              c,
              "begin; insert into kept values(1); "
                  + undone
                  + "; insert into kept values(2); commit");
          Connection reader = openFile(driver, "a.db");
          assertThat(one(reader, "select count(*), sum(done), (select sum(a) from kept) from t"))
              .isEqualTo("600|0|3");
          assertThat(one(reader, "pragma integrity_check")).isEqualTo("ok");
          return Long.valueOf(one(c, "pragma wal_checkpoint").split("\\|", -1)[1]);
        });
  }

  @OnBothJournals
  @EnabledOnOs(OS.LINUX)
  void aLargeUpdateNeedsNoTemporaryFile(String journal) throws Exception {
    assertNoMoreThanStock(
        SLACK,
        driver -> {
          Connection c = open(driver, journal, "&synchronous=off");
          run(c, "create table t(done, b); " + blobs(9000, 1000));
          long before = namelessBytes();
          run(c, "begin; update t set done = 1");
          long used = Math.max(0, namelessBytes() - before);
          run(c, "rollback");
          assertThat(one(c, "select count(*), sum(done) from t")).isEqualTo("9000|0");
          run(c, "update t set done = 1");
          assertThat(one(c, "select sum(done) from t")).isEqualTo("9000");
          return used;
        });
  }

  /** The size of this process's temporary files, which are deleted as soon as they are open. */
  private static long namelessBytes() throws IOException {
    long bytes = 0;
    try (Stream<Path> descriptors = Files.list(Path.of("/proc/self/fd"))) {
      for (Path descriptor : descriptors.toList()) {
        try {
          if (Files.readSymbolicLink(descriptor).toString().endsWith(" (deleted)")) {
            bytes += Files.size(descriptor);
          }
        } catch (NoSuchFileException closedMeanwhile) {
          // It takes no space.
        }
      }
    }
    return bytes;
  }
}
