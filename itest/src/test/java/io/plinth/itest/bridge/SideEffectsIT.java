package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothDrivers;
import io.plinth.itest.swap.Task;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.sqlite.Function;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteException;

/** The driver takes no lock, starts no transaction and runs no statement of its own accord. */
class SideEffectsIT extends DatabaseFixture {
  @ParameterizedTest
  @EnumSource
  void aWriterCanSerializeBesideAReader(Driver driver) throws Exception {
    Connection c = open(driver, "delete", IMPATIENT);
    Connection reader = open(driver, "delete", IMPATIENT);
    run(c, "create table t as select i, zeroblob(1000) b from " + upTo(500));
    run(reader, "begin; select count(*) from t");
    run(c, "pragma cache_size=20; begin; update t set i=i-1");
    assertThat(c.unwrap(SQLiteConnection.class).serialize("main"))
        .hasSize(4096 * Integer.parseInt(one(c, "pragma page_count")));
    run(reader, "commit");
    run(c, "commit");
    assertThat(one(reader, "select min(i) from t")).isEqualTo("0");
  }

  @OnBothDrivers
  void aStatementThatDoesNotCompileTakesNoSnapshot(Driver driver, String journal) throws Exception {
    Connection c = open(driver, journal, IMPATIENT);
    Connection other = open(driver, journal, IMPATIENT);
    run(c, "create table t(a)");
    int count = 0;
    for (String sql :
        List.of(
            "select * from migrations",
            "insert into absent values(1)",
            "select b from t",
            "selec 1",
            "select absent(1)",
            "drop table absent")) {
      c.setAutoCommit(false);
      assertThat(outcome(c, sql)).isEqualTo("SQLITE_ERROR");
      assertThatThrownBy(() -> c.prepareStatement(sql)).isInstanceOf(SQLiteException.class);
      run(other, "insert into t values(1)");
      assertThat(one(c, "select count(*) from t")).as(sql).isEqualTo("" + ++count);
      run(c, "update t set a = a + 1");
      c.setAutoCommit(true);
    }
  }

  @OnBothDrivers
  void aMissingTableInAnEmptyDatabaseTakesNoSnapshot(Driver driver, String journal)
      throws Exception {
    Connection c = open(driver, journal, IMPATIENT);
    Connection other = open(driver, journal, IMPATIENT);
    run(c, "begin");
    assertThat(outcome(c, "select * from t")).isEqualTo("SQLITE_ERROR");
    run(other, "create table t as select 1 a");
    assertThat(one(c, "select a from t")).isEqualTo("1");
  }

  @OnBothDrivers
  void aQueryThatOnceBeganAWriteTransactionReadsBesideAWriter(Driver driver, String journal)
      throws Exception {
    Connection writer = open(driver, journal, IMPATIENT);
    run(writer, "create table t as select 7 a");
    Connection c = open(driver, journal, IMPATIENT + "&jdbc.explicit_readonly=true");
    PreparedStatement select = c.prepareStatement("select a from t");
    c.setAutoCommit(false);
    select.executeQuery().close();
    c.commit();
    c.setReadOnly(true);
    run(writer, "begin immediate");
    for (int i = 0; i < 3; i++) {
      assertThat(rows(select.executeQuery(), false)).containsExactly("7");
      c.rollback();
    }
  }

  @OnBothDrivers
  void aStatementWithNothingLeftToWriteRunsBesideAWriter(Driver driver, String journal)
      throws Exception {
    Connection writer = open(driver, journal, IMPATIENT);
    Connection c = open(driver, journal, IMPATIENT);
    run(c, "create table t(a); create table old(a)");
    for (String sql :
        List.of(
            "create table if not exists u(a)",
            "create index if not exists i on t(a)",
            "create view if not exists v as select 1",
            "drop table if exists old")) {
      try (PreparedStatement statement = c.prepareStatement(sql)) {
        statement.execute();
        statement.execute();
        run(writer, "begin immediate");
        for (int i = 0; i < 3; i++) {
          assertThat(statement.execute()).as(sql).isFalse();
        }
        run(writer, "commit");
      }
    }
  }

