package io.plinth.tck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FaultyVfsTest {
  private static final MemorySegment FOUR = MemorySegment.ofArray(new byte[] {1, 2, 3, 4});

  private final SimulatedDisk disk = new SimulatedDisk();
  private final FaultyVfs vfs = new FaultyVfs();
  private Volume volume;
  private VfsFile file;

  @BeforeEach
  void open() throws Exception {
    disk.put("/f", new byte[0]);
    volume = Mounts.mount(vfs, disk);
    file = volume.open("/f", FileKind.DATABASE, OpenMode.WRITE, null);
  }

  private ResultCode writeFailure() {
    return catchThrowableOfType(StorageException.class, () -> file.write(0, FOUR)).code();
  }

  @Test
  void theHookSeesEveryOperationIncludingTheDefaultLocks() throws Exception {
    List<IoCall> calls = new ArrayList<>();
    vfs.hook(
        call -> {
          calls.add(call);
          return Verdict.PROCEED;
        });
    try (VfsFile log = volume.open("/g", FileKind.LOG, OpenMode.CREATE, null);
        DatabaseLock lock = volume.lock("/f", file)) {
      log.write(8, FOUR);
      log.read(0, MemorySegment.ofArray(new byte[1]));
      log.truncate(log.size());
      log.sync();
      log.moved();
      log.sharedMemory().orElseThrow().map(0, 8);
      lock.lock(LockLevel.SHARED);
      lock.reservedElsewhere();
    }
    volume.exists("/g");
    volume.delete("/g");
    volume.syncDirectory("/g");
    volume.createDirectory("/d");
    volume.deleteDirectory("/d");
    assertThat(calls).extracting(IoCall::operation).containsOnly(Operation.values());
    assertThat(calls).contains(new IoCall(Operation.WRITE, "/g", FileKind.LOG, 8, 4));
  }

  @Test
  void aSkippedSyncMakesNothingDurable() throws Exception {
    vfs.hook(call -> call.operation() == Operation.SYNC ? Verdict.SKIP : Verdict.PROCEED);
    file.write(0, FOUR);
    file.sync();
    assertThat(disk.crash(0).bytes("/f")).isEmpty();
    assertThat(disk.crash(1).bytes("/f")).hasSize(4);
  }

  @Test
  void aPlanFailsTheNthCallOnce() throws Exception {
    FaultPlan plan = FaultPlan.once(2);
    vfs.hook(plan);
    file.size();
    assertThat(plan.fired()).isFalse();
    assertThat(writeFailure()).isEqualTo(ResultCode.IOERR_WRITE);
    assertThat(file.size()).isZero();
    assertThat(plan.fired()).isTrue();
  }

  @Test
  void aFullDiskFailsEveryLaterWritePartWay() throws Exception {
    vfs.hook(FaultPlan.from(1).diskFull().partialWrites());
    assertThat(List.of(writeFailure(), writeFailure())).containsOnly(ResultCode.FULL);
    assertThat(file.size()).isEqualTo(2);
  }

  @Test
  void anErrorPassesThroughAndAFailedCloseStillCloses() {
    Error error = new OutOfMemoryError("injected");
    vfs.hook(FaultPlan.from(1).throwing(call -> error));
    assertThatThrownBy(file::close).isSameAs(error);
    disk.assertNothingOpen();
  }

  @Test
  void aFailureAfterOpeningLeavesTheFileButNoHandle() {
    vfs.hook(FaultPlan.once(1).afterTakingEffect());
    assertThatThrownBy(() -> volume.open("/g", FileKind.LOG, OpenMode.CREATE, null))
        .isInstanceOf(StorageException.class);
    assertThat(disk.paths()).contains("/g");
    assertThat(disk.openHandles()).extracting(SimulatedDisk.Handle::path).containsExactly("/f");
  }
}
