package io.plinth.tck;

import static io.plinth.api.LockLevel.EXCLUSIVE;
import static io.plinth.api.LockLevel.NONE;
import static io.plinth.api.LockLevel.PENDING;
import static io.plinth.api.LockLevel.RESERVED;
import static io.plinth.api.LockLevel.SHARED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.LockService;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

/**
 * The tests that every {@link LockService} must pass. What they expect between two holders follows
 * from the lock's {@link DatabaseLock#sharing}. Each holder has its own volume and file, as if it
 * were another process.
 */
public abstract class LockContract extends Fixture {
  private static final List<LockLevel> LADDER = List.of(SHARED, RESERVED, EXCLUSIVE);

  /** A lock with the volume that may defer its release. */
  private record Holder(Volume volume, DatabaseLock lock) implements AutoCloseable {
    boolean climb(LockLevel top) throws StorageException {
      for (LockLevel step : LADDER) {
        if (top.atLeast(step) && !lock.lock(step)) {
          return false;
        }
      }
      return true;
    }

    void descend(LockLevel level) throws StorageException {
      lock.unlock(level);
      volume.flush();
    }

    /** Leaves the file open, since closing it would hide a lock that leaks. */
    @Override
    public void close() throws StorageException {
      lock.close();
      volume.flush();
    }
  }

  /** For subclasses. */
  protected LockContract() {}

  /** Returns the service to test. */
  protected abstract LockService lockService();

  /** Whether a lock keeps others out until it is closed, even at {@code NONE}. Default: no. */
  protected boolean holdsUntilClosed() {
    return false;
  }

  private Holder open(FaultyVfs faults, OpenMode mode) throws StorageException {
    Volume volume = resources.add(Mounts.mount(parameters(), faults, sharedBase()));
    String path = volume.resolve(directory() + "/a.db");
    VfsFile file = resources.add(volume.open(path, FileKind.DATABASE, mode, null));
    DatabaseLock lock = lockService().open(volume, path, file, mode != OpenMode.READ);
    return resources.add(new Holder(volume, volume.guard(lock)));
  }

  private Holder holding(LockLevel level) throws StorageException {
    Holder holder = open(new FaultyVfs(), OpenMode.CREATE);
    assertTrue(holder.climb(level), "the way to " + level + " should be free");
    return holder;
  }

  /** Tells whether a newcomer gets as far as this level. */
  private boolean admits(LockLevel level) throws StorageException {
    try (Holder newcomer = open(new FaultyVfs(), OpenMode.CREATE)) {
      boolean admitted = newcomer.climb(level);
      assertEquals(admitted, newcomer.lock.level() == level, "level() after asking for " + level);
      assertTrue(admitted || !newcomer.lock.obstacle().isBlank(), "obstacle() says nothing");
      return admitted;
    } catch (StorageException e) {
      if (holdsUntilClosed() && e.code().isBusy()) {
        return false;
      }
      throw e;
    }
  }

  /** Checks every level that a newcomer could ask for against what a holder has. */
  private void assertExcludesAs(LockLevel held, Holder holder) throws StorageException {
    assertEquals(held, holder.lock.level());
    if (held == NONE && holdsUntilClosed()) {
      return;
    }
    Sharing sharing = holder.lock.sharing();
    for (LockLevel wanted : LADDER) {
      boolean expected =
          switch (sharing) {
            case UNGUARDED -> true;
            case ONE_PROCESS -> held == NONE;
            case CONCURRENT ->
                held == NONE
                    || (held == SHARED && wanted != EXCLUSIVE)
                    || (held == RESERVED && wanted == SHARED);
          };
      assertEquals(expected, admits(wanted), wanted + " beside " + held + ", when " + sharing);
    }
  }

  private Holder concurrent(LockLevel level) throws StorageException {
    Holder holder = holding(level);
    assumeTrue(holder.lock.sharing() == Sharing.CONCURRENT, "this lock has one holder at most");
    return holder;
  }

  @Test
  protected void namesAreInLowerCase() {
    Checks.assertNamed(lockService());
  }

