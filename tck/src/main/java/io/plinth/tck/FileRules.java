package io.plinth.tck;

import static io.plinth.tck.Checks.dirty;
import static io.plinth.tck.Checks.pattern;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

/** The part of {@link VfsContract} about a file's content. */
abstract class FileRules extends VfsFixture {
  @Test
  protected void aShortReadCountsWhatWasThereAndZeroesTheRest() throws Exception {
    VfsFile file = create("a.db");
    assertEquals(0, file.size(), "a new file's size");
    byte[] content = pattern(1, 100);
    write(file, 0, content);
    for (int position : new int[] {0, 60, 99, 100, 5000}) {
      byte[] expected = Arrays.copyOfRange(Arrays.copyOf(content, 9000), position, position + 128);
      byte[] actual = dirty(128);
      int count = file.read(position, MemorySegment.ofArray(actual));
      assertEquals(Math.max(0, 100 - position), count, "the count read at " + position);
      assertArrayEquals(expected, actual, "read at " + position);
      actual = dirty(128);
      assertEquals(count, file.fetch(position, MemorySegment.ofArray(actual)), "the count fetched");
      assertArrayEquals(expected, actual, "fetch at " + position);
    }
  }

  @Test
  protected void aGapReadsAsZeros() throws Exception {
    VfsFile file = create("a.db");
    write(file, 70_000, new byte[] {7});
    byte[] expected = new byte[70_001];
    expected[70_000] = 7;
    assertHolds(expected, file);
  }

  @Test
  protected void truncationCutsAndExtendsWithZeros() throws Exception {
    for (String name : LASTING) {
      cutAndExtend(create(name));
    }
  }

  private static void cutAndExtend(VfsFile file) throws StorageException {
    byte[] content = pattern(1, 20_000);
    write(file, 0, content);
    assertHolds(content, file);
    file.truncate(5000);
    byte[] cut = Arrays.copyOf(content, 5000);
    assertHolds(cut, file);
    file.truncate(30_000);
    assertHolds(Arrays.copyOf(cut, 30_000), file);
    file.truncate(0);
    assertHolds(new byte[0], file);
  }

  @Test
  protected void mixedCallsAgreeWithAnArrayAndOutliveTheVolume() throws Exception {
    long seed = 1;
    SplittableRandom random = new SplittableRandom(seed);
    Volume first = mount();
    VfsFile file = open(first, "a.db", OpenMode.CREATE);
    byte[] model = new byte[0];
    for (int step = 0; step < (Checks.SOAK ? 5000 : 150); step++) {
      int position = random.nextInt(20_000);
      if (random.nextInt(8) == 0) {
        file.truncate(position);
        model = Arrays.copyOf(model, position);
      } else {
        byte[] bytes = pattern(step, 1 + random.nextInt(9000));
        write(file, position, bytes);
        model = Arrays.copyOf(model, Math.max(model.length, position + bytes.length));
        System.arraycopy(bytes, 0, model, position, bytes.length);
      }
      if (random.nextInt(50) == 0) {
        file.sync();
      }
      assertHolds(model, file);
    }
    file.close();
    first.close();
    assertHolds(model, open(mount(), "a.db", OpenMode.READ));
  }

  @Test
  protected void buffersMayBeNativeOrHeapMisalignedAndShortLived() throws Exception {
    VfsFile file = create("a.db");
    byte[] expected = pattern(1, 3 * 1001);
    try (Arena arena = Arena.ofConfined()) {
      List<MemorySegment> buffers =
          List.of(
              arena.allocate(1008).asSlice(3, 1001),
              MemorySegment.ofArray(new byte[1008]).asSlice(5, 1001),
              MemorySegment.ofArray(new long[126]).asSlice(1, 1001));
      for (int i = 0; i < 3; i++) {
        MemorySegment part = MemorySegment.ofArray(expected).asSlice(i * 1001L, 1001);
        MemorySegment buffer = buffers.get(i);
        file.write(i * 1001L, buffer.copyFrom(part).asReadOnly());
        buffer.fill((byte) 1);
        assertEquals(1001, file.read(i * 1001L, buffer));
        assertEquals(-1, buffer.mismatch(part), "the first wrong byte read into " + buffer);
        buffer.fill((byte) 2);
        file.fetch(i * 1001L, buffer);
        assertEquals(-1, buffer.mismatch(part), "the first wrong byte fetched into " + buffer);
        buffer.fill((byte) 3);
      }
    }
    volume().flush();
    assertHolds(expected, file);
  }

  @Test
  protected void aWriteMayBeMegabytesLong() throws Exception {
    VfsFile file = create("a.db");
    byte[] content = pattern(1, 5_000_001);
    write(file, 0, content);
    assertHolds(content, file);
  }

  @Test
  protected void offsetsPastFourGibibytesDoNotWrap() throws Exception {
    VfsFile file = create("a.db");
    long far = (1L << 32) + 10;
    write(file, 0, pattern(1, 100));
    write(file, far, pattern(2, 100));
    volume().flush();
    assertEquals(far + 100, file.size());
    assertReads(pattern(1, 100), file, 0);
    assertReads(pattern(2, 100), file, far);
    assertReads(new byte[100], file, (1L << 31) + 10);
    file.truncate(far + 1);
    assertEquals(far + 1, file.size());
  }

