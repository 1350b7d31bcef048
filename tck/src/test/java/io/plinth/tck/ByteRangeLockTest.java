package io.plinth.tck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.ByteRangeLock;
import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.StorageException;
import io.plinth.api.Volume;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which bytes the lock holds, since stock SQLite depends on exactly these. */
class ByteRangeLockTest {
  private static final long PENDING = 1L << 30;

  private final SimulatedDisk disk = new SimulatedDisk();
  private final FaultyVfs faults = new FaultyVfs();
  private RangeLocks stock;

  private DatabaseLock lock(boolean converts) throws StorageException {
    Volume volume = disk.convertsLocks(converts).volume();
    stock = volume.open("/db", FileKind.DATABASE, OpenMode.CREATE, null).locks().orElseThrow();
    return ByteRangeLock.on(
        "/db", faults.wrap(volume).open("/db", FileKind.DATABASE, OpenMode.WRITE, null));
  }

  /** The initial of the hold on: pending, reserved, first reader, last reader, the byte after. */
  private String holds() throws StorageException {
    StringBuilder holds = new StringBuilder();
    for (int offset : new int[] {0, 1, 2, 511, 512}) {
      holds.append(stock.probe(PENDING + offset).name().charAt(0));
    }
    return holds.toString().replace('N', '-');
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void eachLevelHoldsStocksBytes(boolean converts) throws Exception {
    DatabaseLock lock = lock(converts);
    lock.lock(LockLevel.SHARED);
    assertThat(holds()).isEqualTo("--SS-");
    lock.lock(LockLevel.EXCLUSIVE);
    assertThat(holds()).isEqualTo(converts ? "--EE-" : "E-EE-");
    lock.unlock(LockLevel.SHARED);
    lock.lock(LockLevel.RESERVED);
    assertThat(holds()).isEqualTo("-ESS-");
    stock.tryLock(PENDING + 2, 510, Hold.SHARED);
    assertThat(lock.lock(LockLevel.EXCLUSIVE)).isFalse();
    stock.unlock(PENDING + 2, 510);
    assertThat(lock.level()).isEqualTo(LockLevel.PENDING);
    assertThat(holds()).isEqualTo("EESS-");
    lock.lock(LockLevel.EXCLUSIVE);
    assertThat(holds()).isEqualTo("EEEE-");
    lock.close();
    assertThat(disk.heldLocks()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void noWriterCanSlipInBetweenTheCallsOfAStep(boolean converts) throws Exception {
    DatabaseLock lock = lock(converts);
    lock.lock(LockLevel.SHARED);
    List<String> moments = new ArrayList<>();
    faults.hook(
        call -> {
          moments.add(holds());
          return Verdict.PROCEED;
        });
    lock.lock(LockLevel.EXCLUSIVE);
    lock.unlock(LockLevel.SHARED);
    // Stock goes from SHARED to EXCLUSIVE without the pending byte, so that alone is no guard.
    assertThat(moments).isNotEmpty().noneMatch(holds -> holds.matches("..--."));
  }

  @Test
  void aReadLockLostToAProgramThatLocksPartOfTheRangeIsAnError() throws Exception {
    DatabaseLock lock = lock(false);
    lock.lock(LockLevel.SHARED);
    faults.hook(
        call -> {
          if (holds().equals("E--S-")) {
            stock.tryLock(PENDING + 2, 1, Hold.EXCLUSIVE);
            faults.hook(IoHook.NONE);
          }
          return Verdict.PROCEED;
        });
    assertThatThrownBy(() -> lock.lock(LockLevel.EXCLUSIVE))
        .hasMessageContaining("lost the read lock on /db");
    lock.unlock(LockLevel.NONE);
    assertThat(holds()).isEqualTo("-----");
  }
}
