package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A new file takes the name of a database that is still open, and its side files with it. */
@DisabledOnOs(OS.WINDOWS)
class ReplacedFileIT extends DatabaseFixture {
  private static final String CONTENT =
      "select group_concat(distinct tag), count(*), (select * from pragma_integrity_check) from t";

  private static void fill(Connection c, String tag, int rows) throws SQLException {
    run(c, "create table t as select '%s' tag, zeroblob(500) from %s".formatted(tag, upTo(rows)));
  }

  private Path create(Driver driver, String name, String tag, int rows) throws SQLException {
    try (Connection c = openFile(driver, name)) {
      run(c, "pragma journal_mode=wal");
      fill(c, tag, rows);
    }
    return file(driver, name);
  }

  private String content(Driver driver, String name) throws SQLException {
    try (Connection c = Driver.STOCK.connect(file(driver, name).toString())) {
      return one(c, CONTENT);
    }
  }

  @ParameterizedTest
  @CsvSource({"STOCK,false", "STOCK,true", "PLINTH,false", "PLINTH,true"})
  void aLargeTransactionRollsBackThoughItsJournalsNameIsGone(Driver driver, boolean moved)
      throws Exception {
    Path data = Files.createDirectory(file(driver, "data"));
    Connection c = openFile(driver, "data/a.db");
    fill(c, "old", 20_000);
    run(c, "begin; update t set tag='new'");
    if (moved) {
      Files.move(data, folder.resolve("elsewhere"));
    } else {
      Files.delete(data.resolve("a.db-journal"));
    }
    var _ = outcome(c, "rollback"); // Stock may say that it could not delete the journal.
    assertThat(one(c, CONTENT)).isEqualTo("old|20000|ok");
  }

  @ParameterizedTest
  @EnumSource
  void closingAConnectionToADeletedFileTakesNoCommitsFromTheNewOne(Driver driver) throws Exception {
    Path file = create(driver, "a.db", "old", 100);
    Connection old = openFile(driver, "a.db");
    Files.delete(file);
    try (Connection fresh = open(driver, "wal", "")) {
      fill(fresh, "new", 5);
      var _ = outcome(old, CONTENT);
      old.close();
    }
    assertThat(content(driver, "a.db")).isEqualTo("new|5|ok");
  }

  @ParameterizedTest
  @EnumSource
  void aLargerFileWorksInPlaceOfOneWhoseLogIsEmpty(Driver driver) throws Exception {
    Connection old = open(driver, "wal", "");
    fill(old, "old", 100);
    run(old, "pragma wal_checkpoint(truncate)");
    Files.move(file(driver, "a.db"), file(driver, "old.db"));
    Files.move(create(driver, "new.db", "new", 1000), file(driver, "a.db"), ATOMIC_MOVE);
    try (Connection fresh = open(driver, "wal", "")) {
      run(fresh, "insert into t values('new', 0)");
      old.close();
      run(fresh, "insert into t values('new', zeroblob(9000))");
    }
    assertThat(content(driver, "a.db")).isEqualTo("new|1002|ok");
    assertThat(content(driver, "old.db")).isEqualTo("old|100|ok");
  }

  @Test
  void aFileThatWasOnlyRenamedStillGetsItsOwnCommits() throws Exception {
    try (Connection old = open(Driver.PLINTH, "wal", "")) {
      fill(old, "old", 100);
      Files.move(file(Driver.PLINTH, "a.db"), file(Driver.PLINTH, "old.db"));
    }
    assertThat(content(Driver.PLINTH, "old.db")).isEqualTo("old|100|ok");
  }

  @Test
  void aFileGetsNoCommitsFromASuccessorThatHasGoneAgain() throws Exception {
    Path file = file(Driver.PLINTH, "a.db");
    try (Connection old = open(Driver.PLINTH, "wal", "")) {
      fill(old, "old", 100);
      run(old, "pragma wal_checkpoint(truncate)");
      Files.move(file, file(Driver.PLINTH, "old.db"));
      Files.move(create(Driver.PLINTH, "new.db", "new", 100), file);
      run(open(Driver.PLINTH, "wal", ""), "update t set tag='two'");
      Files.delete(file);
    }
    assertThat(content(Driver.PLINTH, "old.db")).isEqualTo("old|100|ok");
  }

  @Test
  void aReaderOfTheOldFileLeavesTheNewOnesJournalAlone() throws Exception {
    Connection old = open(Driver.PLINTH, "delete", "");
    fill(old, "old", 100);
    Path file = file(Driver.PLINTH, "a.db");
    Files.move(file, file(Driver.PLINTH, "old.db"));
    try (Connection fresh = Driver.STOCK.connect(file + "?cache_size=10")) {
      fill(fresh, "new", 1000);
      run(fresh, "begin; update t set tag='two'");
      assertThat(outcome(old, CONTENT)).isEqualTo("SQLITE_READONLY_DBMOVED");
      run(fresh, "commit");
    }
    assertThat(content(Driver.PLINTH, "a.db")).isEqualTo("two|1000|ok");
    assertThat(content(Driver.PLINTH, "old.db")).isEqualTo("old|100|ok");
  }
}
