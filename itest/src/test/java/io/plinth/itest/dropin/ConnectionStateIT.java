package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.itest.Sql;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothDrivers;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.itest.swap.Task;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.Function;
import org.sqlite.SQLiteConnection;

/** What the driver does unasked, such as beginning late or waiting, leaves no trace in results. */
class ConnectionStateIT extends DatabaseFixture {
  private static final String IMMEDIATE = "&transaction_mode=immediate";
  private static final String BOTH_SETTINGS =
      "select * from pragma_journal_mode, pragma_foreign_keys";
  private static final String DEFER = "pragma defer_foreign_keys=on";
  private static final String FAMILY =
      "create table parent(id integer primary key); create table child(id references parent)";
  private static final String CHILD_FIRST =
      "insert into child values(1); insert into parent values(1)";

  /** Runs SQL on a virtual thread, which has to wait for the lock. */
  private void runAfterWaiting(Connection c, String journal, String sql) throws Exception {
    Connection holder = open(Driver.PLINTH, journal, "");
    run(holder, "begin immediate");
    Background<Boolean> waiting =
        Background.start(
                Background.threads(true),
                () -> {
                  run(c, sql);
                  return true;
                })
            .atRest();
    run(holder, "commit");
    waiting.get();
  }

  @OnBothJournals
  void aVirtualThreadThatWaitsStillKnowsWhatItsLastStatementChanged(String journal)
      throws Exception {
    Connection c = open(Driver.PLINTH, journal, PATIENT);
    run(c, "create table t as select 1 as n; update t set n=2");
    runAfterWaiting(c, journal, "insert into t select 1 where changes()=0");
    assertThat(one(c, "select n from t")).isEqualTo("2");
  }

  @OnBothDrivers
  void aVirtualThreadWaitsOnlyForItsQueryTimeout(Driver driver, String journal) throws Exception {
    Connection c = open(driver, journal, PATIENT);
    run(c, "create table t(n)");
    run(open(driver, journal, ""), "begin immediate");
    try (PreparedStatement insert = c.prepareStatement("insert into t values(1)")) {
      insert.setQueryTimeout(1);
      assertThat(
              Background.start(Background.threads(true), () -> failure(insert::execute))
                  .get()
                  .getMessage())
          .contains("SQLITE_BUSY");
    }
  }

  @Test
  void anEmptyBatchOnAVirtualThreadNeedsNoLock() throws Exception {
    Connection c = open(Driver.PLINTH, "wal", PATIENT);
    run(c, "create table t(n)");
    run(open(Driver.PLINTH, "wal", ""), "begin immediate");
    try (PreparedStatement insert = c.prepareStatement("insert into t values(1)")) {
      Background<int[]> batch = Background.start(Background.threads(true), insert::executeBatch);
      assertThat(batch.atRest().isDone()).isTrue();
      assertThat(batch.get()).isEmpty();
    }
  }

  @OnBothJournals
  void aVirtualThreadThatWaitsStillDefersForeignKeys(String journal) throws Exception {
    Connection c = open(Driver.PLINTH, journal, PATIENT + "&foreign_keys=on");
    run(c, FAMILY);
    runAfterWaiting(c, journal, DEFER + "; begin immediate;" + CHILD_FIRST + "; commit");
    assertThat(one(c, "select id from child")).isEqualTo("1");
  }

  @ParameterizedTest
  @CsvSource({"STOCK,false", "STOCK,true", "PLINTH,false", "PLINTH,true"})
  void anImmediateTransactionDefersForeignKeysOnlyIfAskedTo(Driver driver, boolean early)
      throws Exception {
    Connection c = open(driver, "delete", IMMEDIATE + "&foreign_keys=on");
    run(c, FAMILY + (early ? ";" + DEFER : ""));
    c.setAutoCommit(false);
    if (!early) {
      try (PreparedStatement defer = c.prepareStatement(DEFER)) {
        defer.execute();
      }
    }
    run(c, CHILD_FIRST);
    c.commit();
    assertThat(outcome(c, "insert into child values(2)")).isEqualTo("SQLITE_CONSTRAINT_FOREIGNKEY");
  }

