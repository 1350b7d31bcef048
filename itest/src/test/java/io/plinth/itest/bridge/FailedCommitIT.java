package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.runtime.Session;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.sql.Connection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.sqlite.SQLiteException;

/**
 * A transaction moves rows from a staging table to a file. If it fails, they stay where they were.
 */
class FailedCommitIT extends DatabaseFixture {
  private static final String COUNTS =
      "select (select count(*) from staging), (select count(*) from archive)";
  private static final String MOVE =
      "insert into archive select * from staging; delete from staging";
  private static final String FILL = "insert into staging select zeroblob(3000) from " + upTo(5);

  enum Staging {
    TEMP("create temp table staging(b)"),
    MEMORY("attach ':memory:' as side; create table side.staging(b)"),
    NAMELESS("attach '' as side; create table side.staging(b)"),
    ROLLBACK_FILE("create table main.staging(b)"),
    /** Stock commits this file before it finds that the other has no room. */
    WAL_FILE("pragma main.journal_mode=wal; create table main.staging(b)");

    final String script;

    Staging(String script) {
      this.script = script;
    }
  }

  enum Ending {
    COMMIT("begin; " + MOVE + "; commit"),
    RELEASE("savepoint s; " + MOVE + "; release s"),
    /** One statement, through a trigger, in auto-commit mode. */
    STATEMENT("insert into mover values(1)");

    final String script;

    Ending(String script) {
      this.script = script;
    }
  }

  private volatile IoHook hook = IoHook.NONE;

  static Stream<Arguments> shapes() {
    return Stream.of("delete", "wal")
        .flatMap(journal -> Stream.of(Staging.values()).map(each -> Arguments.of(journal, each)));
  }

  /** A log that has been synced cannot take its commit back. */
  static Stream<Arguments> shapesWithOneCommitPoint() {
    return shapes().filter(shape -> shape.get()[1] != Staging.WAL_FILE);
  }

  @OnBothJournals
  void aRefusedLockOnAnotherFileDoesNotFailTheCommit(String journal) throws Exception {
    assertSameAsStock(
        driver -> {
          Connection c = open(driver, "delete", IMPATIENT);
          run(c, "create table t(a); attach '" + file(driver, "b.db") + "' as aux");
          run(c, "pragma aux.journal_mode=" + journal + "; create table aux.archive(b)");
          run(c, Staging.MEMORY.script + "; " + FILL);
          run(openFile(driver, "a.db"), "begin; select * from t");
          run(c, "savepoint s; select * from t; " + MOVE);
          return List.of(outcome(c, "begin exclusive"), outcome(c, "commit"), one(c, COUNTS));
        });
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void aDiskThatFillsAtAnyWriteMovesAllRowsOrNone(String journal, Staging staging)
      throws Exception {
    for (Ending ending : Ending.values()) {
      sweep(
          journal,
          staging,
          ending,
          (disk, nth) ->
              FaultPlan.from(nth)
                  .diskFull()
                  .partialWrites()
                  .only(call -> call.offset() + call.length() > disk.bytes(call.path()).length));
    }
  }

  @ParameterizedTest
  @MethodSource("shapesWithOneCommitPoint")
  void aSyncThatFailsMovesAllRowsOrNone(String journal, Staging staging) throws Exception {
    sweep(journal, staging, Ending.COMMIT, (_, nth) -> FaultPlan.once(nth).only(Operation.SYNC));
  }

  private interface Plans {
    FaultPlan failing(SimulatedDisk disk, int nth);
  }

  private void sweep(String journal, Staging staging, Ending ending, Plans plans) throws Exception {
    int failures = 0;
    for (int nth = 1; ; nth++) {
      SimulatedDisk disk = new SimulatedDisk();
      FaultPlan plan = plans.failing(disk, nth);
      try (Machine machine = new Machine(disk, call -> hook.before(call));
          Connection c = machine.connect("/a.db", "vfs=faulty&base=sim")) {
        run(c, "attach '/b.db' as disk; pragma disk.journal_mode=" + journal);
        run(c, "create table disk.archive(b); " + staging.script + "; " + FILL);
        run(
            c,
            "create temp table mover(a); create temp trigger moves after insert on mover begin "
                + MOVE
                + "; end");
        hook = plan;
        Throwable error = catchThrowable(() -> run(c, ending.script));
        hook = IoHook.NONE;
        if (error != null) {
          failures++;
          assertThat(error).isInstanceOf(SQLiteException.class).hasMessageContaining("injected");
          outcome(c, "rollback"); // The engine has mostly done so already.
          assertThat(one(c, COUNTS)).as("after %s, %s", ending, plan).isEqualTo("5|0");
          run(c, ending.script);
        }
        assertThat(one(c, COUNTS)).as("in the end, %s, %s", ending, plan).isEqualTo("0|5");
        assertThat(one(c, "pragma integrity_check")).isEqualTo("ok");
      }
      if (!plan.fired()) {
        break;
      }
    }
    assertThat(failures).as("commits that failed").isPositive();
  }

  @ParameterizedTest
  @EnumSource
  void aCommitThatAReaderBlocksCanBeUndoneOrRepeated(Driver driver) throws Exception {
    Connection c = open(driver, "delete", IMPATIENT);
    Connection reader = open(driver, "delete", IMPATIENT);
    run(c, "create table archive(b); create temp table staging(b); " + FILL);
    run(reader, "begin; select * from archive");

    run(c, "begin; " + MOVE);
    assertThat(outcome(c, "commit")).isEqualTo("SQLITE_BUSY");
    run(c, "rollback");
    assertThat(one(c, COUNTS)).isEqualTo("5|0");

    run(c, "begin; " + MOVE);
    assertThat(outcome(c, "commit")).isEqualTo("SQLITE_BUSY");
    run(reader, "commit");
    run(c, "commit");
    assertThat(one(c, COUNTS)).isEqualTo("0|5");
  }

  @OnBothJournals
  void committingSessionsOfWhichOneIsNotWritingIsRefusedAndEndsNothing(String journal)
      throws Exception {
    Machine machine = closeLater(new Machine(new SimulatedDisk(), IoHook.NONE));
    List<Session> sessions = new ArrayList<>();
    for (String path : List.of("/a.db", "/b.db")) {
      run(
          closeLater(machine.connect(path, "vfs=sim&journal_mode=" + journal)),
          "create table t(a)");
      sessions.add(closeLater(machine.runtime().open(path + "?vfs=sim")));
    }
    Session writer = sessions.getFirst();
    Session other = sessions.getLast();
    assertThatThrownBy(() -> Session.commit(sessions)).isInstanceOf(IllegalStateException.class);

    Duration wait = Duration.ofMinutes(1);
    MemorySegment header = MemorySegment.ofArray(new byte[4096]);
    writer.beginWrite(wait);
    writer.readPage(1, header);
    header.set(ValueLayout.JAVA_BYTE, 63, (byte) 7); // The last byte of user_version.
    writer.lockForCommit(wait);
    writer.writePage(1, header);
    assertThatThrownBy(() -> Session.commit(sessions)).isInstanceOf(IllegalStateException.class);
    other.beginRead(wait);
    assertThatThrownBy(() -> Session.commit(sessions.reversed()))
        .isInstanceOf(IllegalStateException.class);

    assertThat(other.size()).isEqualTo(2 * 4096);
    writer.commit();
    writer.end();
    assertThat(one(closeLater(machine.connect("/a.db", "vfs=sim")), "pragma user_version"))
        .isEqualTo("7");
  }
}
