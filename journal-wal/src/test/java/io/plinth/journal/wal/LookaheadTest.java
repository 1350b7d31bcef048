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
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.Operation;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** A reader joins a commit of page 2 that waits for its sync. Pages 2 to 4 start as ones. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@ParameterizedClass
@ValueSource(booleans = {false, true})
class LookaheadTest {
  private static final Duration PATIENT = Duration.ofMinutes(5);

  /** Whether the log restarts between the reader's snapshot and the commit. */
  private final boolean restarting;

  private Peer peer;
  private Pager reader;
  private Pager committer;

  LookaheadTest(boolean restarting) {
    this.restarting = restarting;
  }

  @BeforeEach
  void beginReading() throws StorageException {
    peer = new Peer(new SimulatedDisk());
    for (int page = 2; page <= 4; page++) {
      peer.commit(page, 1);
    }
    if (restarting) {
      peer.checkpoint(CheckpointMode.PASSIVE);
    }
    reader = peer.pager();
    reader.beginRead(MANUAL);
  }

  @AfterEach
  void close() throws StorageException {
    reader.rollback();
    reader.endRead();
    committer.endRead();
    peer.close();
  }

  private void commitWithoutSync(int page) throws StorageException {
    committer = peer.writer(MANUAL);
    put(committer, page, 2);
    committer.prepare(null);
    committer.commit();
  }

  private boolean join(Duration patience) throws StorageException {
    return reader.lookahead().orElseThrow().join(patience);
  }

  private void commitAndJoin(Duration patience) throws StorageException {
    commitWithoutSync(2);
    assertThat(join(patience)).as("the cache must be dropped").isTrue();
  }

  private void failTheSync() throws StorageException {
    peer.faults.hook(FaultPlan.once(1).only(Operation.SYNC));
    assertThatThrownBy(committer::awaitDurable).hasMessageContaining("outcome");
    committer.endRead();
  }

  private static <T> FutureTask<T> waiting(FutureTask<T> task) {
    Thread thread = Thread.ofPlatform().daemon().start(task);
    while (thread.getState() != Thread.State.TIMED_WAITING) {
      assertThat(task.isDone()).as("it went on before the sync").isFalse();
      Thread.onSpinWait();
    }
    return task;
  }

  private void assertStale() {
    assertThatThrownBy(() -> reader.beginWrite(MANUAL, false))
        .isInstanceOfSatisfying(
            StorageException.class, e -> assertThat(e.code()).isEqualTo(ResultCode.BUSY_SNAPSHOT));
  }

  private List<Integer> pages() throws StorageException {
    return List.of(peer.read(2), peer.read(3), peer.read(4));
  }

  @Test
  void aTransactionOnOtherPagesSharesTheSync() throws Exception {
    commitAndJoin(PATIENT);
    peer.record();
    int found = get(reader, 3);
    assertThat(reader.beginWrite(MANUAL, false)).isFalse();
    put(reader, 3, found + get(reader, 4) + 5);
    assertThat(peer.count(Operation.SYNC, FileKind.LOG)).isZero();
    finish(reader);
    committer.awaitDurable();

    assertThat(peer.count(Operation.SYNC, FileKind.LOG)).isEqualTo(1);
    assertThat(pages()).containsExactly(2, 7, 1);
  }

  @Test
  void aChangedPageIsShownOnlyAfterTheSync() throws Exception {
    commitAndJoin(PATIENT);
    FutureTask<Integer> read = waiting(new FutureTask<>(() -> get(reader, 2)));
    committer.awaitDurable();
    assertThat(read.get()).isEqualTo(2);
    assertThat(reader.beginWrite(MANUAL, false)).isFalse();
  }

  @Test
  void aNewSizeIsShownOnlyAfterTheSync() throws Exception {
    commitWithoutSync(5);
    FutureTask<Boolean> joining = waiting(new FutureTask<>(() -> join(PATIENT)));
    committer.awaitDurable();
    assertThat(joining.get()).isTrue();
    assertThat(reader.size()).isEqualTo(5L * Peer.PAGE);
  }

  @Test
  void aWriterHasAChangedPageSyncedBeforeItSeesIt() throws Exception {
    commitAndJoin(Duration.ZERO);
    reader.beginWrite(MANUAL, false);
    assertThat(peer.read(2)).isEqualTo(1);
    assertThat(get(reader, 2)).isEqualTo(2);
    assertThat(peer.read(2)).isEqualTo(2);
  }

  @Test
  void aReaderWhosePatienceEndsKeepsItsOldSnapshot() throws Exception {
    commitAndJoin(Duration.ofMillis(1));
    assertThat(get(reader, 2)).isEqualTo(1);
    committer.awaitDurable();
    assertThat(get(reader, 2)).isEqualTo(1);
    assertStale();
  }

  @Test
  void aFailedSyncLeavesAReaderAtItsOldSnapshot() throws Exception {
    commitAndJoin(PATIENT);
    FutureTask<Integer> read = waiting(new FutureTask<>(() -> get(reader, 2)));
    failTheSync();
    assertThat(read.get()).isEqualTo(1);
    assertThat(get(reader, 3)).isEqualTo(1);
  }

  @Test
  void aFailedSyncFailsAWriterWhoThenReadsOnAtItsOldSnapshot() throws Exception {
    commitAndJoin(PATIENT);
    reader.beginWrite(MANUAL, false);
    put(reader, 3, 9);
    failTheSync();
    assertThatThrownBy(() -> get(reader, 2)).hasMessageContaining("injected");
    assertThatThrownBy(() -> reader.prepare(null)).hasMessageContaining("injected");
    reader.rollback();
    reader.awaitDurable();
    assertThat(List.of(get(reader, 2), get(reader, 3))).containsExactly(1, 1);
  }

  @Test
  void aRepeatOfAFailedCommitIsNotTakenForIt() throws Exception {
    commitAndJoin(PATIENT);
    failTheSync();
    Pager passing = peer.writer(MANUAL);
    put(passing, 4, 9); // This takes the failed frame's place in the index.
    passing.rollback();
    passing.endRead();
    assertThat(get(reader, 2)).isEqualTo(1);

    peer.commit(2, 2);
    assertStale();
  }

  @Test
  void aCommitThatIsPublishedBeforeTheJoinIsFollowedToo() throws Exception {
    commitWithoutSync(2);
    committer.awaitDurable();
    assertThat(join(Duration.ZERO)).isTrue();
    assertThat(get(reader, 2)).isEqualTo(2);
    assertThat(reader.beginWrite(MANUAL, false)).isFalse();
  }

  @Test
  void aPageThatStocksCheckpointSkipsIsStillReadFromTheLog() throws Exception {
    commitAndJoin(PATIENT);
    committer.awaitDurable();
    peer.commit(3, 5);
    if (peer.checkpoint(CheckpointMode.PASSIVE).copiedFrames() > 0) {
      // Stock would have left page 3 as it was, for it has a frame past the reader's mark.
      peer.file().write(2L * Peer.PAGE, MemorySegment.ofArray(new byte[Peer.PAGE]));
    }
    assertThat(List.of(get(reader, 2), get(reader, 3))).containsExactly(2, 1);
  }

  @Test
  void aLaterCommitIsNeitherSeenNorOverwritten() throws Exception {
    commitAndJoin(PATIENT);
    committer.awaitDurable();
    peer.commit(3, 5);
    peer.checkpoint(CheckpointMode.PASSIVE);
    assertThat(List.of(get(reader, 3), get(reader, 2), get(reader, 3))).containsExactly(1, 2, 1);
    assertStale();
  }
}
