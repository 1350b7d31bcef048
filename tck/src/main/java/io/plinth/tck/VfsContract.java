package io.plinth.tck;

import static io.plinth.tck.Checks.pattern;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * The tests that every {@link io.plinth.api.Vfs} must pass. Tests of range locks and shared memory
 * are skipped if the VFS offers none. One test writes past 4 GiB, which takes no space where files
 * are sparse.
 *
 * {@snippet :
 * class TraceVfsContractTest extends VfsContract {
 *   protected Vfs vfs() {
 *     return new TraceVfs();
 *   }
 * }
 * }
 */
public abstract class VfsContract extends VolumeRules {
  private static final int REGION = 32 * 1024;

  /** For subclasses. */
  protected VfsContract() {}

  private static RangeLocks locks(VfsFile file) {
    assumeTrue(file.locks().isPresent(), "this VFS has no range locks");
    return file.locks().orElseThrow();
  }

  private static SharedMemory memory(VfsFile file) {
    assumeTrue(file.sharedMemory().isPresent(), "this VFS has no shared memory");
    return file.sharedMemory().orElseThrow();
  }

  @Test
  protected void rangesConflictBetweenHandlesUnlessBothAreShared() throws Exception {
    RangeLocks one = locks(create("a.db-shm"));
    for (Volume on : List.of(volume(), mount())) {
      RangeLocks other = locks(open(on, "a.db-shm", OpenMode.WRITE));
      for (Hold held : List.of(Hold.SHARED, Hold.EXCLUSIVE)) {
        for (Hold wanted : List.of(Hold.SHARED, Hold.EXCLUSIVE)) {
          assertTrue(one.tryLock(120, 4, held));
          assertEquals(held, other.probe(123));
          assertEquals(Hold.NONE, other.probe(124));
          boolean compatible = held == Hold.SHARED && wanted == Hold.SHARED;
          assertEquals(compatible, other.tryLock(123, 2, wanted), wanted + " beside " + held);
          assertEquals(compatible ? wanted : Hold.NONE, one.probe(124));
          if (compatible) {
            other.unlock(123, 2);
          }
          assertEquals(held, other.probe(123), "after another handle's attempt");
          assertTrue(other.tryLock(124, 1, wanted), "a neighbouring range");
          other.unlock(124, 1);
          one.unlock(120, 4);
          assertEquals(Hold.NONE, other.probe(123));
        }
      }
    }
  }

  @Test
  protected void rangesAreIndependentAndMayLieFarPastTheEnd() throws Exception {
    VfsFile file = create("a.db-shm");
    RangeLocks one = locks(file);
    RangeLocks other = locks(open(mount(), "a.db-shm", OpenMode.WRITE));
    long far = (1L << 32) + 5;
    assertTrue(one.tryLock(far, 1, Hold.EXCLUSIVE));
    assertTrue(one.tryLock(far + 1, 1, Hold.EXCLUSIVE));
    assertEquals(Hold.NONE, other.probe(5));
    assertEquals(Hold.NONE, one.probe(far + 2));
    one.unlock(far + 1, 1);
    assertEquals(Hold.EXCLUSIVE, other.probe(far));
    assertEquals(Hold.NONE, other.probe(far + 1));
    assertTrue(locks(create("b.db-shm")).tryLock(far, 1, Hold.EXCLUSIVE), "another file");
    assertEquals(0, file.size(), "the size after locking");
  }

  @Test
  protected void aRefusedConversionKeepsTheOldHold() throws Exception {
    RangeLocks one = locks(create("a.db-shm"));
    assumeTrue(one.converts(), "this VFS's locks do not convert");
    RangeLocks other = locks(open(mount(), "a.db-shm", OpenMode.WRITE));
    assertTrue(one.tryLock(10, 5, Hold.SHARED));
    assertTrue(other.tryLock(10, 5, Hold.SHARED));
    assertFalse(one.tryLock(10, 5, Hold.EXCLUSIVE));
    other.unlock(10, 5);
    assertEquals(Hold.SHARED, other.probe(12));
    assertTrue(one.tryLock(10, 5, Hold.EXCLUSIVE));
    assertEquals(Hold.EXCLUSIVE, other.probe(12));
    assertTrue(one.tryLock(10, 5, Hold.SHARED));
    assertEquals(Hold.SHARED, other.probe(12));
  }

