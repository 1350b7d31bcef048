package io.plinth.itest.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.FileKind;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.itest.Sql;
import io.plinth.itest.faults.Checker.Effort;
import io.plinth.itest.faults.Config.Medium;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.StackDump;
import io.plinth.itest.swap.Task;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/** Several connections commit to one database, and share its syncs or its journal. */
@ExtendWith(StackDump.class)
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class GroupCommitIT {
  private static final Config FULL = Config.of("wal", Synchronous.FULL);

  /** Holds each sync of the log until the test lets it go, and counts the log's writes. */
  private static final class Gate implements IoHook {
    final Semaphore writes = new Semaphore(0);
    final Semaphore arrived = new Semaphore(0);
    final Semaphore passes = new Semaphore(0);
    volatile boolean shut;
    volatile boolean failing;
    private final SimulatedDisk disk;

    Gate(SimulatedDisk disk) {
      this.disk = disk;
    }

    @Override
    public Verdict before(IoCall call) throws Exception {
      if (shut && call.kind() == FileKind.LOG && call.operation() == Operation.WRITE) {
        writes.release();
      }
      if (shut && call.kind() == FileKind.LOG && call.operation() == Operation.SYNC) {
        arrived.release();
        passes.acquire();
        if (failing) {
          failing = false;
          disk.failSync(call.path());
          throw call.failure();
        }
      }
      return Verdict.PROCEED;
    }
  }

  /** Connections to one database, with a model and a recorder. */
  private static final class Rig implements AutoCloseable {
    final Gate gate;
    final Scenario scenario;
    final History history;
    final Recorder recorder;
    final Machine machine;
    final List<Client> clients = new ArrayList<>();

    Rig(Scenario scenario) throws Exception {
      Scenario.Start start = scenario.prepare();
      this.gate = new Gate(start.disk());
      this.scenario = scenario;
      this.history = new History(scenario, List.of(start.contents()));
      this.recorder = new Recorder(start.disk(), history, gate);
      this.machine = new Machine(start.disk(), recorder);
    }

    Client client() throws SQLException {
      Client client = new Client(machine, scenario.config(), scenario.workload(), history);
      client.connection();
      clients.add(client);
      return client;
    }

    void commit(Client client, int id) throws SQLException {
      client.commit(List.of(Edit.put(id, id + 1, 300)));
      recorder.mark("a commit has returned");
    }

    void readAndCommit(Client client, int id) throws SQLException {
      while (!client.readAndCommit(id, Edit.put(id, id + 1, 300))) {
        Sql.run(client.connection(), "rollback");
      }
      recorder.mark("a commit has returned");
    }

    /** Reads in a transaction. At FULL, what that shows is a promise. */
    Contents query(Client client, String begin) throws SQLException {
      Sql.run(client.connection(), begin);
      Contents found = client.read();
      if (scenario.config().level() == Synchronous.FULL && !scenario.config().async()) {
        history.shown(found);
        recorder.mark("a query has returned");
      }
      Sql.run(client.connection(), "rollback");
      return found;
    }

    /** Starts a commit, and returns when it has written its frames. */
    Job startCommit(Client client, int id) throws InterruptedException {
      Job commit = start(() -> commit(client, id));
      await(gate.writes);
      return commit;
    }

    void checkCrashes(Effort effort) throws Exception {
      new Checker(scenario, effort, IoHook.NONE, new Tally()).check(recorder.moments());
    }

    @Override
    public void close() throws SQLException, StorageException {
      gate.shut = false;
      gate.passes.release(100);
      try (machine) {
        for (Client client : clients) {
          client.connection().close(); // Only the last close flushes, so the model is not told.
        }
      }
    }
  }

  private interface Work {
    void run() throws Exception;
  }

  /** Work on a thread of its own. */
  private static final class Job extends FutureTask<Void> {
    final Thread thread = Thread.ofPlatform().daemon().unstarted(this);

    Job(Work work) {
      super(
          () -> {
            work.run();
            return null;
          });
    }

    void awaitDoneOrBlocked() throws Exception {
      Task.await(
          "the job ends or waits", () -> isDone() || thread.getState() == Thread.State.WAITING);
    }
  }

  private static Job start(Work work) {
    Job job = new Job(work);
    job.thread.start();
    return job;
  }

  private static void await(Semaphore semaphore) throws InterruptedException {
    assertThat(semaphore.tryAcquire(120, TimeUnit.SECONDS)).isTrue();
  }

  @Test
  void threeCommitsShareASyncAndNoQuerySeesThemBeforeIt() throws Exception {
    Rig rig = new Rig(new Scenario(Workload.COMMIT, FULL));
    try (rig) {
      Client reader = rig.client();
      Client onlooker = rig.client();
      rig.commit(reader, 1);
      Contents before = rig.history.current();
      rig.gate.shut = true;

      Future<?> first = rig.startCommit(rig.client(), 3);
      await(rig.gate.arrived);
      Contents afterFirst = rig.history.current();
      List<Future<?>> group = new ArrayList<>();
      for (int id : new int[] {5, 12, 30}) {
        group.add(rig.startCommit(rig.client(), id));
      }
      Job inWriteTransaction = start(() -> rig.query(onlooker, "begin immediate"));
      inWriteTransaction.awaitDoneOrBlocked();
      assertThat(rig.query(reader, "begin")).isEqualTo(before);

      rig.gate.passes.release();
      first.get();
      await(rig.gate.arrived);
      assertThat(rig.query(reader, "begin")).isEqualTo(afterFirst);
      assertThat(group).noneMatch(Future::isDone);
      assertThat(inWriteTransaction.isDone()).isFalse();

      rig.gate.passes.release();
      for (Future<?> member : group) {
        member.get();
      }
      inWriteTransaction.get();
      assertThat(rig.gate.arrived.availablePermits()).as("further syncs").isZero();
      assertThat(rig.query(reader, "begin")).isEqualTo(rig.history.current());
    }
    rig.checkCrashes(new Effort(4, 1, 0.1, 0.1));
  }

  @Test
  void aFailedSyncFailsEveryCommitThatRestsOnIt() throws Exception {
    Rig rig = new Rig(new Scenario(Workload.COMMIT, FULL));
    try (rig) {
      Client survivor = rig.client();
      rig.commit(survivor, 1);
      Contents before = rig.history.current();
      rig.gate.shut = true;
      List<Job> group = new ArrayList<>();
      for (int id : new int[] {5, 12, 30}) {
        Job job = rig.startCommit(rig.client(), id);
        job.awaitDoneOrBlocked();
        group.add(job);
      }

      rig.gate.failing = true;
      rig.gate.passes.release(100);
      for (Job member : group) {
        assertThatThrownBy(member::get)
            .cause()
            .isInstanceOfSatisfying(
                SQLiteException.class,
                error -> {
                  assertThat(error.getResultCode()).isEqualTo(SQLiteErrorCode.SQLITE_IOERR_FSYNC);
                  assertThat(Client.outcomeUnknown(error)).isTrue();
                });
      }

      assertThat(survivor.read()).isEqualTo(before);
      rig.history.resume(before);
      rig.commit(survivor, 20);
    }
    rig.checkCrashes(new Effort(4, 1, 0.1, 0.1));
  }

  /** Lines five commits up and runs them. Tells whether two or more passed their journal on. */
  private static boolean commitInLine(Rig rig) throws Exception {
    int start = rig.recorder.moments().size();
    Client holder = rig.client();
    Sql.run(holder.connection(), "begin immediate");
    List<Background<?>> line = new ArrayList<>();
    for (int i = 0; i < 5; i++) {
      Client client = rig.client();
      Edit edit = Edit.put(1, i % 2 == 0 ? 12 : 2, 300); // Long journals, and short ones.
      Callable<?> commit =
          () -> {
            client.commit(List.of(edit));
            rig.recorder.mark("a commit has returned");
            return true;
          };
      line.add(Background.start(commit).atRest());
    }
    Sql.run(holder.connection(), "rollback");
    for (Background<?> writer : line) {
      writer.get();
    }
    return rig.recorder.moments().stream()
            .skip(start)
            .filter(moment -> moment.name().contains("DELETE main.db-journal"))
            .count()
        <= 3;
  }

  /** Through async the disk sees no single commit, so that case checks only the crashes. */
  @ParameterizedTest
  @CsvSource({"FULL, PLAIN", "EXTRA, PLAIN", "NORMAL, FRAGILE", "FULL, ASYNC"})
  void writersThatPassTheirJournalOnSurviveEveryCut(Synchronous level, Medium medium)
      throws Exception {
    Rig rig = new Rig(new Scenario(Workload.COMMIT, new Config("delete", level, medium)));
    try (rig) {
      // On a slow machine the writers spend their time in gaps for other processes, not in line.
      for (int attempt = 0; !commitInLine(rig); attempt++) {
        assertThat(attempt).as("rounds in which no journal was passed on").isLessThan(30);
      }
    }
    assertThat(rig.recorder.moments().getLast().disk().paths())
        .noneMatch(path -> path.endsWith("-journal"));
    rig.checkCrashes(new Effort(Scenario.SOAK ? 20 : 3, 1, 0.1, 0.1));
  }

  @ParameterizedTest
  @CsvSource({"FULL, PLAIN", "FULL, FRAGILE", "NORMAL, PLAIN", "FULL, ASYNC"})
  void writersBesideQueriesAndBackgroundCheckpointsSurviveEveryCut(Synchronous level, Medium medium)
      throws Exception {
    Config config = new Config("wal", level, medium);
    Rig rig = new Rig(new Scenario(Workload.BACKGROUND_CHECKPOINT, config));
    int rounds = Scenario.SOAK ? 100 : 12;
    try (rig) {
      List<Job> jobs = new ArrayList<>();
      for (int writer = 0; writer < 4; writer++) {
        Client client = rig.client();
        int first = 1 + 6 * writer;
        boolean readsFirst = writer >= 2;
        String begin = writer % 2 == 0 ? "begin" : "begin immediate";
        jobs.add(
            start(
                () -> {
                  for (int i = 0; i < rounds; i++) {
                    if (readsFirst) {
                      rig.readAndCommit(client, first + i % 8);
                    } else {
                      rig.commit(client, first + i % 8);
                    }
                    rig.query(client, begin);
                  }
                }));
      }
      for (Job job : jobs) {
        job.get();
      }
    }
    rig.checkCrashes(new Effort(1, Scenario.SOAK ? 1 : 0.2, 0, 0.02));
  }
}
