package io.plinth.itest.faults;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.FileKind;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Without locks, a reader of a log never sees half of a later commit of its own process. */
class UnlockedSnapshotIT extends DatabaseFixture {
  private static final String MOVE =
      "begin; update x set n=70; update y set n=30; commit; pragma wal_checkpoint";

  private final SimulatedDisk disk = new SimulatedDisk();
  private volatile IoHook once = IoHook.NONE;
  private Machine machine;
  private Connection reader;
  private Connection writer;

  @BeforeEach
  void start() throws Exception {
    machine = closeLater(new Machine(disk, call -> once.before(call)));
    try (Connection first = connect()) {
      run(first, "create table x as select 100 n; create table y as select 0 n; create table z(n)");
    }
    assertThat(disk.paths()).containsExactly("/a.db");
    reader = closeLater(connect());
    writer = closeLater(connect());
  }

  private Connection connect() throws SQLException {
    return machine.connect("/a.db", "vfs=nolock&base=faulty,sim&journal_mode=wal");
  }

  @Test
  void aReaderKeepsItsSnapshotIfAnotherBeginsAsTheLogIsCreated() throws Exception {
    Connection newcomer = closeLater(connect());
    assertThat(one(reader, "begin") + one(reader, "select n from x")).isEqualTo("100");
    AtomicReference<Background<String>> query = new AtomicReference<>();
    once =
        call -> {
          if (call.kind() == FileKind.LOG && call.operation() == Operation.OPEN) {
            once = IoHook.NONE;
            disk.put("/a.db-wal", new byte[0]); // The call has created it, and not returned yet.
            query.set(
                Background.start(() -> one(newcomer, "select count(*) from z")).blockedOrDone());
          }
          return Verdict.PROCEED;
        };
    run(writer, "insert into z values(1)");
    assertThat(query.get().get()).isIn("0", "1");
    run(writer, MOVE);
    assertThat(one(reader, "select n from y")).isEqualTo("0");
  }

  @Test
  void aReaderKeepsItsSnapshotAfterAFailedSync() throws Exception {
    run(writer, "insert into z values(1)");
    assertThat(one(reader, "begin") + one(reader, "select n from x")).isEqualTo("100");
    once =
        call -> {
          if (call.kind() == FileKind.LOG && call.operation() == Operation.SYNC) {
            once = IoHook.NONE;
            throw call.failure();
          }
          return Verdict.PROCEED;
        };
    assertThat(outcome(writer, "insert into z values(2)")).startsWith("SQLITE_IOERR");
    run(writer, MOVE);
    assertThat(one(reader, "select n from y")).isEqualTo("0");
    run(reader, "rollback");
    assertThat(one(reader, "select x.n, y.n from x, y")).isEqualTo("70|30");
    assertThat(one(writer, "pragma wal_checkpoint(truncate)")).isEqualTo("0|0|0");
  }
}
