package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.StorageException;
import io.plinth.itest.faults.Machine;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Changing a key leaves one of the two working, whatever happens meanwhile. */
class RekeyIT extends CodecFixture {
  private static final String SIMULATED = "vfs=faulty&base=sim&" + CIPHER + "&key=";

  private static void rekey(Plinth runtime, String uri) throws StorageException {
    try (DriverSession session = DriverRuntime.of(runtime).connect(DatabaseUri.parse(uri), null)) {
      session.rekey(Map.of("key", "new"), Duration.ZERO);
    }
  }

  private static SimulatedDisk prepared(String journal) throws Exception {
    SimulatedDisk disk = new SimulatedDisk();
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect("/a.db", SIMULATED + "old&journal=" + journal)) {
      run(connection, "create table t as " + rows(150) + "; delete from t where n > 100");
    }
    disk.syncAll();
    return disk;
  }

  /** Tries the keys in an order, and returns the only one that works. */
  private static String keyOf(SimulatedDisk disk, boolean newFirst) throws Exception {
    List<String> working = new ArrayList<>();
    try (Machine machine = new Machine(disk, IoHook.NONE)) {
      for (String key : newFirst ? List.of("new", "old") : List.of("old", "new")) {
        try (Connection connection = machine.connect("/a.db", SIMULATED + key)) {
          assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
          working.add(key);
        } catch (SQLException e) {
          assertThat((Throwable) e).hasMessageContaining("the key is wrong");
        }
      }
    }
    assertThat(working).hasSize(1);
    return working.getFirst();
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void aPowerCutLeavesOneKeyWorking(String journal) throws Exception {
    SimulatedDisk disk = prepared(journal);
    Map<Long, SimulatedDisk> images = new LinkedHashMap<>();
    IoHook cutter =
        new IoHook() {
          @Override
          public Verdict before(IoCall call) {
            for (SimulatedDisk image :
                List.of(disk.kill(), disk.crash(images.size()), disk.crash(-1L - images.size()))) {
              images.putIfAbsent(image.digest(), image);
            }
            return Verdict.PROCEED;
          }
        };
    try (Machine machine = new Machine(disk, cutter)) {
      rekey(machine.runtime(), "/a.db?" + SIMULATED + "old");
    }
    Set<String> seen = new HashSet<>();
    for (Map.Entry<Long, SimulatedDisk> image : images.entrySet()) {
      seen.add(keyOf(image.getValue(), image.getKey() % 2 == 0));
    }
    assertThat(seen).containsExactlyInAnyOrder("old", "new");
    assertThat(keyOf(disk.crash(1), false)).isEqualTo("new");
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Connection connection = machine.connect("/a.db", SIMULATED + "new")) {
      assertThat(one(connection, "pragma journal_mode"))
          .isEqualTo(journal.equals("wal") ? "wal" : "delete");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void anIoErrorLeavesOneKeyWorkingAndSaysIfItMayBeTheNewOne(String journal) throws Exception {
    SimulatedDisk start = prepared(journal);
    for (int nth = 1; ; nth++) {
      SimulatedDisk disk = start.kill();
      FaultPlan plan = FaultPlan.once(nth).only(Operation.WRITE, Operation.SYNC, Operation.DELETE);
      String message = "has its new key";
      try (Machine machine = new Machine(disk, plan)) {
        rekey(machine.runtime(), "/a.db?" + SIMULATED + "old");
      } catch (StorageException e) {
        message = e.getMessage();
      }
      String key = keyOf(disk.kill(), false);
      if (!message.contains("outcome of the commit is unknown")) {
        assertThat(key).as(message).isEqualTo(message.contains("has its new key") ? "new" : "old");
      }
      if (!plan.fired()) {
        assertThat(nth).isGreaterThan(4);
        return;
      }
    }
  }

  @Test
  void aConnectionWithTheOldKeyCanDoNoHarmAfterwards() throws Exception {
    create(KEYED);
    try (Connection old = open(KEYED)) {
      run(old, "begin; select * from t");
      assertThatThrownBy(() -> rekey(Plinth.shared(), file + "?" + KEYED))
          .hasMessageContaining("cannot commit to " + file);
      run(old, "commit");
      rekey(Plinth.shared(), file + "?" + KEYED);
      assertThat((Throwable) failure(() -> run(old, "delete from t")))
          .hasMessageContaining("the key is wrong now that it has been changed");
    }
    assertThat(summary(file, CIPHER + "&key=new")).isEqualTo(HUNDRED);
  }
}
