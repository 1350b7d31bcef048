package io.plinth.itest.faults;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.ResultCode;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** With {@code vfs=async}, nobody is told that commits are safe once the queue has lost them. */
class LostQueueIT extends DatabaseFixture {
  private static final String FULL = "SQLITE_FULL";

  private final SimulatedDisk disk = new SimulatedDisk();
  private Machine machine;
  private volatile String full = "none";

  private Verdict refuse(IoCall call) throws Exception {
    if (call.operation() == Operation.WRITE && call.path().startsWith(full)) {
      throw call.failure(ResultCode.FULL);
    }
    return Verdict.PROCEED;
  }

  @BeforeEach
  void start() {
    machine = closeLater(new Machine(disk, this::refuse));
  }

  private Connection connect(String parameters) throws SQLException {
    String modules = "vfs=async&base=faulty,sim&async_halt=now";
    return closeLater(machine.connect("/a.db", modules + parameters));
  }

  @OnBothJournals
  void theErrorLastsUntilEveryConnectionHasClosed(String journal) throws Exception {
    Connection writer = connect("&journal_mode=" + journal);
    Connection other = connect("");
    run(writer, "create table t(n); pragma async_flush; insert into t values(1)");
    full = "/a.db";
    assertThat(outcome(other, "pragma async_flush")).isEqualTo(FULL);
    full = "none";
    for (int i = 0; i < 4; i++) {
      assertThat(outcome(other, "select * from t")).isEqualTo(FULL);
    }
    assertThat(outcome(writer, "pragma async_flush")).isEqualTo(FULL);
    other.close();
    assertThat(failure(writer::close).getMessage()).contains(FULL);
    assertThat(one(connect(""), "select count(*) from t")).isEqualTo("0");
  }

  @Test
  void aCopyThatWasNotWrittenIsAnError() throws Exception {
    Connection c = connect("");
    run(c, "create table t(n)");
    full = "/copy.db";
    assertThat(outcome(c, "vacuum into '/copy.db'")).isEqualTo(FULL);
  }

  @Test
  void soIsDetachingAFileWhoseCommitsWereNotWritten() throws Exception {
    Connection c = connect("");
    run(c, "attach '/b.db' as b; create table b.t(n)");
    full = "/b.db";
    assertThat(outcome(c, "detach b")).isEqualTo(FULL);
  }

  @Test
  void aCommitThatIsNotMergedPutsNoJournalBesideTheFilesSuccessor() throws Exception {
    Connection c = connect("&synchronous=off");
    run(c, "create table t(n); pragma async_flush; insert into t values(1)");
    disk.rename("/a.db", "/moved.db");
    assertThat(failure(c::close).getMessage()).contains("SQLITE_READONLY_DBMOVED");
    assertThat(disk.paths().stream().filter(path -> disk.bytes(path).length > 0))
        .containsExactly("/moved.db");
  }
}
