package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.JOURNAL;
import static io.plinth.asyncio.internal.Rig.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.IoHook;
import io.plinth.tck.Verdict;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class BacklogTest {
  @Test
  void aFullQueueMakesWritersWaitEvenIfInterrupted() throws Exception {
    try (Rig rig = new Rig()) {
      rig.pragma("async_limit", "1500");
      CountDownLatch go = rig.stall();
      rig.file.write(0, bytes("a".repeat(1000)));
      FutureTask<Boolean> stillInterrupted =
          Rig.blocked(
              () -> {
                Thread.currentThread().interrupt();
                rig.file.write(1000, bytes("b".repeat(1000)));
                return Thread.interrupted();
              });
      assertThat(rig.depth()).isBetween(1000L, 1500L);
      go.countDown();
      assertThat(stillInterrupted.get()).isTrue();
      assertThat(rig.file.size()).isEqualTo(2000);
    }
  }

  @Test
  void aHaltedQueueStillTakesWritesLargerThanItsLimit() throws Exception {
    try (Rig rig = new Rig()) {
      rig.pragma("async_limit", "1");
      rig.file.write(0, bytes("first"));
      rig.file.write(5, bytes("second"));
      assertThat(rig.onDisk(DB)).isEqualTo("first");
      assertThat(rig.pragma("async_halt", null)).isEqualTo("now");
    }
  }

  @Test
  void closingDrainsAHaltedQueueAndEndsItsThread() throws Exception {
    Rig rig = new Rig();
    AtomicReference<Thread> writer = new AtomicReference<>();
    rig.hook =
        call -> {
          if (Rig.changes(call)) {
            writer.set(Thread.currentThread());
          }
          return Verdict.PROCEED;
        };
    rig.commit(0, "kept");
    rig.close();
    assertThat(rig.onDisk(DB)).isEqualTo("kept");
    assertThat(writer.get().isAlive()).isFalse();
  }

  @Test
  void haltNowStopsAfterTheOperationInHand() throws Exception {
    try (Rig rig = new Rig()) {
      rig.file.write(0, bytes("a"));
      rig.file.write(1, bytes("b"));
      CompletableFuture<Thread> writer = new CompletableFuture<>();
      rig.hook =
          call -> {
            if (Rig.changes(call)) {
              rig.pragma("async_halt", "now");
              writer.complete(Thread.currentThread());
            }
            return Verdict.PROCEED;
          };
      rig.pragma("async_halt", "never");
      while (writer.get().getState() != Thread.State.WAITING && rig.depth() > 0) {
        Threads.sleep(20_000);
      }
      assertThat(rig.onDisk(DB)).isEqualTo("a");
    }
  }

  @Test
  void haltIdleFinishesWhatIsQueuedAndThenStops() throws Exception {
    try (Rig rig = new Rig()) {
      rig.file.write(0, bytes("a"));
      CompletableFuture<Thread> writer = new CompletableFuture<>();
      rig.hook =
          call -> {
            writer.complete(Thread.currentThread());
            return Verdict.PROCEED;
          };
      rig.pragma("async_halt", "idle");
      rig.awaitEmpty();
      rig.file.write(1, bytes("b"));
      while (writer.get().getState() != Thread.State.WAITING && rig.depth() > 0) {
        Threads.sleep(20_000);
      }
      assertThat(rig.onDisk(DB)).isEqualTo("a");
    }
  }

  @Test
  void aDelayHoldsAnOperationBackUntilItIsLifted() throws Exception {
    try (Rig rig = new Rig()) {
      rig.pragma("async_delay", "60000");
      rig.file.write(0, bytes("a"));
      FutureTask<String> flushed = Rig.blocked(() -> rig.pragma("async_flush", null));
      assertThatExceptionOfType(TimeoutException.class)
          .isThrownBy(() -> flushed.get(50, TimeUnit.MILLISECONDS));
      rig.pragma("async_delay", "0");
      assertThat(flushed.get()).isEqualTo("0");
      assertThat(rig.onDisk(DB)).isEqualTo("a");
    }
  }

  @Test
  void aBackgroundErrorStopsThatDatabaseOnlyAndLeaksNothing() throws Exception {
    try (Rig healthy = new Rig()) {
      Rig rig = new Rig();
      rig.hook = FaultPlan.once(2).diskFull();
      rig.commit(0, "a");
      rig.commit(1, "b");
      rig.commit(2, "c");
      rig.lock.lock(LockLevel.SHARED);
      List<ThrowingCallable> calls =
          List.of(
              rig.volume::flush,
              () -> rig.file.read(0, bytes("?")),
              () -> rig.file.write(0, bytes("?")),
              rig.file::size,
              rig.file::sync,
              () -> rig.volume.exists(JOURNAL),
              () -> rig.volume.delete(JOURNAL),
              () -> rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB),
              () -> rig.lock.lock(LockLevel.RESERVED));
      calls.forEach(call -> assertStopped(call, ResultCode.FULL));
      assertThat(rig.onDisk(DB)).isEqualTo("a");
      rig.lock.unlock(LockLevel.NONE);
      assertThat(rig.disk.heldLocks()).isZero();
      assertStopped(rig::close, ResultCode.FULL);
      rig.disk.assertNothingOpen();

      healthy.commit(0, "fine");
      healthy.volume.flush();
      assertThat(healthy.onDisk(DB)).isEqualTo("fine");
    }
  }

  @Test
  void anErrorThrownByTheBaseWakesAWaitingWriter() throws Exception {
    Rig rig = new Rig();
    rig.pragma("async_limit", "1");
    rig.hook = FaultPlan.once(1).only(Rig::changes).throwing(call -> new LinkageError("broken"));
    rig.commit(0, "a");
    assertStopped(() -> rig.file.write(1, bytes("b")), ResultCode.IOERR);
    assertThat(rig.disk.heldLocks()).isZero();
    assertStopped(rig::close, ResultCode.IOERR);
  }

  @Test
  void aFailedDeferredUnlockIsReportedAndRepeatedAtClose() throws Exception {
    Rig rig = new Rig();
    rig.commit(0, "a");
    rig.hook = FaultPlan.from(1).only(io.plinth.tck.Operation.UNLOCK);
    assertStopped(rig.volume::flush, ResultCode.IOERR_UNLOCK);
    rig.hook = IoHook.NONE;
    rig.lock.close();
    assertThat(rig.disk.heldLocks()).isZero();
    assertStopped(rig::close, ResultCode.IOERR_UNLOCK);
  }

  private static void assertStopped(ThrowingCallable call, ResultCode code) {
    assertThatExceptionOfType(StorageException.class)
        .isThrownBy(call)
        .withMessageContaining("background writing to " + DB)
        .returns(code, StorageException::code);
  }
}
