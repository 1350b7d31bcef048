package io.plinth.itest.faults;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.swap.Task;
import io.plinth.tck.IoCall;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** As in stock, the closing connection's present setting says whether its checkpoint syncs. */
class LastCloseIT extends DatabaseFixture {
  private static final String SYNC = "SYNC /a.db";
  private static final String DELETE = "DELETE /a.db-wal";

  private final List<String> calls = new CopyOnWriteArrayList<>();
  private Machine machine;
  private Connection first;

  private volatile boolean failing;

  private Verdict note(IoCall call) throws StorageException {
    if (failing && call.operation() == Operation.SYNC) {
      throw new StorageException(ResultCode.IOERR_FSYNC, "injected");
    }
    if ((call.operation() == Operation.SYNC || call.operation() == Operation.DELETE)
        && List.of(SYNC, DELETE).contains(call.toString())) {
      calls.add(call.toString());
    }
    return Verdict.PROCEED;
  }

  private Connection connect() throws SQLException {
    return closeLater(machine.connect("/a.db", "vfs=faulty&base=sim&journal_mode=wal"));
  }

  @BeforeEach
  void commitAtFull() throws SQLException {
    machine = closeLater(new Machine(new SimulatedDisk(), this::note));
    first = connect();
    run(first, "create table t as select 1 as n");
    calls.clear();
  }

  private void readAtOff() throws SQLException {
    try (Connection reader = connect()) {
      run(reader, "pragma synchronous=off");
      assertThat(one(reader, "select n from t")).isEqualTo("1");
    }
  }

  @Test
  void anotherConnectionsReadAtOffDoesNotCount() throws Exception {
    readAtOff();
    first.close();
    assertThat(calls).containsExactly(SYNC, DELETE);
  }

  @Test
  void norDoesAReadOnlyConnectionThatClosesLast() throws Exception {
    try (Connection reader = machine.connect("/a.db", "vfs=faulty&base=sim&mode=ro")) {
      run(reader, "pragma synchronous=off");
      first.close();
    }
    assertThat(calls).containsExactly(SYNC, DELETE);
  }

  @Test
  void aLoadAtOffIsSyncedIfTheSettingIsRaisedAfterIt() throws Exception {
    run(first, "pragma synchronous=off; update t set n=2; pragma synchronous=full");
    first.close();
    assertThat(calls).containsExactly(SYNC, DELETE);
  }

  @Test
  void aConnectionThatClosesAtOffMakesNoSync() throws Exception {
    run(first, "pragma synchronous=off");
    first.close();
    assertThat(calls).containsExactly(DELETE);
  }

  @ParameterizedTest
  @ValueSource(strings = {"normal", "exclusive"})
  void aCheckpointThatFailsIsReportedInEitherLockingMode(String mode) throws Exception {
    first.close();
    Connection last =
        closeLater(machine.connect("/a.db", "vfs=faulty&base=sim&locking_mode=" + mode));
    run(last, "update t set n=2");
    failing = true;
    assertThat((Throwable) failure(last::close)).hasMessageContaining("SQLITE_IOERR_FSYNC");
    failing = false;
    assertThat(one(connect(), "select n from t")).isEqualTo("2");
  }

  @Test
  void aSwapSyncsWhoeverCameLast() throws Exception {
    readAtOff();
    machine.swap();
    Task.await("the old log is closed", () -> calls.contains(DELETE));
    assertThat(calls).containsExactly(SYNC, DELETE);
  }
}
