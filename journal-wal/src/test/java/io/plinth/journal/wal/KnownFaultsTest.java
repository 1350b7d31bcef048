package io.plinth.journal.wal;

import static io.plinth.journal.wal.Peer.MANUAL;
import static io.plinth.journal.wal.Peer.PAGE;
import static io.plinth.journal.wal.Peer.PATH;
import static io.plinth.journal.wal.Peer.finish;
import static io.plinth.journal.wal.Peer.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.Pager;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoHook;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Faults that SQLite or a re-implementation has shipped, each forced at its race point. */
@Timeout(60)
class KnownFaultsTest {
  private final SimulatedDisk disk = new SimulatedDisk();

  @Test
  void checkpointerThatReadTheHeaderBeforeARestartAnnouncesNothing() throws Exception {
    try (Peer writer = new Peer(disk);
        Peer checkpointer = new Peer(disk)) {
      for (int page = 2; page <= 6; page++) {
        writer.commit(page, 1);
      }
      writer.checkpoint(CheckpointMode.PASSIVE);
      Wal wal = checkpointer.store.enter();
      IndexHeader beforeRestart = wal.readers.header();

      writer.commit(2, 2);
      assertThat(wal.readers.header().frames()).isEqualTo(1);
      new Checkpoint(wal, MANUAL).copy(beforeRestart, Backoff.none());

      assertThat(wal.index.backfilled()).isZero();
      for (int page = 3; page <= 8; page++) {
        writer.commit(page, 2);
      }
      writer.checkpoint(CheckpointMode.TRUNCATE);
      for (int page = 2; page <= 8; page++) {
        assertThat(checkpointer.read(page)).isEqualTo(2);
      }
    }
  }

  @Test
  void framesRewrittenAfterASpillAreRecovered() throws Exception {
    try (Peer peer = new Peer(disk)) {
      Pager pager = peer.writer(MANUAL);
      for (int page = 2; page <= 700; page++) {
        put(pager, page, 1);
      }
      assertThat(disk.bytes(PATH + "-wal").length).isGreaterThan(300 * PAGE);
      put(pager, 300, 2); // As a rollback to a savepoint does, in the middle and then earlier.
      put(pager, 5, 2);
      finish(pager);

      try (Peer survivor = new Peer(disk.kill())) {
        assertThat(List.of(survivor.read(5), survivor.read(300), survivor.read(700)))
            .containsExactly(2, 2, 1);
        assertThat(survivor.checkpoint(CheckpointMode.NOOP).logFrames()).isEqualTo(699);
      }
    }
  }

  @Test
  void anErrorAtAnyCallOfALogRestartLeavesTheWriteLockFree() throws Exception {
    int failures = 0;
    for (int nth = 1; ; nth++) {
      SimulatedDisk fresh = new SimulatedDisk();
      try (Peer failing = new Peer(fresh);
          Peer other = new Peer(fresh)) {
        failing.commit(2, 1);
        failing.checkpoint(CheckpointMode.PASSIVE);
        Pager pager = failing.writer(MANUAL);
        FaultPlan plan = FaultPlan.once(nth);
        failing.faults.hook(plan);
        Throwable thrown = catchThrowable(() -> put(pager, 2, 9));
        failing.faults.hook(IoHook.NONE);
        var _ = catchThrowable(pager::rollback); // It may report the snapshot as lost.
        pager.endRead();
        if (!plan.fired()) {
          break;
        }
        assertThat(thrown).isInstanceOf(StorageException.class);
        failures++;
        other.commit(3, 2);
        assertThat(other.checkpoint(CheckpointMode.TRUNCATE).busy()).isFalse();
        assertThat(List.of(failing.read(2), failing.read(3))).containsExactly(1, 2);
      }
    }
    assertThat(failures).as("calls in a restart").isGreaterThan(10);
  }

  @Test
  void anIdleReaderLetsGoOfItsMark() throws Exception {
    try (Peer idle = new Peer(disk);
        Peer writer = new Peer(disk)) {
      writer.commit(2, 1);
      for (int i = 0; i < 100; i++) {
        idle.read(2);
      }
      writer.commit(2, 2);
      assertThat(writer.checkpoint(CheckpointMode.TRUNCATE))
          .isEqualTo(new Checkpointed(false, 0, 0));
      assertThat(disk.bytes(PATH + "-wal")).isEmpty();
    }
  }