  @OnBothDrivers
  void aBatchThatIsRefusedAndRepeatedIsStoredOnce(Driver driver, String journal) throws Exception {
    Connection c = open(driver, journal, IMMEDIATE + IMPATIENT);
    Connection holder = open(driver, journal, "");
    run(holder, "create table t(n)");
    try (PreparedStatement insert = c.prepareStatement("insert into t values(?)")) {
      Task.Work store =
          () -> {
            c.setAutoCommit(false);
            insert.setInt(1, 7);
            insert.addBatch();
            insert.executeBatch();
          };
      run(holder, "begin immediate");
      assertThat(failure(store::run).getMessage()).contains("SQLITE_BUSY");
      run(holder, "commit");
      store.run();
    }
    assertThat(one(c, "select n from t")).isEqualTo("7");
  }

  @ParameterizedTest
  @EnumSource
  void aReadOnlyTransactionLeavesTheApplicationsOwnQueryOnlyAlone(Driver driver) throws Exception {
    Connection c = open(driver, "delete", "");
    run(c, "create table t(n)");
    for (String value : List.of("on", "off")) {
      run(c, "pragma query_only=" + value);
      var _ = catchThrowable(() -> c.setReadOnly(true)); // Stock refuses, and Spring goes on.
      c.setReadOnly(false);
      assertThat(outcome(c, "insert into t values(1)"))
          .isEqualTo(value.equals("on") ? "SQLITE_READONLY" : "done");
    }
  }

  @ParameterizedTest
  @CsvSource({"STOCK,begin", "PLINTH,begin", "STOCK,begin immediate", "PLINTH,begin immediate"})
  void beginStartsAfreshAfterAnErrorHasRolledBack(Driver driver, String begin) throws Exception {
    Connection c = open(driver, "delete", "");
    run(c, "create table t(n unique)");
    c.setAutoCommit(false);
    run(c, "insert into t values(1)");
    assertThat(outcome(c, "insert or rollback into t values(1)")).contains("CONSTRAINT");
    run(c, begin + "; insert into t values(2)");
    c.commit();
    assertThat(one(c, "select n from t")).isEqualTo("2");
  }

  @Test
  void beginDoesNotAdoptWhatWasWrittenSinceTheError() throws Exception {
    Connection c = open(Driver.PLINTH, "delete", "");
    run(c, "create table t(n unique)");
    c.setAutoCommit(false);
    run(c, "insert into t values(1)");
    assertThat(outcome(c, "insert or rollback into t values(1)")).contains("CONSTRAINT");
    run(c, "insert into t values(2)");
    assertThat(outcome(c, "begin")).isEqualTo("SQLITE_ERROR");
    assertThat(failure(c::commit).getMessage()).contains("rolled it back");
    assertThat(one(c, "select n from t")).isEmpty();
  }

