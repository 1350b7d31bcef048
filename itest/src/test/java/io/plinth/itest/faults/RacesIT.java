package io.plinth.itest.faults;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.itest.support.StackDump;
import io.plinth.itest.swap.Task;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.runtime.Session;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;

/** Narrow windows, held open by a hook. */
@ExtendWith(StackDump.class)
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RacesIT {
  private static final String PATH = "/a.db";
  private static final String PARAMETERS = "vfs=faulty&base=sim&";

  private final SimulatedDisk disk = new SimulatedDisk();
  private volatile IoHook hook = IoHook.NONE;
  private final Machine machine = new Machine(disk, call -> hook.before(call));

  @AfterEach
  void stop() throws StorageException {
    machine.close();
  }

  @Test
  void theLastCloseWaitsForAReportAndThenReleasesEverything() throws Exception {
    Connection connection = machine.connect(PATH, PARAMETERS + "journal=wal");
    run(connection, "create table t(a)");
    CountDownLatch measuring = new CountDownLatch(1);
    CountDownLatch closing = new CountDownLatch(1);
    hook =
        call -> {
          if (call.operation() == Operation.SIZE && measuring.getCount() > 0) {
            measuring.countDown();
            closing.await();
          }
          return Verdict.PROCEED;
        };
    Task report = Task.start(() -> assertThat(machine.runtime().databases()).hasSize(1));
    measuring.await();
    Task close;
    try {
      close = Task.waitingIn(connection::close);
    } finally {
      closing.countDown();
    }
    report.join();
    close.join();

    disk.assertNothingOpen();
    assertThat(disk.paths()).containsExactly(PATH);
    assertThat(machine.runtime().databases()).isEmpty();
  }

  /**
   * A reader's open fails like this when one writer deletes its journal and the next creates one.
   */
  @Test
  void aJournalThatCannotBeOpenedForAMomentIsLookedAtAgain() throws Exception {
    try (Connection connection = machine.connect(PATH, PARAMETERS + "journal_mode=persist")) {
      run(connection, "create table t(a); insert into t values(1)");
      AtomicInteger refusals = new AtomicInteger(2);
      hook =
          call -> {
            if (call.operation() == Operation.OPEN && refusals.getAndDecrement() > 0) {
              throw call.failure();
            }
            return Verdict.PROCEED;
          };
      assertThat(one(connection, "select a from t")).isEqualTo("1");
      assertThat(refusals).hasValue(-1);

      refusals.set(1000);
      assertThat((Throwable) failure(() -> one(connection, "select a from t")))
          .hasMessageContainingAll("SQLITE_CANTOPEN", PATH + "-journal");
    }
  }

  @Test
  void aJournalThatVanishesWhileItIsCheckedIsNoError() throws Exception {
    try (Connection connection = machine.connect(PATH, PARAMETERS + "journal_mode=persist");
        Machine other = new Machine(disk, IoHook.NONE);
        Connection outsider = other.connect(PATH, "vfs=sim")) {
      run(connection, "create table t(a); insert into t values(1)");
      AtomicBoolean pending = new AtomicBoolean(true);
      hook =
          call -> {
            if (call.operation() == Operation.OPEN && pending.getAndSet(false)) {
              disk.volume().delete(PATH + "-journal");
            }
            return Verdict.PROCEED;
          };
      assertThat(one(connection, "select a from t")).isEqualTo("1");
      assertThat(disk.paths()).containsExactly(PATH);
      run(outsider, "insert into t values(2)");
      assertThat(one(connection, "select sum(a) from t")).isEqualTo("3");
    }
  }

  @Test
  void aWriterThatWaitsForAModuleLetsATransactionInFlightHaveItsTurn() throws Exception {
    Plinth runtime = machine.runtime();
    Registration leaving = runtime.register(new FaultyVfs("leaving", IoHook.NONE), 0);
    String parameters = "vfs=leaving&base=sim";
    try (Connection inFlight = machine.connect("/b.db", parameters);
        Session late = runtime.open(PATH + "?" + parameters)) {
      run(inFlight, "attach '/a.db' as a; create table a.t(a); create table u(a)");
      run(inFlight, "begin; insert into u values(1)");
      Task withdrawal = Task.waitingIn(leaving::close);
      Task.await(
          "the idle database has let go",
          () -> disk.openHandles().stream().noneMatch(each -> each.path().equals(PATH)));
      Task writer = Task.waitingIn(() -> late.beginWrite(Duration.ofMinutes(1)));

      run(inFlight, "insert into a.t values(2); commit");
      withdrawal.join();
      runtime.register(new FaultyVfs("leaving", IoHook.NONE), 0);
      writer.join();
      late.end();
      assertThat(one(inFlight, "select * from u, t")).isEqualTo("1|2");
    }
  }

  @Test
  void anotherProcessGetsItsTurnThoughEachSyncOutlastsTheGapLeftForIt() throws Exception {
    String parameters = PARAMETERS + "journal=wal&busy_timeout=60000";
    AtomicInteger allowance = new AtomicInteger(3000);
    List<Task> writers = new ArrayList<>();
    try (Machine other = new Machine(disk, IoHook.NONE);
        Connection outsider = other.connect(PATH, parameters)) {
      run(outsider, "create table t(a)");
      hook =
          call -> {
            Thread.sleep(call.operation() == Operation.SYNC ? 12 : 0);
            return Verdict.PROCEED;
          };
      for (int i = 0; i < 6; i++) {
        writers.add(Task.start(() -> insertWhile(allowance, parameters)));
      }
      for (int i = 0; i < 5; i++) {
        int before = allowance.get();
        Task.await("the queue is running", () -> allowance.get() < Math.max(1, before - 12));
        run(outsider, "insert into t values(0)");
      }
      assertThat(allowance.getAndSet(0)).as("commits that the queue had left").isPositive();
      for (Task writer : writers) {
        writer.join();
      }
    }
  }

  private void insertWhile(AtomicInteger allowance, String parameters) throws SQLException {
    try (Connection connection = machine.connect(PATH, parameters)) {
      while (allowance.getAndDecrement() > 0) {
        run(connection, "insert into t values(1)");
      }
    }
  }
}