  @Test
  protected void aRangeIsReleasedByItsOwnHandlesCloseAndNoOther() throws Throwable {
    VfsFile file = create("a.db-shm");
    RangeLocks one = locks(file);
    RangeLocks watcher = locks(open(mount(), "a.db-shm", OpenMode.WRITE));
    Checks.interrupted(
        () -> {
          assertTrue(one.tryLock(100, 1, Hold.EXCLUSIVE));
          write(file, 0, pattern(1, 10));
        });
    try (VfsFile reader = open(volume(), "a.db-shm", OpenMode.READ)) {
      assertTrue(locks(reader).tryLock(101, 1, Hold.SHARED), "a read-only handle shares");
      assertEquals(Hold.EXCLUSIVE, locks(reader).probe(100));
    }
    volume().flush();
    assertEquals(Hold.EXCLUSIVE, watcher.probe(100));
    assertEquals(Hold.NONE, watcher.probe(101));
    file.close();
    volume().flush();
    assertEquals(Hold.NONE, watcher.probe(100));
  }

  @Test
  protected void mappingsOfAFileAreOneMemory() throws Throwable {
    VfsFile file = create("a.db-shm");
    SharedMemory memory = memory(file);
    write(file, 0, pattern(1, REGION));
    MemorySegment first = memory.map(0, REGION);
    assertTrue(first.isNative() && first.address() % 8 == 0, "native and aligned: " + first);
    assertArrayEquals(pattern(1, REGION), first.toArray(JAVA_BYTE));

    VfsFile other = open(mount(), "a.db-shm", OpenMode.WRITE);
    MemorySegment theirs = memory(other).map(0, REGION);
    write(file, REGION, pattern(2, REGION));
    Checks.interrupted(() -> memory.map(REGION, REGION).set(JAVA_LONG, 8, 42));
    assertEquals(42, memory(other).map(REGION, REGION).get(JAVA_LONG, 8));
    Checks.race(1, thread -> first.fill((byte) 9));
    assertEquals(9, theirs.get(JAVA_BYTE, REGION - 1));

    file.close();
    theirs.set(JAVA_BYTE, 0, (byte) 8);
    assertReads(new byte[] {8, 9}, other, 0);
  }

  @Test
  protected void aReadOnlyFileMapsReadOnly() throws Exception {
    put("a.db-shm", pattern(1, REGION));
    MemorySegment mapped = memory(open(volume(), "a.db-shm", OpenMode.READ)).map(0, REGION);
    assertTrue(mapped.isReadOnly());
    assertArrayEquals(pattern(1, REGION), mapped.toArray(JAVA_BYTE));
  }

  @Test
  protected void whoeverGetsTheDatabasesLockSeesTheLastHoldersWrites() throws Exception {
    put("a.db", pattern(0, 10));
    List<Volume> volumes = List.of(volume(), mount());
    List<VfsFile> files = List.of(create("a.db"), open(volumes.get(1), "a.db", OpenMode.WRITE));
    byte[] expected = pattern(0, 10);
    for (int turn = 1; turn <= 6; turn++) {
      Volume on = volumes.get(turn % 2);
      VfsFile file = files.get(turn % 2);
      Volume rival = volumes.get(1 - turn % 2);
      DatabaseLock lock = resources.add(ownLock(on, file));
      if (lock.sharing() == Sharing.UNGUARDED) {
        rival.flush();
      }
      // The lock is tried before any flush, to catch a VFS that releases it while its writes are
      // still queued.
      if (!lock.lock(LockLevel.SHARED) || !lock.lock(LockLevel.EXCLUSIVE)) {
        lock.unlock(LockLevel.NONE);
        rival.flush();
        assertTrue(lock.lock(LockLevel.SHARED) && lock.lock(LockLevel.EXCLUSIVE), "a free lock");
      }
      assertHolds(expected, file);
      try (DatabaseLock refused = ownLock(rival, files.get(1 - turn % 2))) {
        assertEquals(
            lock.sharing() == Sharing.UNGUARDED,
            refused.lock(LockLevel.SHARED),
            "SHARED beside EXCLUSIVE");
      }
      rival.flush();
      expected = pattern(turn, turn % 3 == 0 ? 100 : turn * 5000);
      write(file, 0, expected);
      file.truncate(expected.length);
      lock.unlock(LockLevel.NONE);
    }
  }

  private DatabaseLock ownLock(Volume on, VfsFile file) throws StorageException {
    try {
      return on.guard(on.lock(path("a.db"), file));
    } catch (StorageException e) {
      assumeTrue(
          e.code() != ResultCode.CANTOPEN || file.locks().isPresent(),
          "this VFS has no lock of its own");
      throw e;
    }
  }
}
