package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.JOURNAL;
import static io.plinth.tck.Operation.SYNC;
import static io.plinth.tck.Operation.SYNC_DIRECTORY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.FileKind;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class MergedCommitTest {
  private final SimulatedDisk disk = new SimulatedDisk();
  private final History history = new History(1, disk, DB);

  @ParameterizedTest
  @EnumSource(
      mode = EnumSource.Mode.EXCLUDE,
      names = {"WAL_NORMAL", "WAL_CHECKPOINTING"})
  void aHundredQueuedCommitsShareTheirSyncs(Mode mode) throws Exception {
    try (Machine machine = new Machine(disk);
        Session session = machine.open(mode, "&async_halt=now")) {
      history.commit(session, 0);
      session.control("async_flush", null);
      AtomicInteger syncs = new AtomicInteger();
      machine.faults.hook(
          call -> {
            if (call.operation() == SYNC || call.operation() == SYNC_DIRECTORY) {
              syncs.incrementAndGet();
            }
            return Verdict.PROCEED;
          });
      for (int i = 0; i < 100; i++) {
        history.commit(session, i % 2);
      }
      assertThat(session.control("async_flush", null)).contains("0");
      assertThat(syncs).hasValue(mode.logs() ? 1 : 5);
      assertThat(history.recover(disk.crash(0), DB)).isEqualTo(101);
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "WAL"})
  void aTransactionMayBeLargerThanTheQueue(Mode mode) throws Exception {
    try (Machine machine = new Machine(disk);
        Session session = machine.open(mode, "&async_limit=10000")) {
      history.commit(session, 4500);
      history.commit(session, 0);
      assertThat(history.verify(session)).isEqualTo(2);
    }
    assertThat(history.recover(disk, DB)).isEqualTo(2);
  }

  @Test
  void aPersistentJournalIsLeftAsLongAsLaterTransactionsExpect() throws Exception {
    SimulatedDisk unmerged = new SimulatedDisk();
    History same = new History(1, unmerged, DB);
    try (Machine machine = new Machine(disk);
        Session session = machine.open(Mode.PERSIST, "&async_halt=now");
        Machine plain = new Machine(unmerged);
        Session direct = plain.openPlainly(DB)) {
      direct.configure(Mode.PERSIST.settings());
      for (int i = 0; i < 20; i++) {
        history.commit(session, 0);
        same.commit(direct, 0);
      }
    }
    assertThat(disk.bytes(JOURNAL)).hasSameSizeAs(unmerged.bytes(JOURNAL)).containsOnly(0);
    assertThat(disk.bytes(DB)).isEqualTo(unmerged.bytes(DB));
  }

  @Test
  void nothingOfAnEarlierJournalFollowsAMergedOne() throws Exception {
    disk.put(JOURNAL, new byte[50_000]);
    List<ByteBuffer> hot = new ArrayList<>();
    try (Machine machine = new Machine(disk);
        Session session = machine.open(Mode.PERSIST, "&async_halt=now")) {
      machine.faults.hook(
          call -> {
            if (call.operation() == SYNC && call.kind() == FileKind.DATABASE) {
              hot.add(ByteBuffer.wrap(disk.bytes(JOURNAL)));
            }
            return Verdict.PROCEED;
          });
      history.commit(session, 0);
      history.commit(session, 0);
    }
    assertThat(hot).hasSize(1);
    int records = hot.getFirst().getInt(8);
    assertThat(hot.getFirst().capacity()).isEqualTo(512 + records * (History.PAGE + 8));
  }

  /** Few cuts tear a record in a way that its checksum misses, so short runs would not notice. */
  @Test
  void theRecordsAreSyncedBeforeTheirCountIsWritten() throws Exception {
    List<String> calls = new ArrayList<>();
    try (Machine machine = new Machine(disk);
        Session session = machine.open(Mode.DELETE, "&async_halt=now")) {
      machine.faults.hook(
          call -> {
            if (Rig.changes(call) && call.kind() == FileKind.JOURNAL) {
              calls.add(call.length() == 12 ? "seal" : call.operation().name());
            }
            return Verdict.PROCEED;
          });
      history.commit(session, 0);
      history.commit(session, 0);
    }
    assertThat(calls).containsExactly("WRITE", "SYNC", "seal", "SYNC");
  }

  @Test
  void journalsThatWereWrittenInSeveralPiecesAreMergedToo() throws Exception {
    try (Machine machine = new Machine(disk);
        Session session = machine.open(Mode.DELETE, "&async_halt=now")) {
      history.commit(session, 700);
      session.control("async_flush", null);
      List<SimulatedDisk> beforeCommit = new ArrayList<>();
      machine.faults.hook(
          call -> {
            if (call.operation() == SYNC && call.kind() == FileKind.DATABASE) {
              beforeCommit.add(disk.kill());
            }
            return Verdict.PROCEED;
          });
      for (int i = 0; i < 2; i++) {
        session.beginWrite(Machine.WAIT);
        for (int page = 2; page <= 700; page++) {
          session.writePage(page, MemorySegment.ofArray(new byte[History.PAGE]));
        }
        session.commit();
        session.end();
      }
      session.control("async_flush", null);
      assertThat(beforeCommit).hasSize(1);
      assertThat(history.recover(beforeCommit.getFirst(), DB)).isEqualTo(1);
    }
  }

  @Test
  void commitsQueuedForADatabaseThatIsThenRenamedAreReportedLost() throws Exception {
    try (Machine machine = new Machine(disk)) {
      Session session = machine.open(Mode.DELETE, "&async_halt=now");
      history.commit(session, 0);
      disk.rename(DB, "/data/moved.db");
      assertThatExceptionOfType(StorageException.class)
          .isThrownBy(session::close)
          .returns(ResultCode.READONLY_DBMOVED, StorageException::code);
    }
    assertThat(disk.paths()).containsExactly("/data/moved.db");
    disk.assertNothingOpen();
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "PERSIST", "WAL"})
  void anyBackgroundFailureIsReportedAndReopeningRecovers(Mode mode) throws Exception {
    for (int nth = 1; ; nth++) {
      SimulatedDisk failing = new SimulatedDisk();
      History attempts = new History(nth, failing, DB);
      FaultPlan plan = FaultPlan.once(nth).only(call -> Rig.onWriter()).partialWrites();
      try (Machine machine = new Machine(failing)) {
        Session session = machine.open(mode, "&async_halt=now");
        session.control("async_flush", null);
        machine.faults.hook(plan);
        for (int growth : new int[] {0, 1, -2, 0}) {
          attempts.commit(session, growth);
        }
        Throwable thrown = Assertions.catchThrowable(session::close);
        failing.assertNothingOpen();
        if (!plan.fired()) {
          assertThat(thrown).isNull();
          assertThat(nth).isGreaterThan(3);
          return;
        }
        assertThat(thrown).as("%s", plan).hasMessageContaining("injected failure");
        attempts.recover(failing.crash(nth), DB);
        try (Session again = machine.open(mode, "")) {
          attempts.verify(again);
        }
      }
    }
  }
}
