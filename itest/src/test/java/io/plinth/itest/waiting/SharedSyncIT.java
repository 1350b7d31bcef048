package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Transactions that read and then write, while an increment of table a is held in its sync. */
class SharedSyncIT extends DatabaseFixture {
  private static final String TOTALS = "select a.n, b.n, c.n from a, b, c";

  private final SimulatedDisk disk = new SimulatedDisk();
  private final AtomicBoolean holding = new AtomicBoolean();
  private final AtomicInteger syncs = new AtomicInteger();
  private final CountDownLatch syncing = new CountDownLatch(1);
  private final CountDownLatch released = new CountDownLatch(1);
  private final List<Connection> pool = new ArrayList<>();
  private volatile boolean failing;
  private Background<String> held;

  private Verdict hold(IoCall call) throws Exception {
    if (call.operation() == Operation.SYNC && call.path().equals("/a.db-wal")) {
      syncs.incrementAndGet();
      if (holding.getAndSet(false)) {
        syncing.countDown();
        released.await();
        if (failing) {
          disk.failSync(call.path());
          throw call.failure();
        }
      }
    }
    return Verdict.PROCEED;
  }

  private static String increment(Connection c, String table) throws SQLException {
    run(c, "begin");
    int next = Integer.parseInt(one(c, "select n from " + table)) + 1;
    run(c, "update " + table + " set n = " + next);
    return outcome(c, "commit");
  }

  private void holdACommit(String codec) throws Exception {
    Machine machine = closeLater(new Machine(disk, this::hold));
    for (int i = 0; i < 4; i++) {
      String parameters = "vfs=faulty&base=sim&journal_mode=wal" + PATIENT + codec;
      pool.add(closeLater(machine.connect("/a.db", parameters)));
    }
    for (String table : List.of("a", "b", "c")) {
      run(pool.getFirst(), "create table " + table + " as select 0 as n");
      increment(pool.getFirst(), table);
    }
    for (Connection c : pool) {
      assertThat(one(c, TOTALS)).isEqualTo("1|1|1"); // The old pages are in every cache now.
    }
    syncs.set(0);
    holding.set(true);
    held = Background.start(() -> increment(pool.getFirst(), "a"));
    syncing.await();
  }

  private Background<String> startIncrement(int connection, String table) throws Exception {
    return Background.start(() -> increment(pool.get(connection), table)).atRest();
  }

  @AfterEach
  void release() {
    released.countDown();
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "&codec=checksum"})
  void thoseOnOtherRowsShareTheNextSync(String codec) throws Exception {
    holdACommit(codec);
    List<Background<String>> group = List.of(startIncrement(1, "b"), startIncrement(2, "c"));
    assertThat(one(pool.get(3), TOTALS)).isEqualTo("1|1|1");
    assertThat(group).noneMatch(Background::isDone);

    released.countDown();
    assertThat(List.of(held.get(), group.get(0).get(), group.get(1).get())).containsOnly("done");
    assertThat(one(pool.get(3), TOTALS)).isEqualTo("2|2|2");
    assertThat(syncs).hasValue(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void oneOnTheSameRowReadsItAfterTheSync(boolean syncFails) throws Exception {
    failing = syncFails;
    holdACommit("");
    Background<String> second = startIncrement(1, "a");
    released.countDown();
    assertThat(held.get()).isEqualTo(syncFails ? "SQLITE_IOERR_FSYNC" : "done");
    assertThat(second.get()).isEqualTo("done");
    assertThat(one(pool.get(3), TOTALS)).isEqualTo(syncFails ? "2|1|1" : "3|1|1");
  }

  @Test
  void aFailedSyncFailsThoseThatHaveWrittenAfterIt() throws Exception {
    failing = true;
    holdACommit("");
    Background<String> second = startIncrement(1, "b");
    released.countDown();
    assertThat(List.of(held.get(), second.get())).containsOnly("SQLITE_IOERR_FSYNC");
    for (Connection c : pool) {
      assertThat(one(c, TOTALS)).isEqualTo("1|1|1");
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 600_000})
  void aSyncThatHangsHoldsNoQueryUpForGood(int busyTimeout) throws Exception {
    holdACommit("");
    Connection c = pool.get(1);
    run(c, "pragma busy_timeout=" + busyTimeout + "; begin");
    assertThat(one(c, "select n from a")).isEqualTo("1");
    released.countDown();
    assertThat(held.get()).isEqualTo("done");
    assertThat(outcome(c, "update a set n = 2")).isEqualTo("SQLITE_BUSY_SNAPSHOT");
  }
}
