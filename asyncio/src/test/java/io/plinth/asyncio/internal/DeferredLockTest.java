package io.plinth.asyncio.internal;

import static io.plinth.api.LockLevel.EXCLUSIVE;
import static io.plinth.api.LockLevel.NONE;
import static io.plinth.api.LockLevel.PENDING;
import static io.plinth.api.LockLevel.RESERVED;
import static io.plinth.api.LockLevel.SHARED;
import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.JOURNAL;
import static io.plinth.asyncio.internal.Rig.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.tck.Mounts;
import io.plinth.tck.Verdict;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class DeferredLockTest {
  /** An hour passes at each look at the clock. */
  private static Turns alwaysDue() {
    AtomicLong clock = new AtomicLong();
    return new Turns(() -> clock.addAndGet(Duration.ofHours(1).toNanos()));
  }

  @Test
  void theRealLockOutlastsTheWritesOfSeveralTransactions() throws Exception {
    try (Rig rig = new Rig()) {
      rig.commit(0, "a");
      rig.commit(1, "b");
      List<Boolean> freeAtEachWrite = new ArrayList<>();
      rig.hook =
          call -> {
            if (Rig.changes(call)) {
              freeAtEachWrite.add(rig.otherCanLock(SHARED));
            }
            return Verdict.PROCEED;
          };
      assertThat(rig.lock.level()).isEqualTo(NONE);
      rig.volume.flush();
      assertThat(freeAtEachWrite).containsExactly(false, false);
      assertThat(rig.otherCanLock(EXCLUSIVE)).isTrue();
    }
  }

  @Test
  void aReaderHereKeepsItsLockWhenTheQueueEmpties() throws Exception {
    try (Rig rig = new Rig()) {
      rig.commit(0, "a");
      rig.lock.lock(SHARED);
      rig.volume.flush();
      assertThat(rig.otherCanLock(RESERVED)).isTrue();
      assertThat(rig.otherCanLock(EXCLUSIVE)).isFalse();
    }
  }

  @Test
  void aWriterHereKeepsItsLockWhenTheQueueEmpties() throws Exception {
    try (Rig rig = new Rig()) {
      rig.commit(0, "a");
      rig.lock.lock(SHARED);
      rig.lock.lock(RESERVED);
      rig.volume.flush();
      assertThat(rig.otherCanLock(RESERVED)).isFalse();
      rig.lock.unlock(NONE);
      assertThat(rig.otherCanLock(EXCLUSIVE)).isTrue();
    }
  }

  @Test
  void aRefusedWriterIsPendingUntilItsQueuedRollbackIsDone() throws Exception {
    try (Rig rig = new Rig();
        VfsFile other = rig.disk.volume().open(DB, FileKind.DATABASE, OpenMode.READ, null);
        DatabaseLock reader = ByteRangeLock.on(DB, other)) {
      reader.lock(SHARED);
      rig.lock.lock(SHARED);
      rig.lock.lock(RESERVED);
      rig.volume.delete(JOURNAL);
      assertThat(rig.lock.lock(EXCLUSIVE)).isFalse();
      assertThat(rig.lock.level()).isEqualTo(PENDING);

      rig.lock.unlock(NONE);
      assertThat(reader.reservedElsewhere()).isTrue();
      assertThat(rig.lock.lock(SHARED) && rig.lock.lock(RESERVED)).isTrue();
      assertThat(rig.lock.lock(EXCLUSIVE)).isFalse();
      rig.lock.unlock(NONE);
      rig.volume.flush();
      assertThat(reader.reservedElsewhere()).isFalse();
      assertThat(rig.otherCanLock(SHARED)).isTrue();
    }
  }

  @Test
  void aWriterThatNeverLetsTheQueueEmptyStillGivesOthersATurn() throws Exception {
    try (Rig rig =
        new Rig(base -> new AsyncVolume(Mounts.mount(base), DeferredLockTest::alwaysDue))) {
      CountDownLatch go = rig.stall();
      rig.lock.lock(SHARED);
      rig.lock.lock(EXCLUSIVE);
      rig.file.write(0, bytes("a"));
      FutureTask<Boolean> free =
          Rig.blocked(
              () -> {
                rig.lock.unlock(NONE);
                return rig.otherCanLock(EXCLUSIVE);
              });
      go.countDown();
      assertThat(free.get()).isTrue();
      assertThat(rig.onDisk(DB)).isEqualTo("a");
    }
  }

  @Test
  void aHaltedQueueGivesNoTurns() throws Exception {
    try (Rig rig =
        new Rig(base -> new AsyncVolume(Mounts.mount(base), DeferredLockTest::alwaysDue))) {
      rig.pragma("async_halt", "now");
      rig.commit(0, "a");
      assertThat(rig.onDisk(DB)).isEmpty();
    }
  }

  @Test
  void withLockingOffNoLockIsTaken() throws Exception {
    try (Rig rig = new Rig()) {
      rig.pragma("async_locking", "off");
      rig.commit(0, "a");
      assertThat(rig.disk.heldLocks()).isZero();
      rig.pragma("async_locking", "on");
      assertThat(rig.otherCanLock(SHARED)).isFalse();
      rig.volume.flush();
      assertThat(rig.disk.heldLocks()).isZero();
    }
  }

  @Test
  void lockingStaysOffIfAnotherProcessIsInTheWay() throws Exception {
    try (Rig rig = new Rig();
        VfsFile other = rig.disk.volume().open(DB, FileKind.DATABASE, OpenMode.READ, null);
        DatabaseLock reader = ByteRangeLock.on(DB, other)) {
      rig.pragma("async_locking", "off");
      reader.lock(SHARED);
      rig.commit(0, "a");
      assertThatExceptionOfType(StorageException.class)
          .isThrownBy(() -> rig.pragma("async_locking", "on"))
          .returns(ResultCode.BUSY, StorageException::code);
      assertThat(rig.pragma("async_locking", null)).isEqualTo("off");
      assertThat(rig.otherCanLock(RESERVED)).isTrue();
    }
  }
}