  @Test
  protected void handlesOfOneVolumeSeeEachOthersChanges() throws Exception {
    VfsFile one = create("a.db");
    VfsFile other = open(volume(), "a.db", OpenMode.READ);
    for (int size : new int[] {100, 9000, 50}) {
      write(one, 0, pattern(size, size));
      one.truncate(size);
      assertHolds(pattern(size, size), other);
    }
  }

  @Test
  protected void threadsShareAHandle() throws Exception {
    VfsFile file = create("a.db");
    Checks.race(
        4,
        thread -> {
          for (int block = thread; block < 400; block += 4) {
            write(file, block * 700L, pattern(block, 700));
            assertReads(pattern(block, 700), file, block * 700L);
          }
          return true;
        });
    for (int block = 0; block < 400; block++) {
      assertReads(pattern(block, 700), file, block * 700L);
    }
  }

  @Test
  protected void anInterruptAbortsNothing() throws Throwable {
    Checks.interrupted(
        () -> {
          VfsFile file = create("a.db");
          write(file, 0, pattern(1, 200));
          file.truncate(100);
          file.sync();
          volume().syncDirectory(path("a.db"));
          volume().flush();
          assertFalse(file.moved());
          assertHolds(Arrays.copyOf(pattern(1, 200), 100), file);
          file.close();
          volume().delete(path("a.db"));
          assertFalse(volume().exists(path("a.db")));
        });
  }

  @Test
  protected void interruptsDuringCallsDoNotCloseTheFile() throws Exception {
    VfsFile file = create("a.db");
    Thread worker = Thread.currentThread();
    AtomicBoolean done = new AtomicBoolean();
    Thread pest =
        Thread.ofPlatform()
            .daemon()
            .name("plinth-tck-interrupts")
            .start(
                () -> {
                  while (!done.get()) {
                    worker.interrupt();
                    LockSupport.parkNanos(20_000);
                  }
                });
    try {
      for (int seen = 0; seen < 20; ) {
        write(file, 0, pattern(seen, 65_536));
        assertHolds(pattern(seen, 65_536), file);
        seen += Thread.interrupted() ? 1 : 0;
      }
    } finally {
      done.set(true);
      while (pest.isAlive()) {
        Thread.onSpinWait();
      }
      boolean _ = Thread.interrupted();
    }
  }

  @Test
  protected void closingTwiceHarmsNoOtherFile() throws Exception {
    Volume second = mount();
    VfsFile first = open(second, "a.db", OpenMode.CREATE);
    first.close();
    second.flush();
    // The system is likely to give this file the descriptor that the first one had.
    VfsFile other = create("b.db");
    first.close();
    second.close();
    second.close();
    write(other, 0, pattern(1, 10));
    volume().flush();
    assertHolds(pattern(1, 10), other);
  }

  @Test
  protected void syncsReachASimulatedBase() throws Exception {
    VfsFile file = create("a.db");
    write(file, 0, pattern(1, 9000));
    file.truncate(5000);
    file.sync();
    put("a.db-journal", pattern(2, 10));
    volume().syncDirectory(path("a.db"));
    volume().delete(path("a.db-journal"));
    volume().syncDirectory(path("a.db"));
    volume().flush();
    Volume after = afterPowerCut();
    assertHolds(Arrays.copyOf(pattern(1, 9000), 5000), open(after, "a.db", OpenMode.READ));
    assertFalse(after.exists(path("a.db-journal")), "a synced deletion was undone");
  }

  /** Recovery syncs what another handle, or a process that has died, has written. */
  @Test
  protected void aSyncCoversOtherHandlesWritesInEveryKindOfFile() throws Exception {
    for (String name : LASTING) {
      write(create(name), 0, pattern(1, 9000));
      open(volume(), name, OpenMode.WRITE).sync();
    }
    volume().syncDirectory(path("a.db"));
    volume().flush();
    Volume after = afterPowerCut();
    for (String name : LASTING) {
      assertHolds(pattern(1, 9000), open(after, name, OpenMode.READ));
    }
  }

  @Test
  protected void aFailedWriteOrSyncOfTheBaseReachesTheCaller() throws Exception {
    for (Operation operation : List.of(Operation.WRITE, Operation.SYNC)) {
      FaultyVfs faulty = new FaultyVfs();
      FaultPlan plan = FaultPlan.from(1).only(operation);
      boolean reported = false;
      try (Volume above = Mounts.mount(parameters(), sharedVfs(), faulty, sharedBase());
          VfsFile file =
              above.open(path(operation + ".db"), FileKind.DATABASE, OpenMode.CREATE, null)) {
        faulty.hook(plan);
        write(file, 0, pattern(1, 9000));
        file.sync();
        above.flush();
      } catch (StorageException expected) {
        reported = true;
      }
      assumeTrue(plan.fired(), "the VFS wraps no other");
      assertTrue(reported, "a failed " + operation + " was not reported");
    }
  }

  private Volume afterPowerCut() throws StorageException {
    assumeTrue(
        sharedBase() instanceof SimulatedDisk disk && !disk.paths().isEmpty(),
        "the files are not on a simulated disk");
    SimulatedDisk image = ((SimulatedDisk) sharedBase()).crash(0);
    return resources.add(Mounts.mount(parameters(), sharedVfs(), image));
  }
}