  @OnBothDrivers
  void theKeyOfACommittedRowNeedsNoLock(Driver driver, String journal) throws Exception {
    Connection c = open(driver, journal, IMMEDIATE + IMPATIENT);
    Connection other = open(driver, journal, IMPATIENT);
    run(c, "create table t(n)");
    c.setAutoCommit(false);
    try (PreparedStatement insert = c.prepareStatement("insert into t(rowid) values(5)")) {
      insert.executeUpdate();
      c.commit();
      var _ = outcome(other, "begin immediate"); // Stock has taken the lock again already.
      assertThat(insert.getGeneratedKeys().getLong(1)).isEqualTo(5);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFunctionMayRunSqlWhileAnotherThreadWaitsForTheConnection(boolean pastTheDriver)
      throws Exception {
    // Not closed later, for that would hang too.
    Connection c = DriverManager.getConnection(url(Driver.PLINTH, "delete", ""));
    run(c, "create table t(n)");
    AtomicReference<Thread> waiter = new AtomicReference<>();
    try (Statement waiting = c.createStatement()) {
      Function.create(
          c,
          "lookup",
          new Function() {
            @Override
            protected void xFunc() throws SQLException {
              if (value_int(0) == 2) {
                waiter.set(start(waiting));
                while (waiter.get().getState() != Thread.State.BLOCKED) {
                  Thread.onSpinWait();
                }
              }
              try (Statement inner = c.createStatement();
                  PreparedStatement batch = c.prepareStatement("insert into t values(7)")) {
                batch.addBatch();
                batch.executeBatch();
                if (!pastTheDriver) {
                  batch.executeUpdate();
                }
                inner.executeUpdate("insert into t values(1); delete from t where n=1");
                result(inner.executeQuery("select n from t").getInt(1));
              }
            }
          });
      String sql = "select lookup(i) from " + upTo(2);
      Callable<Object> query =
          pastTheDriver
              ? () -> c.unwrap(SQLiteConnection.class).getDatabase()._exec(sql)
              : () -> one(c, sql);
      assertThat(Background.start(query).get()).isEqualTo(pastTheDriver ? 0 : "7\n7");
      waiter.get().join();
    }
    c.close();
  }

  private static Thread start(Statement statement) {
    return Thread.ofPlatform()
        .daemon()
        .start(() -> assertThat(catchThrowable(() -> statement.executeQuery("select 1"))).isNull());
  }

  @ParameterizedTest
  @CsvSource({"STOCK,immediate", "PLINTH,immediate", "STOCK,exclusive", "PLINTH,exclusive"})
  void aJournalModeAppliesToATransactionThatHasChangedNothingYet(Driver driver, String mode)
      throws Exception {
    Connection c = open(driver, "off", "&cache_size=10");
    Connection other = openFile(driver, "a.db");
    run(c, "create table t as select 0 as n, zeroblob(1000) from " + upTo(6000));
    run(c, "begin " + mode);
    assertThat(one(c, "pragma journal_mode=delete")).isEqualTo("delete");
    assertThat(outcome(other, mode.equals("exclusive") ? "select 1 from t" : "begin immediate"))
        .isEqualTo("SQLITE_BUSY");
    run(c, "update t set n=1");
    assertThat(file(driver, "a.db-journal")).exists();
    run(c, "rollback");
    assertThat(one(c, "select sum(n) from t")).isEqualTo("0");
  }

  @ParameterizedTest
  @EnumSource
  void aJournalModeLetsNoReaderPastACommitThatIsWaiting(Driver driver) throws Exception {
    Connection c = open(driver, "delete", IMPATIENT);
    Connection reader = openFile(driver, "a.db");
    run(c, "create table t(n)");
    run(reader, "begin; select * from t");
    run(c, "begin immediate");
    assertThat(outcome(c, "commit")).isEqualTo("SQLITE_BUSY");
    assertThat(one(c, "pragma journal_mode=truncate")).isEqualTo("truncate");
    run(reader, "commit");
    assertThat(outcome(reader, "select * from t")).isEqualTo("SQLITE_BUSY");
  }

  @Test
  void oddlyWrittenStoragePragmasMeanWhatTheyDoInStock() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "wal", "");
          return List.of(
              outcome(c, "pragma temp.wal_autocheckpoint=5"),
              outcome(c, "pragma wal_autocheckpoint"),
              outcome(c, "pragma missing.wal_autocheckpoint=6"),
              outcome(c, "pragma temp.wal_autocheckpoint"),
              outcome(c, "pragma journal_size_limit=' 12'"),
              outcome(c, "pragma mmap_size=' 4096'"),
              outcome(c, "pragma wal_autocheckpoint=' 12'"));
        });
  }

  @Test
  @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void aBackupOfALogWithoutLocksComesToAnEnd() throws Exception {
    try (Connection c = open(Driver.PLINTH, "wal", "")) {
      run(c, "create table t as select zeroblob(3000) from " + Sql.upTo(300));
    }
    Connection c = Driver.PLINTH.connect(file(Driver.PLINTH, "a.db") + "?vfs=nolock");
    run(c, "backup to '" + file(Driver.STOCK, "copy.db") + "'");
    run(c, "pragma journal_mode=delete"); // Which needs the backup's transaction to be over.
    c.close();
    assertThat(one(openFile(Driver.STOCK, "copy.db"), "select count(*) from t")).isEqualTo("300");
  }

  @Test
  void exclusiveModeLocksALogAtItsFirstReadAfterAConversion() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "delete", "");
          run(c, "create table t(a); pragma journal_mode=wal; pragma locking_mode=exclusive");
          one(c, "select count(*) from t");
          return List.of(outcome(openFile(driver, "a.db"), "insert into t values(1)"));
        });
  }

  @OnBothJournals
  void settingsInAUrlTakeNoLock(String journal) throws Exception {
    assertSameAsStock(
        driver -> {
          try (Connection first = open(driver, journal, "")) {
            run(first, "create table t(a)");
          }
          String name = "file:" + file(driver, "a.db") + "?busy_timeout=0";
          closeLater(driver.connect(name + "&locking_mode=exclusive"));
          Connection writer = openFile(driver, "a.db");
          String locked = outcome(writer, "begin exclusive");
          closeLater(driver.connect(name + "&mmap_size=4096&wal_autocheckpoint=9"));
          return List.of(locked, outcome(writer, "insert into t values(1); commit"));
        });
  }

  @Test
  void aRefusedVacuumLeavesThePageSizeThatWasAskedFor() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "wal", "");
          run(c, "create table t(a); pragma page_size=1024; begin");
          String refused = outcome(c, "vacuum");
          run(c, "commit; pragma journal_mode=delete; vacuum");
          return List.of(refused, one(c, "pragma page_size"));
        });
  }

  @ParameterizedTest
  @ValueSource(strings = {"WAL;", "'wal'", "\"wal\"", "wal;cache_size=5"})
  void aSettingInAUrlMayBeWrittenAsInSql(String mode) throws Exception {
    assertSameAsStock(
        driver -> List.of(one(open(driver, mode, "&foreign_keys=on;"), BOTH_SETTINGS)));
  }

  @Test
  void aScriptEndsAtANulCharacter() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "delete", "");
          run(c, "create table t as select 1; -- \0\n begin; delete from t; commit");
          return rows(c, "select count(*) from t");
        });
  }

  @Test
  void queryOnlyCanBeSwitchedOffAgainInImmediateMode() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "delete", IMMEDIATE);
          c.setAutoCommit(false);
          run(c, "pragma query_only=1");
          var _ = catchThrowable(c::rollback); // Stock cannot begin the next transaction.
          return List.of(
              outcome(c, "select 1"),
              outcome(c, "create table t(a)"),
              outcome(c, "pragma query_only=0"),
              outcome(c, "create table u(a)"));
        });
  }

  @Test
  void aWriteBesideAReturningCursorIsStoredAfterACommitInSql() throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "delete", "");
          c.setAutoCommit(false);
          run(c, "create table t(a); commit");
          try (Statement first = c.createStatement()) {
            assertThat(first.executeQuery("insert into t values(1) returning a").next()).isTrue();
            assertThat(outcome(c, "insert into t values(2)")).isEqualTo("done");
          }
          return rows(openFile(driver, "a.db"), "select a from t");
        });
  }

  @ParameterizedTest
  @EnumSource
  void askingForAKeyIsNotATransactionsFirstStatement(Driver driver) throws Exception {
    Connection c = open(driver, "delete", "&jdbc.explicit_readonly=true");
    run(c, "create table t(a)");
    c.setAutoCommit(false);
    try (PreparedStatement insert = c.prepareStatement("insert into t values(4)")) {
      insert.executeUpdate();
      c.commit();
      assertThat(rows(insert.getGeneratedKeys(), false)).containsExactly("1");
    }
    c.setReadOnly(true);
    assertThat(c.isReadOnly()).isTrue();
  }

  @OnBothJournals
  void aRestoreThatCouldNotReadItsFileSaysSo(String journal) throws Exception {
    Connection c = open(Driver.PLINTH, journal, "");
    run(c, "create table t(n)");
    Path notes = Files.writeString(folder.resolve("notes"), "no database\n".repeat(1000));
    assertThat(failure(() -> run(c, "restore from '" + notes + "'")).getMessage())
        .contains("did not finish", notes.toString());
    assertThat(one(c, "select name from sqlite_schema")).isEqualTo("t");

    run(c, "attach '" + folder.resolve("other.db") + "' as other");
    run(c, "attach ':memory:' as ram");
    run(c, "backup to '" + folder.resolve("good.db") + "'");
    for (String schema : List.of("main", "other", "ram")) {
      SQLException refused = failure(() -> run(c, "restore " + schema + " from '" + notes + "'"));
      assertThat(refused.getErrorCode()).as(schema).isEqualTo(26);
      run(c, "restore " + schema + " from '" + folder.resolve("good.db") + "'");
      assertThat(one(c, "select name from " + schema + ".sqlite_schema")).isEqualTo("t");
    }
  }
}
