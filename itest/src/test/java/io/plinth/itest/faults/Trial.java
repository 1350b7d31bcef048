package io.plinth.itest.faults;

import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.itest.Sql;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** One run of a scenario, in which a fault comes and goes. */
final class Trial {
  private static final Pattern COMMITTING = Pattern.compile("Client\\.finish$");
  private static final Pattern HANDING_OVER =
      Pattern.compile("DatabaseFile\\.write$|\\.lockForCommit$");

  private final Scenario scenario;
  private final Config config;
  private final SimulatedDisk disk;
  private final History history;
  private final Injector injector;
  private final Random random;
  private final Checker checker;
  private final Recorder afterFailedSync;
  private boolean reported;

  private Trial(Scenario scenario, Scenario.Start start, FaultPlan plan, IoHook hook, long nth) {
    this.scenario = scenario;
    this.config = scenario.config();
    this.disk = start.disk().kill();
    this.history = new History(scenario, List.of(start.contents()));
    this.injector = new Injector(disk, plan, hook);
    this.random = new Random(scenario.random().nextLong() + nth);
    this.checker =
        new Checker(scenario, new Checker.Effort(1, 0.3, 0, 0), IoHook.NONE, new Tally());
    this.afterFailedSync = new Recorder(disk, history, IoHook.NONE);
  }

  /** Fails every Nth call in turn, or every few, and returns how many runs met their fault. */
  @SuppressWarnings("EnumOrdinal") // It only varies a seed.
  static int sweep(Scenario scenario, Fault fault, boolean persistent, int stride, IoHook hook)
      throws Exception {
    Scenario.Start start = scenario.prepare();
    int runs = 0;
    long first = 1L + Math.floorMod(scenario.random().nextInt() + fault.ordinal(), stride);
    for (long nth = first; ; nth += stride, runs++) {
      FaultPlan plan = fault.plan(nth, persistent);
      try {
        new Trial(scenario, start, plan, hook, nth).run();
      } catch (AssertionError | SQLException | StorageException e) {
        throw Violation.at(fault + " " + plan, e);
      }
      if (!plan.fired()) {
        return runs;
      }
    }
  }

  private void run() throws Exception {
    try (Machine machine = new Machine(disk, injector);
        Client client = new Client(machine, config, scenario.workload(), history)) {
      for (Step step : scenario.steps()) {
        attempt(step, client);
      }
      // Before the runtime closes, which would release what the connection leaked.
      disk.assertNothingOpen();
    }
    for (Injector.Thrown thrown : injector.thrown()) {
      if (thrown.reportable() && !reported) {
        throw new Violation("no statement reported " + thrown.call(), thrown.failure());
      }
    }
    checkCrashes("at the end");
    checker.check(afterFailedSync.moments().stream().limit(16).toList());
  }

  private void attempt(Step step, Client client) throws Exception {
    try {
      step.perform(client);
    } catch (SQLException error) {
      injector.disarm();
      reported = true;
      injector.checkReport(error);
      checkCrashes("after " + error);
      if (injector.failedASync()) {
        // The writes that it dropped are still readable, and neither this process nor the next may
        // build on them.
        injector.observe(afterFailedSync);
        try {
          checker.crashRecovery(disk.kill(), history.afterCut());
        } catch (Violation e) {
          throw Violation.at("in a new process", e);
        }
      }
      try {
        if (struckTheEnding(error) || struckASpill(error) || wasUnchecked()) {
          client.closeCursor();
        }
        resume(client);
        repeat(step, client);
      } catch (SQLException | Violation e) {
        throw Violation.at("once the fault was gone, after " + error, e);
      }
      checkCrashes("after repeating the step that met " + error);
    }
  }

  /** When a transaction cannot be ended cleanly, the engine is stuck until its cursors close. */
  private boolean struckTheEnding(SQLException error) {
    return injector.thrown().size() > 1
        || error.getMessage().contains("in a rollback")
        || Client.outcomeUnknown(error);
  }

