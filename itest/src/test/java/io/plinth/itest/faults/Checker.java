package io.plinth.itest.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.itest.faults.Recorder.Moment;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;

/** Crashes a scenario at every moment, and holds each recovery against the model. */
final class Checker {
  /**
   * How hard to look.
   *
   * @param variants how many images of each random kind of damage a moment has
   * @param share the part of those images that is tried; a moment always gets one
   * @param again the part of the kills after which recovery is crashed in turn. After power cuts,
   *     of which there are more, it is a tenth of that.
   * @param stock the part of the images that stock SQLite recovers too
   */
  record Effort(int variants, double share, double again, double stock) {}

  private record Seen(long digest, Window window) {}

  private final Scenario scenario;
  private final Config config;
  private final Effort effort;
  private final IoHook hook;
  private final Tally tally;
  private final Random random;
  private final Set<Seen> seen = new HashSet<>();

  /** The hook sees every call of the workload, and of the recoveries that are crashed in turn. */
  Checker(Scenario scenario, Effort effort, IoHook hook, Tally tally) {
    this.scenario = scenario;
    this.config = scenario.config();
    this.effort = effort;
    this.hook = hook;
    this.tally = tally;
    this.random = scenario.random();
  }

  void run() throws Exception {
    check(record());
  }

  List<Moment> record() throws SQLException, StorageException {
    Scenario.Start start = scenario.prepare();
    History history = new History(scenario, List.of(start.contents()));
    AtomicBoolean reached = new AtomicBoolean();
    IoHook watching =
        call -> {
          if (scenario.workload().isEvidence(call, config)) {
            reached.set(true);
          }
          return hook.before(call);
        };
    List<Moment> moments = record(start.disk(), history, watching, scenario.steps());
    assertThat(reached).as("whether the workload did what it is there for").isTrue();
    return moments;
  }

  private List<Moment> record(SimulatedDisk disk, History history, IoHook next, List<Step> steps)
      throws SQLException, StorageException {
    Recorder recorder = new Recorder(disk, history, next);
    try (Machine machine = new Machine(disk, recorder);
        Client client = new Client(machine, config, scenario.workload(), history)) {
      for (int i = 0; i < steps.size(); i++) {
        steps.get(i).perform(client);
        recorder.mark("end of step " + i);
      }
    }
    disk.assertNothingOpen();
    return recorder.moments();
  }

  void check(List<Moment> moments) throws Exception {
    tally.scenarios.increment();
    for (Moment moment : moments) {
      crash(moment, effort.again());
    }
  }

  private void crash(Moment moment, double again) throws Exception {
    tally.moments.increment();
    String place = "killed at " + moment.name();
    try {
      recover(moment.disk(), moment.afterKill(), tally.kills);
      // With nothing unsynced, a kill is no different from a cut.
      if (random.nextDouble() < (moment.disk().unsyncedChanges() > 0 ? again : again / 10)) {
        crashRecovery(moment.disk().kill(), moment.afterCut());
      }
      if (config.level() == Synchronous.OFF) {
        return;
      }
      for (long seed : seeds(moment.disk().unsyncedChanges())) {
        place = "cut with damage " + seed + " at " + moment.name();
        SimulatedDisk image = moment.disk().crash(seed);
        if (recover(image, moment.afterCut(), tally.cuts) && random.nextDouble() < again / 10) {
          crashRecovery(image, moment.afterCut());
        }
      }
    } catch (Violation | SQLException e) {
      throw Violation.at(place, e);
    }
  }

  /** See {@link SimulatedDisk#crash} for what the low three bits mean. */
  private List<Long> seeds(int changes) {
    if (changes == 0) {
      return List.of(0L);
    }
    long first = random.nextInt(1 << 20);
    List<Long> seeds = new ArrayList<>(List.of(0L, first * 8 + 5));
    for (int i = 0; i < effort.variants(); i++) {
      for (int kind : i < changes ? new int[] {2, 3, 4, 6, 7} : new int[] {3, 6}) {
        seeds.add((first + i) * 8 + kind);
      }
    }
    Collections.shuffle(seeds, random);
    return seeds.subList(0, (int) Math.ceil(seeds.size() * effort.share()));
  }

  /** Returns false if the image has been checked against these promises before. */
  private boolean recover(SimulatedDisk image, Window window, Set<Long> digests)
      throws IOException {
    long digest = image.digest();
    digests.add(digest);
    if (!seen.add(new Seen(digest, window))) {
      return false;
    }
    boolean auxFirst = random.nextBoolean();
    Contents found = Recovery.byPlinth(image, config, auxFirst);
    window.check(found);
    if (random.nextDouble() < effort.stock() && config.stockCanRead()) {
      Contents stock = Recovery.byStock(image, auxFirst);
      Violation.unless(stock.equals(found), () -> "stock found " + stock + ", Plinth " + found);
      tally.byStock.increment();
    }
    return true;
  }

  /** Starts the application again, lets it recover and commit, and crashes it all the way. */
  void crashRecovery(SimulatedDisk disk, Window window) throws Exception {
    tally.interruptedRecoveries.increment();
    History history = new History(scenario, window.states());
    List<Edit> edits = new ArrayList<>();
    for (String schema : scenario.workload().schemas()) {
      edits.addAll(List.of(new Edit.Create(schema), new Edit.Put(schema, 1, 5, 350)));
    }
    List<Step> steps =
        List.of(
            client -> history.resume(client.read()), client -> client.commit(edits), Client::close);
    for (Moment moment : record(disk, history, hook, steps)) {
      crash(moment, 0);
    }
  }
}
