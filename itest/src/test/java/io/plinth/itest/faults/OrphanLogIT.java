package io.plinth.itest.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Settings.Synchronous;
import io.plinth.itest.faults.Recorder.Moment;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A database is created where a deleted one has left its log, which may hold its last copy. */
class OrphanLogIT {
  private static final String LOG = Recovery.MAIN + "-wal";

  @Test
  void aCutNeitherLosesTheOldLogNorMixesItIntoTheNewDatabase() throws Exception {
    check(IoHook.NONE);
  }

  static void check(IoHook hook) throws Exception {
    byte[] log = logWithCommits();
    Config config = Config.of("delete", Synchronous.EXTRA);
    SimulatedDisk disk = config.newDisk();
    disk.put(LOG, log);
    History history = new History(new Scenario(Workload.CREATE, config), List.of(Contents.EMPTY));
    Recorder recorder = new Recorder(disk, history, hook);
    try (Machine machine = new Machine(disk, recorder);
        Client client = new Client(machine, config, Workload.CREATE, history)) {
      client.commit(List.of(new Edit.Create("main"), Edit.put(1, 3, 100)));
    }

    assertThat(disk.paths()).doesNotContain(LOG);
    for (Moment moment : recorder.moments()) {
      for (int seed = 0; seed < 32; seed++) {
        SimulatedDisk image = moment.disk().crash(seed);
        Violation.unless(
            image.paths().stream().anyMatch(path -> Arrays.equals(image.bytes(path), log)),
            () -> "the old log is lost by a cut at " + moment.name());
        moment.afterCut().check(Recovery.byPlinth(image, config, false));
      }
    }
  }

  private static byte[] logWithCommits() throws Exception {
    Config config = Config.of("wal", Synchronous.FULL);
    SimulatedDisk disk = config.newDisk();
    History history = new History(new Scenario(Workload.CREATE, config), List.of(Contents.EMPTY));
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Client client = new Client(machine, config, Workload.CREATE, history)) {
      client.commit(List.of(new Edit.Create("main"), Edit.put(10, 20, 300)));
      return disk.bytes(LOG);
    }
  }
}
