package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.JOURNAL;
import static io.plinth.asyncio.internal.Rig.LOG;
import static io.plinth.asyncio.internal.Rig.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.FaultPlan;
import io.plinth.tck.Mounts;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Random;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class AsyncFileTest {
  @Test
  void readsMatchAPlainFileHoweverFarTheWriterHasCome() throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("AsyncFileTest seed " + seed);
    Random random = new Random(seed);
    SimulatedDisk model = new SimulatedDisk();
    Volume plain = model.volume();
    Semaphore steps = new Semaphore(0);
    try (Rig rig = new Rig(base -> Mounts.mount(new AsyncVfs(), base))) {
      rig.hook =
          call -> {
            if (Rig.onWriter() && Rig.changes(call)) {
              steps.acquire();
            }
            return Verdict.PROCEED;
          };
      try {
        for (int i = Boolean.getBoolean("plinth.soak") ? 30_000 : 3000; i > 0; i--) {
          try (VfsFile actual = rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB);
              VfsFile expected = plain.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB)) {
            change(random, actual, expected);
            int position = random.nextInt(300);
            int length = random.nextInt(300);
            assertThat(read(actual, position, length)).isEqualTo(read(expected, position, length));
            assertThat(actual.size()).isEqualTo(expected.size());
          }
          if (random.nextInt(60) == 0) {
            rig.volume.delete(JOURNAL);
            plain.delete(JOURNAL);
          }
          assertThat(rig.volume.exists(JOURNAL)).isEqualTo(plain.exists(JOURNAL));
          // Keeps a few dozen operations queued.
          while (rig.depth() > 5000) {
            if (steps.availablePermits() == 0) {
              steps.release();
            }
            Threads.sleep(20_000);
          }
        }
      } finally {
        steps.release(1_000_000);
      }
      rig.volume.flush();
      assertThat(rig.disk.paths().contains(JOURNAL)).isEqualTo(plain.exists(JOURNAL));
      if (plain.exists(JOURNAL)) {
        assertThat(rig.disk.bytes(JOURNAL)).isEqualTo(model.bytes(JOURNAL));
      }
    }
  }

  private static void change(Random random, VfsFile... files) throws StorageException {
    boolean truncate = random.nextInt(8) == 0;
    int position = random.nextInt(300);
    byte[] data = new byte[1 + random.nextInt(40)];
    random.nextBytes(data);
    for (VfsFile file : files) {
      if (truncate) {
        file.truncate(position);
      } else {
        file.write(position, MemorySegment.ofArray(data));
      }
    }
  }

  private static String read(VfsFile file, long position, int length) throws StorageException {
    byte[] into = new byte[length];
    Arrays.fill(into, (byte) 0x55);
    return file.read(position, MemorySegment.ofArray(into)) + ":" + HexFormat.of().formatHex(into);
  }

  @Test
  void changesReachTheBaseLaterAndInOrder() throws Exception {
    try (Rig rig = new Rig()) {
      try (VfsFile journal = rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB)) {
        journal.write(0, bytes("old"));
        journal.sync();
      }
      rig.volume.syncDirectory(JOURNAL);
      rig.file.write(0, bytes("newer"));
      rig.file.truncate(3);
      rig.volume.delete(JOURNAL);
      assertThat(rig.disk.paths()).containsExactly(DB);
      assertThat(rig.changes()).isEmpty();

      rig.volume.flush();
      assertThat(rig.changes())
          .containsExactly(
              "WRITE " + JOURNAL + " 0+3",
              "SYNC " + JOURNAL,
              "SYNC_DIRECTORY " + JOURNAL,
              "WRITE " + DB + " 0+5",
              "TRUNCATE " + DB + " 3+0",
              "DELETE " + JOURNAL);
      assertThat(rig.onDisk(DB)).isEqualTo("new");
    }
  }

  @Test
  void theCallersBufferMayBeReusedAtOnce() throws Exception {
    try (Rig rig = new Rig()) {
      MemorySegment buffer = bytes("kept");
      rig.file.write(0, buffer);
      buffer.fill((byte) '!');
      rig.volume.flush();
      assertThat(rig.onDisk(DB)).isEqualTo("kept");
    }
  }

  @Test
  void aTransactionBehindQueuedOnesBeginsWithoutTheBase() throws Exception {
    try (Rig rig = new Rig()) {
      rig.commit(0, "x".repeat(100));
      rig.volume.delete(JOURNAL);
      rig.calls.clear();

      assertThat(rig.lock.lock(LockLevel.SHARED)).isTrue();
      assertThat(rig.volume.exists(JOURNAL)).isFalse();
      assertThat(rig.file.size()).isEqualTo(100);
      assertThat(read(rig.file, 24, 2)).isEqualTo("2:7878");
      rig.commit(0, "y");
      assertThat(rig.calls).isEmpty();
    }
  }

  @Test
  void aLongQueueHoldsOneDescriptorForAFile() throws Exception {
    try (Rig rig = new Rig()) {
      rig.disk.put(JOURNAL, new byte[1]);
      for (int i = 0; i < 100; i++) {
        try (VfsFile journal = rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB)) {
          journal.write(i, bytes("x"));
        }
      }
      assertThat(rig.disk.openHandles()).hasSize(2);
      rig.volume.flush();
      assertThat(rig.disk.openHandles()).hasSize(1);
    }
  }

  @Test
  void aFileThatIsQueuedForDeletionCannotBeOpenedButCanBeMadeAnew() throws Exception {
    try (Rig rig = new Rig()) {
      rig.disk.put(LOG, new byte[10]);
      rig.volume.delete(LOG);
      assertThatExceptionOfType(StorageException.class)
          .isThrownBy(() -> rig.volume.open(LOG, FileKind.LOG, OpenMode.WRITE, null))
          .returns(ResultCode.CANTOPEN, StorageException::code);
      try (VfsFile log = rig.volume.open(LOG, FileKind.LOG, OpenMode.CREATE_NEW, DB)) {
        assertThat(log.size()).isZero();
        log.write(0, bytes("new"));
      }
      rig.volume.flush();
      assertThat(rig.onDisk(LOG)).isEqualTo("new");
    }
  }

  @Test
  void aReadOnlyFolderFailsTheFirstCommitItself() throws Exception {
    try (Rig rig = new Rig(base -> Mounts.mount(new AsyncVfs(), base))) {
      rig.hook =
          FaultPlan.from(1)
              .only(io.plinth.tck.Operation.OPEN)
              .throwing(call -> call.failure(ResultCode.READONLY));
      assertThatExceptionOfType(StorageException.class)
          .isThrownBy(() -> rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB))
          .returns(ResultCode.READONLY, StorageException::code);
      assertThat(rig.file.size()).isZero();
    }
  }

  @Test
  void offersNoSharedMemory() throws Exception {
    try (Rig rig = new Rig();
        VfsFile index = rig.volume.open(DB + "-shm", FileKind.INDEX, OpenMode.CREATE, DB)) {
      assertThat(rig.file.sharedMemory()).isEmpty();
      assertThat(index.sharedMemory()).isEmpty();
    }
  }
}
