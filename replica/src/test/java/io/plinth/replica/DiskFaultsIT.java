package io.plinth.replica;

import static io.plinth.replica.Story.advance;
import static io.plinth.replica.Story.sync;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.replica.store.StoredFile;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Power cuts and I/O errors on the database's own disk. The replica is on another. */
class DiskFaultsIT extends ReplicaFixture {
  private static final boolean SOAK = Boolean.getBoolean("plinth.soak");

  private record Cut(SimulatedDisk disk, Path replica, int acknowledged, String where) {}

  private static String uri(SimulatedDisk disk, Object replica, String parameters) {
    return "/app.db?vfs=faulty&base=%s&replica=%s&%s".formatted(disk.name(), replica, parameters);
  }

  private Plinth runtimeOn(SimulatedDisk disk, IoHook hook) {
    Plinth created = newRuntime();
    var _ = created.register(disk, 0);
    var _ = created.register(new FaultyVfs("faulty", hook), 0);
    return created;
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "journal=rollback",
        "journal_mode=truncate&synchronous=normal",
        "journal=wal",
        "journal=wal&synchronous=normal"
      })
  void afterAPowerCutTheReplicaIsNotAheadAndCatchesUp(String parameters) throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    List<Cut> cuts = cutsOf(parameters, new Random(seed));
    assertThat(cuts).hasSizeGreaterThan(10);
    for (Cut cut : cuts) {
      String copy = cut.replica.toString();
      int shipped = Files.exists(cut.replica) ? restored(copy, null) : 0;
      assertThat(shipped).as(cut.where).isGreaterThanOrEqualTo(cut.acknowledged);
      try (Plinth after = runtimeOn(cut.disk, _ -> Verdict.PROCEED);
          Connection db = connect(after, uri(cut.disk, copy, parameters))) {
        assertThat(Story.verify(db)).as(cut.where).isGreaterThanOrEqualTo(shipped);
        int commit = advance(db, 1);
        sync(db);
        assertThat(restored(copy, null)).as(cut.where).isEqualTo(commit);
      }
    }
    System.out.println(cuts.size() + " power cuts with " + parameters);
  }

  private List<Cut> cutsOf(String parameters, Random random) throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    List<Cut> cuts = new ArrayList<>();
    AtomicInteger acknowledged = new AtomicInteger();
    IoHook cutter =
        call -> {
          synchronized (cuts) {
            // The ledger's calls are the ones just before and after an upload.
            if (SOAK || random.nextInt(call.path().endsWith("-replica") ? 3 : 40) == 0) {
              Path copy = folder.resolve("cut-" + cuts.size());
              int known = acknowledged.get();
              copyReplica(copy);
              cuts.add(new Cut(disk.crash(random.nextLong()), copy, known, call.toString()));
            }
          }
          return Verdict.PROCEED;
        };
    try (Plinth before = runtimeOn(disk, cutter)) {
      for (int session = 0; session < 2; session++) {
        try (Connection db = connect(before, uri(disk, replica, parameters))) {
          for (int i = 0; i < 4; i++) {
            int commit = advance(db, 2);
            sync(db);
            acknowledged.set(commit);
          }
        }
      }
    }
    return cuts;
  }

  private void copyReplica(Path to) throws Exception {
    for (StoredFile each : files(0)) {
      Path name = Path.of("ltx", "0", each.name().fileName());
      Files.createDirectories(to.resolve(name).getParent());
      Files.copy(Path.of(replica).resolve(name), to.resolve(name));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal"})
  void eachOfTheShippersOwnCallsMayFail(String parameters) throws Exception {
    Predicate<IoCall> own = _ -> Thread.currentThread().getName().equals("plinth-replica");
    int struck = 0;
    for (int nth = 1; ; nth += SOAK ? 1 : 11, struck++) {
      SimulatedDisk disk = new SimulatedDisk();
      FaultPlan plan = FaultPlan.once(nth).only(own);
      String target = replica + nth;
      try (Plinth faulty = runtimeOn(disk, plan);
          Connection db = connect(faulty, uri(disk, target, parameters))) {
        for (int i = 0; i < 3; i++) {
          int commit = advance(db, 2);
          sync(db);
          assertThat(restored(target, null)).as(plan.toString()).isEqualTo(commit);
        }
      }
      disk.assertNothingOpen();
      if (!plan.fired()) {
        break;
      }
    }
    assertThat(struck).isGreaterThan(3);
  }
}