  @Test
  protected void eachLevelExcludesWhatItShouldOnTheWayUpAndDown() throws Exception {
    for (LockLevel top : LADDER) {
      for (LockLevel lower : List.of(SHARED, NONE)) {
        try (Holder holder = holding(NONE)) {
          assertExcludesAs(NONE, holder);
          assertTrue(holder.climb(top));
          assertExcludesAs(top, holder);
          holder.descend(lower);
          assertExcludesAs(lower, holder);
          assertTrue(holder.climb(EXCLUSIVE), "climbing again");
        }
      }
    }
  }

  @Test
  protected void askingForWhatIsHeldChangesNothing() throws Exception {
    Holder holder = holding(NONE);
    Sharing sharing = holder.lock.sharing();
    holder.descend(SHARED);
    assertExcludesAs(NONE, holder);
    assertTrue(holder.climb(EXCLUSIVE));
    assertTrue(holder.climb(EXCLUSIVE));
    assertTrue(holder.lock.lock(SHARED));
    assertExcludesAs(EXCLUSIVE, holder);
    assertEquals(sharing, holder.lock.sharing());
  }

  @Test
  protected void illegalStepsAreRejected() throws Exception {
    Holder holder = holding(NONE);
    for (LockLevel level : List.of(RESERVED, PENDING, EXCLUSIVE)) {
      assertThrows(IllegalStateException.class, () -> holder.lock.lock(level), "NONE to " + level);
    }
    assertExcludesAs(NONE, holder);
    assertTrue(holder.climb(RESERVED));
    assertThrows(IllegalStateException.class, () -> holder.lock.lock(PENDING));
    assertExcludesAs(RESERVED, holder);
  }

  @Test
  protected void closingReleasesEverythingAndOnlyOnce() throws Exception {
    for (LockLevel level : LADDER) {
      Holder first = holding(level);
      first.close();
      try (Holder second = holding(EXCLUSIVE)) {
        first.close();
        assertExcludesAs(EXCLUSIVE, second);
      }
    }
  }

  @Test
  protected void askingAboutOthersKeepsTheCallersLock() throws Exception {
    Holder holder = holding(NONE);
    for (LockLevel level : LADDER) {
      assertTrue(holder.climb(level));
      assertFalse(holder.lock.reservedElsewhere(), "the only holder, at " + level);
      assertExcludesAs(level, holder);
    }
  }

  @Test
  protected void aReaderSeesAWritersReservationAndKeepsItsOwnLock() throws Exception {
    Holder reader = concurrent(SHARED);
    Holder writer = holding(SHARED);
    assertFalse(reader.lock.reservedElsewhere());
    assertTrue(writer.lock.lock(RESERVED));
    assertTrue(reader.lock.reservedElsewhere());
    assertFalse(reader.lock.lock(RESERVED));
    assertFalse(writer.lock.lock(EXCLUSIVE), "the reader lost SHARED");
    assertTrue(reader.lock.reservedElsewhere(), "while the writer waits");
    writer.descend(SHARED);
    assertFalse(reader.lock.reservedElsewhere());
    writer.descend(NONE);
    assertExcludesAs(SHARED, reader);
  }

  @Test
  protected void aWaitingWriterGetsInWhenTheReadersLeave() throws Exception {
    Holder reader = concurrent(SHARED);
    Holder writer = holding(RESERVED);
    assertFalse(writer.lock.lock(EXCLUSIVE));
    LockLevel waiting = writer.lock.level();
    assertTrue(waiting == RESERVED || waiting == PENDING, "a refusal left " + waiting);
    assertFalse(reader.lock.lock(EXCLUSIVE), "the waiting writer lost SHARED");
    reader.descend(NONE);
    assertExcludesAs(waiting, writer);
    assertTrue(writer.lock.lock(EXCLUSIVE));
    assertExcludesAs(EXCLUSIVE, writer);
  }

