package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import java.nio.file.Files;
import java.sql.Connection;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Which of a connection's settings reach the files that it attaches. */
class AttachedFilesIT extends DatabaseFixture {
  private Connection attaching(Driver driver, String main, String before) throws Exception {
    Connection c = closeLater(driver.connect(main));
    run(c, before + "; attach '" + file(driver, "a.db") + "' as live");
    return c;
  }

  @OnBothJournals
  void nolockOnTheMainFileLeavesAnAttachedOneLocked(String journal) throws Exception {
    assertSameAsStock(
        driver -> {
          Connection writer = open(driver, journal, "");
          run(writer, "create table t(a)");
          String main = "file:" + file(driver, "own.db") + "?nolock=1";
          Connection c = attaching(driver, main, "pragma busy_timeout=0");
          run(writer, "begin; insert into t values(1)");
          return List.of(outcome(c, "insert into live.t values(2)"), outcome(writer, "commit"));
        });
  }

  @Test
  void aMainDatabaseInMemoryHandsOnItsCheckpointThreshold() throws Exception {
    assertSameAsStock(
        driver -> {
          run(open(driver, "wal", ""), "create table t(a)");
          Connection c = attaching(driver, ":memory:", "pragma wal_autocheckpoint=1");
          run(c, "insert into t values(zeroblob(100000))");
          return List.of("checkpointed: " + (Files.size(file(driver, "a.db")) > 100000));
        });
  }

  @Test
  @Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void aMainDatabaseInMemoryHandsOnItsBusyTimeout() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection writer = open(driver, "wal", "");
          run(writer, "create table t(a)");
          Connection c =
              attaching(driver, "file::memory:?busy_timeout=130000", "pragma busy_timeout=1");
          run(writer, "begin immediate");
          return List.of(one(c, "pragma live.wal_checkpoint(truncate)").substring(0, 1));
        });
  }

  @Test
  void aDatabaseInMemoryMayHaveTheNameOfAFile() throws Exception {
    assertSameAsStock(
        driver -> {
          run(open(driver, "delete", ""), "create table t(a)");
          Files.createFile(file(driver, "namesake"));
          Connection c = attaching(driver, file(driver, "own.db").toString(), "create table u(a)");
          run(c, "attach 'file:" + file(driver, "namesake") + "?mode=memory' as ram");
          run(c, "begin; create table ram.v(a); insert into t values(1); insert into u values(1)");
          return List.of(outcome(c, "commit"));
        });
  }
}
