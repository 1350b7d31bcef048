package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.HeldSync;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Transactions that read and then write, while an increment of table a is held in its sync. */
class SharedSyncIT extends DatabaseFixture {
  private static final String TOTALS = "select a.n, b.n, c.n from a, b, c";

  private final HeldSync sync = new HeldSync("/a.db-wal");
  private final List<Connection> pool = new ArrayList<>();
  private Background<String> held;

  private static String increment(Connection c, String table) throws SQLException {
    run(c, "begin");
    int next = Integer.parseInt(one(c, "select n from " + table)) + 1;
    run(c, "update " + table + " set n = " + next);
    return outcome(c, "commit");
  }

  private void holdACommit(String more) throws Exception {
    Machine machine = closeLater(sync.newMachine());
    for (int i = 0; i < 4; i++) {
      String parameters = "vfs=faulty&base=sim&journal_mode=wal" + PATIENT + more;
      pool.add(closeLater(machine.connect("/a.db", parameters)));
    }
    for (String table : List.of("a", "b", "c")) {
      run(pool.getFirst(), "create table " + table + " as select 0 as n");
      startIncrement(0, table).get(); // From the same code as later, so that it is known to write.
    }
    for (Connection c : pool) {
      assertThat(one(c, TOTALS)).isEqualTo("1|1|1"); // The old pages are in every cache now.
    }
    sync.holdNext();
    held = startIncrement(0, "a");
    sync.awaitHeld();
  }

  private Background<String> startIncrement(int connection, String table) throws Exception {
    return Background.start(() -> increment(pool.get(connection), table)).atRest();
  }

  @AfterEach
  void release() {
    sync.release();
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "&codec=checksum"})
  void thoseOnOtherRowsShareTheNextSync(String codec) throws Exception {
    holdACommit(codec);
    List<Background<String>> group = List.of(startIncrement(1, "b"), startIncrement(2, "c"));
    assertThat(one(pool.get(3), TOTALS)).isEqualTo("1|1|1");
    assertThat(group).noneMatch(Background::isDone);

    sync.release();
    assertThat(List.of(held.get(), group.get(0).get(), group.get(1).get())).containsOnly("done");
    assertThat(one(pool.get(3), TOTALS)).isEqualTo("2|2|2");
    assertThat(sync.count()).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void oneOnTheSameRowReadsItAfterTheSync(boolean syncFails) throws Exception {
    sync.failOnRelease(syncFails);
    holdACommit("");
    Background<String> second = startIncrement(1, "a");
    sync.release();
    assertThat(held.get()).isEqualTo(syncFails ? "SQLITE_IOERR_FSYNC" : "done");
    assertThat(second.get()).isEqualTo("done");
    assertThat(one(pool.get(3), TOTALS)).isEqualTo(syncFails ? "2|1|1" : "3|1|1");
  }

  @Test
  void withoutLocksTheNextWaitsForTheWholeCommit() throws Exception {
    holdACommit("&nolock=1");
    long start = System.nanoTime();
    Background<String> second = startIncrement(1, "b");
    releaseWithinTheLimit(start);
    assertThat(List.of(held.get(), second.get())).containsOnly("done");
  }

  @Test
  void aSlowSyncDoesNotUseUpTheReadingTimeOfTheNext() throws Exception {
    holdACommit("");
    long start = System.nanoTime();
    List<Background<String>> group = List.of(startIncrement(1, "a"), startIncrement(2, "a"));
    Thread.sleep(450);
    releaseWithinTheLimit(start);
    assertThat(List.of(held.get(), group.get(0).get(), group.get(1).get())).containsOnly("done");
    assertThat(one(pool.get(3), TOTALS)).isEqualTo("4|1|1");
  }

  @Test
  void theNextWaitsForAllFilesOfACommit() throws Exception {
    holdACommit("");
    sync.release();
    held.get();
    for (Connection c : pool) {
      run(c, "attach '/b.db' as aux; pragma aux.journal_mode=wal");
    }
    run(pool.getFirst(), "create table aux.d as select 0 as n");
    List<String> refusals =
        Counter.contend(
            pool.size(),
            false,
            50,
            thread -> {
              Connection c = pool.get(thread);
              c.setAutoCommit(false);
              try {
                one(c, "select n from b");
                int next = Integer.parseInt(one(c, "select n from d")) + 1;
                run(c, "update c set n = " + next + "; update d set n = " + next);
              } finally {
                c.setAutoCommit(true);
              }
            });
    assertThat(refusals).hasSizeLessThan(2);
    assertThat(one(pool.getFirst(), "select n from d"))
        .isEqualTo("" + (pool.size() * 50 - refusals.size()));
  }

  /**
   * Releases the sync, and skips the test if that came too late. Ordering stops waiting for a
   * writer after a second, and a loaded machine can take that long.
   */
  private void releaseWithinTheLimit(long start) {
    sync.release();
    assumeTrue(System.nanoTime() - start < 800_000_000, "the machine is too slow for this test");
  }

  @Test
  void aFailedSyncFailsThoseThatHaveWrittenAfterIt() throws Exception {
    sync.failOnRelease(true);
    holdACommit("");
    Background<String> second = startIncrement(1, "b");
    sync.release();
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
    sync.release();
    assertThat(held.get()).isEqualTo("done");
    assertThat(outcome(c, "update a set n = 2")).isEqualTo("SQLITE_BUSY_SNAPSHOT");
  }
}