  @OnBothDrivers
  void anInsertThatNowGoesToATempTableRunsBesideAWriter(Driver driver, String journal)
      throws Exception {
    Connection writer = open(driver, journal, IMPATIENT);
    Connection c = open(driver, journal, IMPATIENT);
    run(c, "create table t(a); create temp table scratch(a)");
    run(
        c,
        "create temp trigger copies after insert on scratch begin insert into t values(new.a);"
            + " end");
    PreparedStatement insert = c.prepareStatement("insert into scratch select count(*) from t");
    insert.executeUpdate();
    insert.executeUpdate();
    run(c, "drop trigger copies");
    run(writer, "begin immediate");
    insert.executeUpdate();
    assertThat(rows(c, "select a from scratch")).containsExactly("0", "1", "2");
  }

  @ParameterizedTest
  @CsvSource({"true,true", "true,false", "false,true", "false,false"})
  void aStatementThatMeetsALockHalfWayRunsOnce(boolean virtual, boolean inTransaction)
      throws Exception {
    Connection other = openFile(Driver.PLINTH, "b.db");
    Connection c = open(Driver.PLINTH, "wal", PATIENT);
    run(other, "create table u(x)");
    run(c, "attach '" + file(Driver.PLINTH, "b.db") + "' as aux");
    run(c, "create table catalog(db, col); create table t(a)");
    AtomicInteger calls = new AtomicInteger();
    Function.create(
        c,
        "counted",
        new Function() {
          @Override
          protected void xFunc() throws SQLException {
            calls.incrementAndGet();
            result(value_text(0));
          }
        });
    c.setAutoCommit(!inTransaction);
    run(other, "begin exclusive");

    String sql =
        "insert into catalog select 'main', counted(name) from pragma_table_info('t', 'main')"
            + " union all select 'aux', name from pragma_table_info('u', 'aux')";
    var insert = Background.start(Background.threads(virtual), () -> outcome(c, sql));
    Task.await("the statement is half way", () -> calls.get() > 0 || insert.isDone());
    assertThat(insert.atRest().isDone()).as("whether it passed the lock").isFalse();
    run(other, "commit");

    assertThat(insert.get()).isEqualTo("done");
    c.setAutoCommit(true);
    assertThat(rows(c, "select * from catalog")).containsExactly("main|a", "aux|x");
    assertThat(calls).hasValue(1);
  }

  @OnBothDrivers
  void anErrorInOneStatementLeavesACursorAndItsConnectionWorking(Driver driver, String journal)
      throws Exception {
    Connection c = open(driver, journal, IMPATIENT);
    run(c, "create table t(a unique); insert into t select i from " + upTo(9));
    run(c, "create table log(a); pragma max_page_count=20");
    ResultSet cursor = c.createStatement().executeQuery("select a from t order by a");
    int row = 0;
    for (String sql :
        List.of(
            "insert into t values(1)",
            "insert or rollback into t values(1)",
            "insert into log values(zeroblob(200000))",
            "drop table t",
            "vacuum",
            "select abs(-9223372036854775807 - 1)")) {
      assertThat(outcome(c, sql)).startsWith("SQLITE_");
      run(c, "insert into log values(1)");
      assertThat(cursor.next()).as(sql).isTrue();
      assertThat(cursor.getInt(1)).isEqualTo(++row);
      assertThat(one(c, "select count(*) from log")).isEqualTo("" + row);
    }
  }

  @ParameterizedTest
  @EnumSource
  void aCheckpointIgnoresALockedFileThatHasNoLog(Driver driver) throws Exception {
    Connection c = open(driver, "wal", IMPATIENT);
    run(
        c,
        "attach '" + file(driver, "b.db") + "' as aux; create table t(a); create table aux.u(a)");
    run(openFile(driver, "b.db"), "begin exclusive");
    assertThat(one(c, "pragma wal_checkpoint")).matches("0\\|([1-9]\\d*)\\|\\1");
    assertThat(one(c, "pragma wal_checkpoint(truncate)")).isEqualTo("0|0|0");
    assertThat(one(c, "pragma aux.wal_checkpoint")).isEqualTo("0|-1|-1");
  }
}