  @Test
  protected void recoveryStepsFromSharedToExclusiveWithoutReserving() throws Exception {
    Holder recoverer = holding(SHARED);
    if (recoverer.lock.sharing() == Sharing.CONCURRENT) {
      try (Holder reader = holding(SHARED)) {
        assertFalse(recoverer.lock.lock(EXCLUSIVE));
        assertFalse(reader.lock.reservedElsewhere(), "a hot journal would seem to have an owner");
      }
      assertExcludesAs(SHARED, recoverer);
    }
    assertTrue(recoverer.lock.lock(EXCLUSIVE));
    assertExcludesAs(EXCLUSIVE, recoverer);
    recoverer.descend(SHARED);
    assertExcludesAs(SHARED, recoverer);
  }

  @Test
  protected void aReadOnlyFileIsSharedOrRefusedWithAReason() throws Exception {
    holding(NONE).close();
    Holder reader;
    try {
      reader = open(new FaultyVfs(), OpenMode.READ);
    } catch (StorageException e) {
      assertEquals(ResultCode.CANTOPEN, e.code(), e.getMessage());
      return;
    }
    assertTrue(reader.lock.lock(SHARED));
    assertFalse(reader.lock.reservedElsewhere());
    assertEquals(reader.lock.sharing() == Sharing.UNGUARDED, admits(EXCLUSIVE));
  }

  @Test
  protected void anyThreadMayCallEvenAnInterruptedOne() throws Throwable {
    Holder holder = holding(NONE);
    assertEquals(List.of(true), Checks.race(1, thread -> holder.climb(RESERVED)));
    Checks.interrupted(() -> assertTrue(holder.climb(EXCLUSIVE)));
    assertExcludesAs(EXCLUSIVE, holder);
    Checks.interrupted(() -> holder.descend(NONE));
    assertExcludesAs(NONE, holder);
  }

  @Test
  protected void racingWritersNeverOverlap() throws Exception {
    try (Holder holder = holding(NONE)) {
      assumeTrue(holder.lock.sharing() != Sharing.UNGUARDED, "this lock keeps nobody out");
    }
    assumeTrue(!holdsUntilClosed(), "this lock never changes hands");
    List<Holder> holders = List.of(holding(NONE), holding(NONE), holding(NONE));
    AtomicInteger inside = new AtomicInteger();
    Checks.race(
        holders.size(),
        thread -> {
          Holder holder = holders.get(thread);
          for (int attempt = 0; attempt < (Checks.SOAK ? 100_000 : 300); attempt++) {
            if (holder.climb(EXCLUSIVE)) {
              assertEquals(1, inside.incrementAndGet(), "holders of EXCLUSIVE");
              LockSupport.parkNanos(1000);
              inside.decrementAndGet();
            }
            holder.descend(NONE);
          }
          return true;
        });
    assertTrue(admits(EXCLUSIVE), "a lock was left behind");
  }

  @Test
  protected void aFailedCallIsReportedAndLeaksNothing() throws Exception {
    for (int nth = 1; ; nth++) {
      FaultyVfs faults = new FaultyVfs();
      // Other calls, such as those that only improve a message, may fail unreported.
      FaultPlan plan =
          FaultPlan.once(nth)
              .only(
                  Operation.LOCK,
                  Operation.UNLOCK,
                  Operation.PROBE,
                  Operation.CREATE_DIRECTORY,
                  Operation.DELETE_DIRECTORY);
      try (Holder holder = open(faults, OpenMode.CREATE)) {
        faults.hook(plan);
        try {
          assertTrue(holder.climb(SHARED), plan + " was taken for a conflict");
          assertFalse(holder.lock.reservedElsewhere());
          assertTrue(holder.climb(EXCLUSIVE), plan + " was taken for a conflict");
          holder.descend(SHARED);
          holder.descend(NONE);
          assertFalse(plan.fired(), plan + " went unreported");
          faults.hook(IoHook.NONE);
          return;
        } catch (StorageException e) {
          assertTrue(plan.fired(), e.getMessage());
        }
        holder.descend(NONE);
        assertExcludesAs(NONE, holder);
      }
      assertTrue(admits(EXCLUSIVE), "a lock leaked after " + plan);
    }
  }
}