  /**
   * After an unchecked exception a module's state is unknown, so the whole transaction is ended.
   */
  private boolean wasUnchecked() {
    return !(injector.thrown().getFirst().failure() instanceof StorageException);
  }

  /**
   * Whether the fault struck while the engine was making room in its cache, in the midst of a
   * statement. The engine is then stuck until its cursors close, in stock too.
   */
  private boolean struckASpill(SQLException error) {
    return !Injector.passedThrough(error, COMMITTING)
        && Injector.passedThrough(injector.thrown().getFirst().failure(), HANDING_OVER);
  }

  private void repeat(Step step, Client client) throws SQLException, StorageException {
    try {
      step.perform(client);
    } catch (SQLException late) {
      // A checkpoint that failed while the fault lasted may not have been reported yet.
      if (!late.getMessage().contains("in an automatic checkpoint")) {
        throw late;
      }
      injector.checkReport(late);
      resume(client);
      step.perform(client);
    }
  }

  private void resume(Client client) throws SQLException, StorageException {
    if (config.async()) {
      // Once the background writer has failed, only a new connection goes on.
      try {
        client.close();
      } catch (SQLException e) {
        injector.checkReport(e);
      }
      disk.assertNothingOpen();
    }
    client.abandon();
    // In about half of the runs, another process is the first to find what the failure left.
    if (random.nextBoolean() && !client.hasCursor()) {
      checkOthersCanWrite();
    }
    history.resume(client.read());
  }

  private void checkOthersCanWrite() throws SQLException, StorageException {
    // A connection that keeps its locks, or takes none, is not to be shared with.
    if (scenario.workload() == Workload.RANDOM || config.medium() == Config.Medium.NOLOCK) {
      return;
    }
    String parameters = "vfs=sim&busy_timeout=10000&" + config.codec();
    try (Machine other = new Machine(disk, IoHook.NONE)) {
      for (String path : List.of(Recovery.MAIN, Recovery.AUX)) {
        if (disk.paths().contains(path)) {
          try (Connection connection = other.connect(path, parameters)) {
            Sql.run(connection, "begin exclusive; rollback");
            awaitRestart(connection);
          } catch (SQLException e) {
            throw Violation.at("another process cannot write", e);
          }
        }
      }
    }
  }

  /**
   * A restarting checkpoint needs every lock on the log, so it finds any that leaked. A background
   * checkpoint may hold one for a moment.
   */
  private static void awaitRestart(Connection connection) throws SQLException {
    long start = System.nanoTime();
    while (!Sql.one(connection, "pragma wal_checkpoint(restart)").startsWith("0|")) {
      Violation.unless(
          System.nanoTime() - start < TimeUnit.SECONDS.toNanos(30),
          () -> "a lock on the log has leaked");
    }
  }

  private void checkCrashes(String when) {
    Recorder.Moment moment = Recorder.Moment.of(when, disk, history);
    String crash = "a kill ";
    try {
      moment.afterKill().check(Recovery.byPlinth(moment.disk(), config, random.nextBoolean()));
      if (config.level() != Synchronous.OFF) {
        for (long seed : seeds(moment.disk().unsyncedChanges())) {
          crash = "a cut with damage " + seed + " ";
          SimulatedDisk image = moment.disk().crash(seed);
          moment.afterCut().check(Recovery.byPlinth(image, config, random.nextBoolean()));
        }
      }
    } catch (Violation e) {
      throw Violation.at(crash + when, e);
    }
  }

  /**
   * Seeds for three power cuts. One loses every unsynced change. One loses only the last, which may
   * be the clean-up after the fault. One does random damage.
   */
  private List<Long> seeds(int changes) {
    return changes == 0
        ? List.of(0L)
        : List.of(0L, (changes - 1) * 8L + 2, random.nextInt(1 << 20) * 8L + random.nextInt(2, 8));
  }
}
