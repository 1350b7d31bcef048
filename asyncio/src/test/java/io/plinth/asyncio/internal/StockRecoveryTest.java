package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Replays the pages of stock SQLite's commits through the queue, and has stock recover the cuts.
 */
@Timeout(value = 5, unit = TimeUnit.MINUTES, threadMode = SEPARATE_THREAD)
class StockRecoveryTest {
  private static final int PAGE = 512;
  private static final int COMMITS = 8;

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "PERSIST"})
  void stockRollsAMergedJournalBack(Mode mode) throws Exception {
    List<byte[]> states = stockStates();
    SimulatedDisk disk = new SimulatedDisk();
    disk.put(DB, states.getFirst());
    PowerCuts cuts = new PowerCuts(disk, Boolean.getBoolean("plinth.soak") ? 200 : 4, 1);
    try (Machine machine = new Machine(disk);
        Session session = machine.open(mode, "&async_halt=now")) {
      machine.faults.hook(cuts);
      for (int i = 1; i <= COMMITS; i++) {
        replay(states.get(i - 1), states.get(i), session);
      }
    }
    Set<String> found = new HashSet<>();
    for (PowerCuts.Image image : cuts.images()) {
      Path copy = Files.createTempDirectory(folder, "cut");
      image.disk().exportTo(copy);
      try (Connection stock = DriverManager.getConnection("jdbc:sqlite:" + copy + DB);
          Statement statement = stock.createStatement();
          ResultSet row =
              statement.executeQuery(
                  "select (select * from pragma_integrity_check), min(n), max(n) from t")) {
        found.add(row.getString(1) + " " + row.getInt(2) + " " + row.getInt(3));
      }
    }
    assertThat(found).containsExactlyInAnyOrder("ok 0 0", "ok " + COMMITS + " " + COMMITS);
  }

  private List<byte[]> stockStates() throws Exception {
    Path file = folder.resolve("stock.db");
    List<byte[]> states = new ArrayList<>();
    try (Connection stock =
            DriverManager.getConnection("jdbc:sqlite:" + file + "?synchronous=off");
        Statement statement = stock.createStatement()) {
      statement.executeUpdate(
          "pragma page_size=512; create table t(n, b); create index i on t(b, n)");
      for (int i = 0; i <= COMMITS; i++) {
        statement.executeUpdate("insert into t values (0, randomblob(300)); update t set n=" + i);
        states.add(Files.readAllBytes(file));
      }
    }
    return states;
  }

  private static void replay(byte[] before, byte[] after, Session session) throws StorageException {
    session.beginWrite(Machine.WAIT);
    for (int at = 0; at < after.length; at += PAGE) {
      if (at >= before.length || !Arrays.equals(before, at, at + PAGE, after, at, at + PAGE)) {
        session.writePage(at / PAGE + 1, MemorySegment.ofArray(after).asSlice(at, PAGE));
      }
    }
    session.commit();
    session.end();
  }
}
