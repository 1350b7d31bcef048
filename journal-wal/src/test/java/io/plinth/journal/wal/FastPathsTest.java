package io.plinth.journal.wal;

import static io.plinth.journal.wal.Peer.MANUAL;
import static io.plinth.journal.wal.Peer.finish;
import static io.plinth.journal.wal.Peer.get;
import static io.plinth.journal.wal.Peer.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.CheckpointMode;
import io.plinth.api.FileKind;
import io.plinth.api.Pager;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The savings in calls, counted. */
@Timeout(60)
class FastPathsTest {
  private final SimulatedDisk disk = new SimulatedDisk();

  @Test
  void aCommitIsOneWriteAndOneSync() throws Exception {
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 1);
      peer.record();
      Pager pager = peer.writer(MANUAL);
      for (int page = 2; page < 40; page++) {
        put(pager, page, 2);
      }
      finish(pager);
      assertThat(peer.count(Operation.WRITE, FileKind.LOG)).isEqualTo(1);
      assertThat(peer.count(Operation.SYNC, FileKind.LOG)).isEqualTo(1);

      peer.checkpoint(CheckpointMode.PASSIVE);
      assertThat(peer.count(Operation.WRITE, FileKind.DATABASE)).isEqualTo(1);
    }
  }

  @Test
  void repeatedReadsOfAnUnchangedLogMakeAlmostNoCalls() throws Exception {
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 1);
      Pager pager = peer.pager();
      peer.record();
      for (int i = 0; i < 20_000; i++) {
        assertThat(pager.beginRead(MANUAL)).isEqualTo(i == 0);
        pager.endRead();
      }
      // The slot is given up, and taken again, whenever this thread is off the processor for long.
      assertThat(peer.calls.size()).isLessThan(2_000);
    }
  }

  @Test
  void writersShareASyncAndReadersSeeNoneOfThemBeforeIt() throws Exception {
    try (Peer peer = new Peer(disk);
        Peer elsewhere = new Peer(disk)) {
      peer.commit(2, 0);
      peer.record();
      List<Pager> committers = new ArrayList<>();
      for (int i = 1; i <= 3; i++) {
        Pager pager = peer.writer(MANUAL);
        put(pager, 2, get(pager, 2) + 1);
        pager.prepare(null);
        pager.commit();
        committers.add(pager);
      }
      assertThat(List.of(peer.read(2), elsewhere.read(2))).containsExactly(0, 0);

      for (Pager pager : committers) {
        pager.awaitDurable();
        pager.endRead();
      }
      assertThat(peer.count(Operation.SYNC, FileKind.LOG)).isEqualTo(1);
      assertThat(List.of(peer.read(2), elsewhere.read(2))).containsExactly(3, 3);
    }
  }

  @Test
  void aFailedSyncFailsEveryCommitThatBuiltOnIt() throws Exception {
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 1);
      Pager first = peer.writer(MANUAL);
      put(first, 2, 2);
      first.prepare(null);
      first.commit();
      Pager second = peer.writer(MANUAL);
      put(second, 3, 3);

      peer.faults.hook(FaultPlan.once(1).only(Operation.SYNC));
      assertThatThrownBy(first::awaitDurable).hasMessageContaining("outcome");
      first.endRead();
      assertThatThrownBy(() -> second.prepare(null)).isInstanceOf(StorageException.class);
      second.rollback();
      second.endRead();

      assertThat(List.of(peer.read(2), peer.read(3))).containsExactly(1, 0);
    }
  }

  @Test
  void aSmallLogRestartsThoughEachWriterBeginsBeforeTheLastHasSynced() throws Exception {
    Settings settings = MANUAL.withAutoCheckpoint(10);
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 0);
      Pager last = peer.pager();
      for (int i = 1; i <= 100; i++) {
        Pager next = peer.pager();
        next.beginRead(settings);
        next.lookahead().orElseThrow().join(Duration.ZERO);
        last.awaitDurable();
        last.endRead();
        int found = get(next, 2);
        next.beginWrite(settings, false);
        put(next, 2, found + 1);
        next.prepare(null);
        next.commit();
        last = next;
      }
      last.endRead();
      assertThat(peer.read(2)).isEqualTo(100);
      assertThat(peer.store.gauges().get("log_size")).isLessThan(Frame.offset(20, Peer.PAGE));
    }
  }

  @Test
  void aRestartOfTheLogMakesASnapshotStaleOnlyWithACommit() throws Exception {
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 1);
      peer.checkpoint(CheckpointMode.PASSIVE);
      Pager reader = peer.pager();
      Pager late = peer.pager();
      reader.beginRead(MANUAL);
      late.beginRead(MANUAL);
      Pager restarter = peer.writer(MANUAL);
      put(restarter, 2, 9);
      restarter.rollback();
      restarter.endRead();

      assertThat(reader.beginWrite(MANUAL, false)).isFalse();
      put(reader, 2, get(reader, 2) + 1);
      finish(reader);
      assertThatThrownBy(() -> late.beginWrite(MANUAL, false)).hasMessageContaining("has changed");
      late.endRead();
      assertThat(peer.read(2)).isEqualTo(2);
    }
  }

  @Test
  void underConstantLoadAnotherThreadCheckpointsAndTheLogStaysBounded() throws Exception {
    Settings settings = MANUAL.withAutoCheckpoint(200).withSynchronous(Settings.Synchronous.NORMAL);
    Set<Thread> copiers = ConcurrentHashMap.newKeySet();
    try (Peer peer = new Peer(disk)) {
      peer.faults.hook(
          call -> {
            if (call.operation() == Operation.WRITE && call.kind() == FileKind.DATABASE) {
              copiers.add(Thread.currentThread());
            }
            return Verdict.PROCEED;
          });
      for (int i = 0; i < 3000; i++) {
        Pager pager = peer.writer(settings);
        put(pager, 2 + i % 50, i / 50);
        finish(pager);
      }
      assertThat(peer.store.gauges().get("log_size")).isLessThan(Frame.offset(3 * 200, Peer.PAGE));
      assertThat(copiers).extracting(Thread::getName).contains("plinth-wal-checkpoint");
      assertThat(peer.read(51)).isEqualTo(59);
    }
  }
}
