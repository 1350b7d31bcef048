package io.plinth.itest.faults;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.support.DatabaseFixture;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** Turning syncs off drops no sync that stock would still make. */
class SynchronousOffIT extends DatabaseFixture {
  private final SimulatedDisk disk = new SimulatedDisk();
  private final List<String> synced = new CopyOnWriteArrayList<>();

  private Connection connect(SimulatedDisk to, String parameters) throws SQLException {
    Machine machine =
        new Machine(
            to,
            call -> {
              if (call.operation() == Operation.SYNC) {
                synced.add(call.path());
              }
              return Verdict.PROCEED;
            });
    return closeLater(closeLater(machine).connect("/a.db", "vfs=faulty&base=sim" + parameters));
  }

  @Test
  void recoveryFromAJournalIsSynced() throws Exception {
    Connection killed = connect(disk, "&cache_size=10");
    run(killed, "create table t as select 0 as n, zeroblob(1000) from " + upTo(6000));
    run(killed, "begin; update t set n=1");
    synced.clear();
    assertThat(one(connect(disk.kill(), "&synchronous=off"), "select sum(n) from t"))
        .isEqualTo("0");
    assertThat(synced).containsSubsequence("/a.db-journal", "/a.db");
  }

  @Test
  void aPragmaThatFailsChangesNothing() throws Exception {
    Connection holder = connect(disk, "");
    Connection c = connect(disk, IMPATIENT);
    run(holder, "create table t(n); begin exclusive");
    assertThat(outcome(c, "pragma synchronous=off")).isEqualTo("SQLITE_BUSY");
    run(holder, "commit");
    synced.clear();
    run(c, "insert into t values(1)");
    assertThat(one(c, "pragma synchronous")).isEqualTo("2");
    assertThat(synced).contains("/a.db");
  }

  @Test
  void aLaterStatementThatFailsDoesNotUndoThePragma() throws Exception {
    Connection c = connect(disk, "");
    run(c, "create table t(n)");
    assertThatThrownBy(() -> run(c, "pragma synchronous=off; create table t(n)"))
        .hasMessageContaining("already exists");
    synced.clear();
    run(c, "insert into t values(1)");
    assertThat(synced).isEmpty();
  }

  @Test
  void aFailureDoesNotTakeBackAHigherLevel() throws Exception {
    Connection holder = connect(disk, "&journal_mode=wal");
    Connection c = connect(disk, "&synchronous=normal" + IMPATIENT);
    run(holder, "create table t(n); begin immediate");
    String script = "pragma synchronous=off; pragma synchronous=full; create table u(n)";
    assertThatThrownBy(() -> run(c, script)).hasMessageContaining("SQLITE_BUSY");
    run(holder, "commit");
    synced.clear();
    run(c, "insert into t values(1)");
    assertThat(synced).contains("/a.db-wal");
  }
}
