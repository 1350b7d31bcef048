package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.DatabaseLock;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.Mounts;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WindowsRulesTest extends Fixture {
  private final WindowsRules rules = new WindowsRules();
  private Volume one;
  private Volume other;

  @BeforeEach
  void mount() throws StorageException {
    one = Mounts.mount(rules.process());
    other = Mounts.mount(rules.process());
  }

  @Test
  void aBriefSharingViolationIsWaitedOut() throws Exception {
    rules.scan(db, 3);
    open(one, db, OpenMode.CREATE).close();
    rules.scan(db, 2);
    one.delete(db);
    assertThat(Path.of(db)).doesNotExist();
    assertThat(rules.sleeps).containsExactly(25, 50, 75, 25, 50);
  }

  @Test
  void aLastingSharingViolationFailsAfterABoundedWait() {
    rules.scan(db, 1000);
    assertFails(ResultCode.CANTOPEN, "another process", () -> open(one, db, OpenMode.CREATE));
    assertThat(rules.sleeps.stream().mapToInt(i -> i).sum()).isEqualTo(1375);
    assertFails(ResultCode.IOERR_DELETE, db, () -> one.delete(db));
  }

  @Test
  void aPendingDeleteDelaysTheNextOpen() throws Exception {
    String journal = db + "-journal";
    rules.keepDeletesPending(4);
    open(one, journal, OpenMode.CREATE).close();
    one.delete(journal);
    open(one, journal, OpenMode.CREATE).close();
    one.delete(journal);
    assertThat(other.exists(journal)).isFalse();
    assertThat(rules.sleeps).hasSize(8);
  }

  @Test
  void aDeleteThatStaysPendingIsNeitherAbsenceNorAReadOnlyFile() throws Exception {
    rules.keepDeletesPending(1000);
    open(one, db, OpenMode.CREATE).close();
    one.delete(db);
    assertFails(ResultCode.IOERR_ACCESS, db, () -> one.exists(db));
    assertFails(ResultCode.CANTOPEN, db, () -> open(one, db, OpenMode.CREATE));
  }

  @Test
  void anOpenFileCannotBeDeletedNorAMappedOneCutUntilItIsClosed() throws Exception {
    VfsFile index = open(one, shm, OpenMode.CREATE);
    index.truncate(REGION);
    index.sharedMemory().orElseThrow().map(0, REGION);
    VfsFile sibling = open(one, shm, OpenMode.WRITE);
    assertFails(ResultCode.IOERR_TRUNCATE, shm, () -> sibling.truncate(0));
    index.close();
    sibling.truncate(0);
    assertFails(ResultCode.IOERR_DELETE, shm, () -> other.delete(shm));
    sibling.close();
    other.delete(shm);
    assertThat(rules.openFiles()).isEmpty();
  }

  @Test
  void aDatabaseThatAnotherProcessHasMappedKeepsItsLengthAsInStock() throws Exception {
    VfsFile mapped = open(other, db, OpenMode.CREATE);
    mapped.truncate(2 * REGION);
    mapped.sharedMemory().orElseThrow().map(0, REGION);
    VfsFile file = open(one, db, OpenMode.WRITE);
    file.truncate(REGION);
    assertThat(file.size()).isEqualTo(2 * REGION);
    assertFails(ResultCode.IOERR_TRUNCATE, db, () -> file.truncate(0));
    rules.fail("shrink", new IOException("Datenfehler (CRC-Prüfung)"));
    assertFails(ResultCode.IOERR_TRUNCATE, "Datenfehler", () -> file.truncate(REGION));
  }

  @Test
  void lockedBytesCannotBeTouchedButTheirNeighboursCan() throws Exception {
    assertThat(locks(open(one, shm, OpenMode.CREATE)).tryLock(120, 1, Hold.EXCLUSIVE)).isTrue();
    VfsFile file = open(other, shm, OpenMode.WRITE);
    file.write(0, bytes(120));
    file.write(121, bytes(100));
    assertThat(rules.broken).isEmpty();
    assertFails(ResultCode.IOERR_READ, "locked", () -> file.read(0, bytes(121)));
    assertFails(ResultCode.IOERR_WRITE, "locked", () -> file.write(120, bytes(1)));
  }

  @Test
  void theLockLadderNeverConvertsALock() throws Exception {
    DatabaseLock writer = one.lock(db, open(one, db, OpenMode.CREATE));
    DatabaseLock reader = other.lock(db, open(other, db, OpenMode.READ));
    assertThat(reader.lock(LockLevel.SHARED) && writer.lock(LockLevel.SHARED)).isTrue();
    assertThat(writer.lock(LockLevel.RESERVED) && reader.reservedElsewhere()).isTrue();
    assertThat(writer.lock(LockLevel.EXCLUSIVE)).isFalse();
    reader.unlock(LockLevel.NONE);
    assertThat(reader.lock(LockLevel.SHARED)).isFalse();
    assertThat(writer.lock(LockLevel.EXCLUSIVE)).isTrue();
    writer.unlock(LockLevel.SHARED);
    assertThat(reader.lock(LockLevel.SHARED)).isTrue();
    closeFiles();
    assertThat(rules.broken).isEmpty();
  }

  @Test
  void lookingForAWriterNeverLooksLikeOne() throws Exception {
    DatabaseLock lock = one.lock(db, open(one, db, OpenMode.CREATE));
    assertThat(lock.lock(LockLevel.SHARED)).isTrue();
    assertThat(lock.reservedElsewhere()).isFalse();
    assertThat(rules.exclusiveLocks).isEmpty();
  }

  @Test
  void handlesInOneProcessShareOneSystemHandle() throws Exception {
    for (int i = 0; i < 3; i++) {
      assertThat(locks(open(one, db, OpenMode.CREATE)).tryLock(5, 1, Hold.SHARED)).isTrue();
    }
    assertThat(rules.openFiles()).containsExactly(db);
    assertThat(rules.broken).isEmpty();
  }

  @Test
  void aProbeWithoutWritePermissionSaysWhatItCannotTell() throws Exception {
    RangeLocks holder = locks(open(one, shm, OpenMode.CREATE));
    RangeLocks reader = locks(open(other, shm, OpenMode.READ));
    rules.fail("open", new AccessDeniedException(shm));
    assertFails(ResultCode.CANTOPEN, "needs write permission", () -> reader.probe(128));
    assertThat(rules.sharedLocks).as("locks that would look like a user of the index").isEmpty();
    assertThat(holder.tryLock(120, 1, Hold.EXCLUSIVE)).isTrue();
    rules.fail("open", new AccessDeniedException(shm));
    assertThat(reader.probe(120)).isEqualTo(Hold.EXCLUSIVE);
  }

  @Test
  void aDatabaseThatAnotherProgramKeepsWritersFromCanStillBeRead() throws Exception {
    open(one, db, OpenMode.CREATE).close();
    rules.scan(db, 11);
    assertFails(ResultCode.READONLY, "another process", () -> open(one, db, OpenMode.WRITE));
    assertThat(open(one, db, OpenMode.READ).size()).isZero();
  }

  /** A hard link stands in for a drive that makes a file's number from its name. */
  @Test
  void namesakesWithOneNumberInDifferentFoldersAreNotMerged() throws Exception {
    Files.createFile(Path.of(db));
    Path namesake = Files.createDirectory(folder.resolve("other")).resolve("a.db");
    Files.createLink(namesake, Path.of(db));
    JdkFiles windows = new JdkFiles(true);
    assertThat(windows.areAliases(db, namesake.toString())).isFalse();
    Path mapped = Files.createSymbolicLink(folder.resolve("mapped"), folder);
    assertThat(windows.areAliases(db, mapped.resolve("a.db").toString())).isTrue();
  }

  /** A hard link stands in for a drive letter that is mapped to a share. */
  @Test
  void twoRoutesToOneFileShareOneSystemHandle() throws Exception {
    Files.createFile(Path.of(db));
    Path mapped = Files.createDirectory(folder.resolve("mapped")).resolve("a.db");
    Files.createLink(mapped, Path.of(db));
    assertThat(locks(open(one, db, OpenMode.READ)).tryLock(5, 1, Hold.SHARED)).isTrue();
    VfsFile second = open(one, mapped.toString(), OpenMode.WRITE);
    assertThat(locks(second).tryLock(5, 1, Hold.EXCLUSIVE)).isFalse();
    assertThat(locks(second).tryLock(5, 1, Hold.SHARED)).isTrue();
    assertThat(second.moved()).isFalse();

    Path namesake = Files.createDirectory(folder.resolve("other")).resolve("a.db");
    Files.createFile(namesake);
    assertThat(locks(open(one, namesake.toString(), OpenMode.WRITE)).tryLock(5, 1, Hold.EXCLUSIVE))
        .isTrue();
  }

  @ParameterizedTest
  @CsvSource({
    "No space left on device, FULL",
    "Disk quota exceeded, FULL",
    "There is not enough space on the disk, FULL",
    "Input/output error, IOERR_WRITE"
  })
  void aFailedWriteIsFullOnlyIfSpaceOrQuotaRanOut(String reason, ResultCode code) throws Exception {
    VfsFile file = open(one, db, OpenMode.CREATE);
    rules.fail("write", new IOException(reason));
    assertFails(code, db + ": " + reason, () -> file.write(0, bytes(1)));
  }

  @ParameterizedTest
  @CsvSource({
    "No locks available, does not lock",
    "Operation not supported, does not lock",
    "Incorrect function, does not lock",
    "Input/output error, a.db: Input/output error"
  })
  void aFailedLockIsExplainedAndLeavesNothingHeld(String reason, String words) throws Exception {
    RangeLocks locks = locks(open(one, db, OpenMode.CREATE));
    rules.fail("lock", new IOException(reason));
    assertFails(ResultCode.IOERR_LOCK, words, () -> locks.tryLock(0, 1, Hold.SHARED));
    assertThat(locks.tryLock(0, 1, Hold.EXCLUSIVE)).isTrue();
  }

  @Test
  void aFailedUnlockCanBeRepeated() throws Exception {
    RangeLocks locks = locks(open(one, db, OpenMode.CREATE));
    RangeLocks watcher = locks(open(other, db, OpenMode.WRITE));
    assertThat(locks.tryLock(0, 1, Hold.EXCLUSIVE)).isTrue();
    rules.fail("unlock", new IOException("Input/output error"));
    assertFails(ResultCode.IOERR_UNLOCK, db, () -> locks.unlock(0, 1));
    locks.unlock(0, 1);
    assertThat(watcher.probe(0)).isEqualTo(Hold.NONE);
  }

  @Test
  void aCloseThatFailsStillReleasesTheFile() throws Exception {
    VfsFile file = open(one, db, OpenMode.CREATE);
    assertThat(locks(file).tryLock(0, 1, Hold.EXCLUSIVE)).isTrue();
    rules.fail("unlock", new IOException("Input/output error"));
    assertFails(ResultCode.IOERR_CLOSE, db, file::close);
    assertThat(rules.openFiles()).isEmpty();
  }

  @Test
  void aFailedSyncIsNotRetriedAndEveryHandleHearsOfIt() throws Exception {
    VfsFile first = open(one, db, OpenMode.CREATE);
    VfsFile second = open(one, db, OpenMode.WRITE);
    rules.fail("sync", new IOException("locked by another process"));
    assertFails(ResultCode.IOERR_FSYNC, db, first::sync);
    assertFails(ResultCode.IOERR_FSYNC, db, second::sync);
    first.sync();
    assertThat(rules.sleeps).isEmpty();
  }

  @Test
  void aFolderThatCannotSyncIsToleratedButAFailedSyncIsNot() throws Exception {
    rules.fail("syncDirectory", new IOException("Invalid argument"));
    one.syncDirectory(db);
    rules.fail("syncDirectory", new IOException("Input/output error"));
    assertFails(ResultCode.IOERR_DIR_FSYNC, db, () -> one.syncDirectory(db));
  }

  @Test
  void onlyAWriterThatLacksPermissionIsToldReadOnly() throws Exception {
    open(one, db, OpenMode.CREATE).close();
    Properties claims = new Properties();
    // Denials are retried on Windows, so the fault must come back after each sleep.
    Volume denied =
        Mounts.mount(
            new WindowsVfs(
                rules,
                new OpenFiles(rules, () -> claims),
                _ -> rules.fail("open", new AccessDeniedException(db))));
    rules.fail("open", new FileSystemException(db, null, "busy"));
    assertFails(ResultCode.READONLY, "permission denied", () -> open(denied, db, OpenMode.WRITE));
    rules.fail("open", new AccessDeniedException(db));
    assertFails(ResultCode.CANTOPEN, "permission denied", () -> open(denied, db, OpenMode.READ));
    rules.fail("open", new IOException("Read-only file system"));
    assertFails(ResultCode.READONLY, "Read-only", () -> open(one, db, OpenMode.CREATE));
  }

  @Test
  void aBackoffKeepsTheInterruptStatus() {
    Thread.currentThread().interrupt();
    Backoff.sleep(1);
    assertThat(Thread.interrupted()).isTrue();
  }
}
