package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothDrivers;
import io.plinth.itest.support.OnBothJournals;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.BusyHandler;
import org.sqlite.SQLiteConnection;

/** The pragmas that Plinth answers in the engine's place. */
class StoragePragmasIT extends DatabaseFixture {
  private static final String VERSION = "pragma data_version";

  /** Opens a database with a second file and one in memory attached. Each has a table t. */
  private Connection withAttachments(Driver driver) throws SQLException {
    Connection c = openFile(driver, "a.db");
    run(c, "attach '" + file(driver, "b.db") + "' as aux; attach ':memory:' as memory");
    for (String schema : List.of("main", "aux", "memory")) {
      run(c, "create table if not exists " + schema + ".t as select 1 union select 2");
    }
    return c;
  }

  private void openCursor(Connection c, String schema) throws SQLException {
    assertThat(
            closeLater(c.createStatement()).executeQuery("select * from " + schema + ".t").next())
        .isTrue();
  }

  @Test
  void queryOnlyDoesNotKeepANewDatabaseOutOfWalMode() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = openFile(driver, "a.db");
          run(c, "pragma page_size=1024; pragma query_only=1");
          return List.of(
              one(c, "pragma journal_mode=wal"),
              outcome(c, "create table t(a)"),
              one(openFile(driver, "a.db"), "pragma page_size"));
        });
  }

  @Test
  void twoEqualsSignsAssignToo() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          return List.of(
              one(c, "pragma locking_mode==exclusive"),
              one(c, "pragma journal_mode == truncate"),
              one(c, "pragma aux.journal_mode"));
        });
  }

  @Test
  void aJournalModeThatGoesPastTheDriverFailsNoCommit() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c =
              closeLater(
                  DriverManager.getConnection(
                      driver == Driver.PLINTH ? "jdbc:plinth::memory:" : "jdbc:sqlite::memory:"));
          run(c, "attach '" + file(driver, "b.db") + "' as aux; create table aux.t(a)");
          c.unwrap(SQLiteConnection.class).getDatabase()._exec("pragma journal_mode=truncate");
          return List.of(
              outcome(c, "insert into t values(1)"),
              outcome(c, "begin; insert into t values(2); rollback; insert into t values(3)"),
              one(c, "select group_concat(a) from t"));
        });
  }

  @Test
  void aCursorOnAnyDatabaseKeepsWalModeOutAndLocksNoOther() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          openCursor(c, "memory");
          return List.of(
              outcome(c, "pragma main.journal_mode=wal"),
              outcome(openFile(driver, "a.db"), "insert into t values(3)"),
              one(c, "pragma journal_mode"));
        });
  }

  @ParameterizedTest
  @ValueSource(strings = {"main", "aux"})
  void oneLockedFileKeepsAllOutOfWalMode(String locked) throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          openCursor(withAttachments(driver), locked);
          return List.of(
              outcome(c, "pragma journal_mode=wal"),
              one(openFile(driver, "a.db"), "pragma journal_mode"),
              one(openFile(driver, "b.db"), "pragma journal_mode"));
        });
  }

  @Test
  void aFileThatIsKeptOutOfWalModeByAnotherFallsBackToDelete() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          run(c, "pragma aux.journal_mode=persist");
          openCursor(withAttachments(driver), "main");
          return List.of(
              outcome(c, "pragma journal_mode=wal"),
              one(c, "select count(*) from aux.t"),
              one(c, "pragma aux.journal_mode"));
        });
  }

  @ParameterizedTest
  @ValueSource(strings = {"journal_mode", "wal_checkpoint"})
  void somePragmasNeedTheSchemaOfEveryFile(String pragma) throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          run(c, "begin; create table u(a); rollback"); // The engine forgets all its schemas.
          run(openFile(driver, "b.db"), "begin exclusive");
          return List.of(outcome(c, "pragma main." + pragma));
        });
  }

  @Test
  void aKeptLockGoesAtTheEndOfAWriteThoughACursorIsOpen() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = withAttachments(driver);
          run(c, "pragma main.journal_mode=wal; insert into t values(3)");
          openCursor(c, "memory");
          run(c, "pragma main.locking_mode=exclusive; insert into t values(4)");
          run(c, "pragma main.locking_mode=normal; insert into t values(5)");
          return List.of(outcome(openFile(driver, "a.db"), "select count(*) from t"));
        });
  }

  @ParameterizedTest
  @CsvSource({
    "truncate, select 1, insert into t values(3)",
    "persist, select 1, insert into t values(3)",
    "delete, pragma main.journal_mode, insert into t values(3)",
    "delete, pragma main.wal_checkpoint, insert into t values(3)",
    "delete, select * from t, insert into t values(3)",
    "delete, select 1, pragma main.journal_mode",
    "delete, select 1, pragma main.wal_checkpoint",
  })
  void exclusiveModeStaysOnlyIfTheLogWasFirstUsedInIt(String journal, String before, String during)
      throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, journal, "");
          run(c, "create table t(a); pragma main.journal_mode=wal; " + before);
          run(c, "pragma main.locking_mode=exclusive; " + during);
          return List.of(one(c, "pragma main.locking_mode=normal"));
        });
  }

  @ParameterizedTest
  @CsvSource({
    "delete, journal_mode",
    "delete, wal_checkpoint",
    "wal, journal_mode",
    "wal, journal_mode=wal",
    "wal, wal_checkpoint"
  })
  void askingAboutTheJournalNeitherTakesNorReleasesAKeptLock(String journal, String pragma)
      throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, journal, "");
          run(c, "create table t(a); pragma locking_mode=exclusive; pragma " + pragma);
          List<String> writes = new ArrayList<>(List.of(visit(driver)));
          run(c, "insert into t values(1); pragma locking_mode=normal; pragma " + pragma);
          writes.add(visit(driver));
          run(c, "select * from t");
          writes.add(visit(driver));
          return writes;
        });
  }

  @Test
  void leavingWalModeKeepsACommitThatTheConnectionHasNotRead() throws Exception {
    try (Connection first = open(Driver.PLINTH, "wal", "")) {
      run(first, "create table t(a); insert into t values(1)");
    }
    Connection c = open(Driver.PLINTH, "wal", "");
    run(c, "select * from t");
    assertThat(visit(Driver.PLINTH)).isEqualTo("done");
    run(c, "pragma journal_mode=delete; insert into t values(3)");
    assertThat(one(c, "select group_concat(a) from t")).isEqualTo("1,2,3");
  }

  /** Tries to write from a connection that is closed again at once. */
  private String visit(Driver driver) throws SQLException {
    try (Connection other = openFile(driver, "a.db")) {
      return outcome(other, "insert into t values(2)");
    }
  }

  @OnBothDrivers
  void dataVersionOfAnEmptyDatabaseStandsStill(Driver driver, String journal) throws Exception {
    Connection c = open(driver, journal, "");
    one(c, "select * from sqlite_schema");
    String before = one(c, VERSION);
    for (int i = 0; i < 3; i++) {
      one(c, "select * from sqlite_schema");
      assertThat(one(c, VERSION)).isEqualTo(before);
    }
    run(openFile(driver, "a.db"), "create table t(a)");
    assertThat(one(c, VERSION)).isNotEqualTo(before);
  }

  @OnBothDrivers
  void dataVersionMovesOnlyWhenAnotherConnectionCommits(Driver driver, String journal)
      throws Exception {
    Connection c = open(driver, journal, "&cache_size=5&synchronous=off");
    Connection other = open(driver, journal, "&cache_size=5&synchronous=off");
    run(c, "create table t(a)");
    String spill = "insert into t select zeroblob(2000) from " + upTo(100);
    List<String> harmless =
        List.of(
            "select * from t",
            "begin immediate; commit",
            "begin; " + spill + "; rollback",
            "update t set a = 1 where 0",
            "pragma wal_checkpoint(passive)");
    List<String> commits =
        List.of(
            "insert into t values(1)",
            "savepoint s; " + spill + "; rollback to s; " + spill + "; release s",
            "create table if not exists u(a); insert into u values(1)");

    String version = one(c, VERSION);
    for (String script : harmless) {
      for (Connection runner : List.of(c, other)) {
        run(runner, script);
        assertThat(one(c, VERSION)).as(script).isEqualTo(version);
      }
    }
    for (String script : commits) {
      run(c, script);
      assertThat(one(c, VERSION)).as("its own %s", script).isEqualTo(version);
      run(other, script);
      assertThat(one(c, VERSION)).as("another's %s", script).isNotEqualTo(version);
      version = one(c, VERSION);
    }
  }

  /** Records the counts that it is given, and at the third call gives up or clears the way. */
  private static final class Handler extends BusyHandler {
    final List<Integer> counts = new ArrayList<>();
    private final Connection inTheWay;
    private final boolean clears;

    Handler(Connection inTheWay, boolean clears) {
      this.inTheWay = inTheWay;
      this.clears = clears;
    }

    @Override
    protected int callback(int count) throws SQLException {
      counts.add(count);
      if (counts.size() == 3 && clears) {
        run(inTheWay, "rollback");
        return 1;
      }
      return counts.size() < 3 ? 1 : 0;
    }
  }

  @ParameterizedTest
  @CsvSource({
    "wal, begin immediate, wal_checkpoint(full)",
    "wal, begin immediate, wal_checkpoint(truncate)",
    "wal, begin; select * from t, wal_checkpoint(restart)",
    "wal, begin; select * from t, wal_checkpoint(truncate)",
    "wal, begin immediate, wal_checkpoint(passive)",
    "delete, begin; select * from t, journal_mode=wal",
    "delete, begin exclusive, journal_mode=wal",
  })
  void aBusyHandlerDecidesHowLongAPragmaWaits(String journal, String obstacle, String pragma)
      throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, journal, "");
          Connection other = open(driver, journal, "");
          run(c, "create table t(a); insert into t values(1)");
          run(other, obstacle);
          List<String> notes = new ArrayList<>();
          for (boolean clears : List.of(false, true)) {
            Handler handler = new Handler(other, clears);
            BusyHandler.setHandler(c, handler);
            notes.add(outcome(c, "pragma " + pragma) + " after " + handler.counts);
          }
          return notes;
        });
  }

  @OnBothJournals
  void lockingModeAnswersAsInStock(String journal) throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, journal, IMPATIENT);
          run(c, "create table t(a); create temp table scratch(a); attach ':memory:' as memory");
          run(c, "attach '" + file(driver, "b.db") + "' as early");
          List<String> notes = new ArrayList<>();
          for (String setting :
              List.of(
                  "main.locking_mode=exclusive",
                  "locking_mode=normal",
                  "early.locking_mode=EXCLUSIVE",
                  "locking_mode=nonsense",
                  "temp.locking_mode=normal",
                  "memory.locking_mode=normal",
                  "locking_mode('exclusive')",
                  "main.locking_mode=normal",
                  "absent.locking_mode")) {
            notes.add(setting + " " + outcome(c, "pragma " + setting));
            run(c, "attach '" + file(driver, "c.db") + "' as late");
            for (String schema : List.of("", "main.", "temp.", "memory.", "early.", "late.")) {
              notes.add(
                  "after "
                      + setting
                      + ", "
                      + schema
                      + outcome(c, "pragma " + schema + "locking_mode"));
            }
            notes.add(
                "after " + setting + ", table " + outcome(c, "select * from pragma_locking_mode"));
            run(c, "detach late");
          }
          return notes;
        });
  }

  @ParameterizedTest
  @EnumSource
  void exclusiveModeThatIsChosenInATransactionKeepsItsLock(Driver driver) throws Exception {
    Connection c = open(driver, "delete", IMPATIENT);
    run(
        c,
        "create table t(a); begin; insert into t values(1); pragma locking_mode=exclusive; commit");
    assertThatThrownBy(() -> run(openFile(driver, "a.db"), "insert into t values(2)"))
        .hasMessageContaining("SQLITE_BUSY");
  }

  @OnBothDrivers
  void aLogThatWasOpenedExclusivelyStaysExclusive(Driver driver, String journal) throws Exception {
    Connection c = openFile(driver, "a.db");
    run(c, "pragma locking_mode=exclusive; pragma journal_mode=" + journal + "; create table t(a)");
    assertThat(one(c, "pragma main.locking_mode=normal"))
        .isEqualTo(journal.equals("wal") ? "exclusive" : "normal");
  }

  @ParameterizedTest
  @CsvSource({"STOCK, SQLITE_BUSY", "PLINTH, [journal_mode:String=delete]"})
  void onlyPlinthLeavesWalWhileAnotherConnectionIsOpen(Driver driver, String answer)
      throws Exception {
    Connection c = open(driver, "wal", IMPATIENT);
    Connection other = open(driver, "wal", IMPATIENT);
    run(other, "create table t(a); insert into t values(1)");
    assertThat(outcome(c, "pragma journal_mode=delete")).isEqualTo(answer);
    run(other, "insert into t values(2)");
    assertThat(one(c, "select sum(a) from t")).isEqualTo("3");
  }
}