  @Test
  void theLockPageIsNeverLogged() throws Exception {
    try (Peer peer = new Peer(disk)) {
      Pager pager = peer.writer(MANUAL);
      assertThatThrownBy(() -> put(pager, (1 << 30) / PAGE + 1, 1))
          .isInstanceOf(IllegalArgumentException.class);
      pager.rollback();
      pager.endRead();
      assertThat(disk.bytes(PATH + "-wal")).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 4, 8, 16, 24, 24 + PAGE - 1})
  void aDamagedFrameEndsTheLogAtTheCommitBeforeIt(int offsetInFrame) throws Exception {
    try (Peer peer = new Peer(disk)) {
      for (int value = 1; value <= 3; value++) {
        peer.commit(2, value);
      }
      SimulatedDisk image = disk.kill();
      byte[] log = image.bytes(PATH + "-wal");
      log[(int) Frame.offset(2, PAGE) + offsetInFrame] ^= 1;
      image.put(PATH + "-wal", log);
      try (Peer survivor = new Peer(image)) {
        assertThat(survivor.read(2)).isEqualTo(1);
      }
    }
  }

  @Test
  void theFirstCommitLeavesAMarkForReadersThatCannotSetOne() throws Exception {
    try (Peer peer = new Peer(disk)) {
      peer.commit(2, 1);
      assertThat(peer.store.enter().index.mark(1)).isZero();
    }
  }

  @Test
  void aReaderBesideAnotherProcessesWriterLetsGoAtOnce() throws Exception {
    try (Peer reader = new Peer(disk);
        Peer writer = new Peer(disk)) {
      for (int i = 0; i < 50; i++) {
        writer.commit(2, i);
        reader.read(2);
        writer.commit(3, i);
        Checkpointed done = writer.checkpoint(CheckpointMode.PASSIVE);
        assertThat(done.copiedFrames()).isEqualTo(done.logFrames());
      }
    }
  }

  @Test
  void aCommitAfterARestartThatWasCutShortIsCopied() throws Exception {
    try (Peer killed = new Peer(disk);
        Peer peer = new Peer(disk)) {
      killed.commit(2, 1);
      killed.checkpoint(CheckpointMode.PASSIVE);
      Pager pager = peer.pager();
      pager.beginRead(MANUAL);
      WalIndex index = killed.store.enter().index;
      index.publish(index.header().restarted()); // The count of copied frames is reset next.

      pager.beginWrite(MANUAL, false);
      put(pager, 2, 7);
      finish(pager);
      assertThat(peer.read(2)).isEqualTo(7);
      peer.checkpoint(CheckpointMode.TRUNCATE);
      assertThat(peer.read(2)).isEqualTo(7);
    }
  }

  /** The first region of the index holds 4,062 frames. */
  @ParameterizedTest
  @CsvSource({"1, false", "1, true", "4061, false", "4062, true"})
  void repeatingAFailedCommitDoesNotReviveTheOneThatFailedWithIt(int frames, boolean elsewhere)
      throws Exception {
    try (Peer peer = new Peer(disk);
        Peer other = new Peer(disk)) {
      Pager filling = peer.writer(MANUAL);
      for (int page = 2; page < frames + 2; page++) {
        put(filling, page, 1);
      }
      finish(filling);
      List<Pager> group = new ArrayList<>();
      for (int value = 2; value <= 3; value++) {
        Pager pager = peer.writer(MANUAL);
        put(pager, 2, value);
        pager.prepare(null);
        pager.commit();
        group.add(pager);
      }
      peer.faults.hook(FaultPlan.once(1).only(Operation.SYNC));
      for (Pager pager : group) {
        assertThatThrownBy(pager::awaitDurable).hasMessageContaining("outcome");
        pager.endRead();
      }

      (elsewhere ? other : peer).commit(2, 2);
      try (Peer survivor = new Peer(disk.kill())) {
        assertThat(survivor.read(2)).isEqualTo(2);
      }
    }
  }
}
