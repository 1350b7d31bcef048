package io.plinth.vfs.windows;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.tck.Mounts;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.Statement;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** The system's real locks, as stock SQLite in another process sees them. */
@Timeout(60)
class OtherProcessTest extends Fixture {
  private static Peer peer;
  private Volume volume;

  @BeforeAll
  static void startPeer() throws IOException {
    peer = new Peer();
  }

  @AfterAll
  static void stopPeer() {
    peer.close();
  }

  @BeforeEach
  void createDatabase() throws Exception {
    volume = Mounts.mount(new WindowsVfs());
    peer.ask("open " + db);
    assertThat(sql("create table t(x)")).isEqualTo("ok");
  }

  @AfterEach
  void closeDatabase() throws IOException {
    peer.ask("close");
  }

  private static String sql(String text) throws IOException {
    return peer.ask("sql " + text);
  }

  private static boolean held(long offset, String path) throws IOException {
    return peer.ask("held " + offset + " " + path).equals("true");
  }

  @Test
  void stockRespectsEachLevel() throws Exception {
    DatabaseLock lock = volume.lock(db, open(volume, db, OpenMode.WRITE));
    assertThat(lock.lock(LockLevel.SHARED)).isTrue();
    assertThat(sql("insert into t values(1)")).isEqualTo("busy");
    assertThat(lock.lock(LockLevel.RESERVED)).isTrue();
    assertThat(sql("begin immediate")).isEqualTo("busy");
    assertThat(sql("select count(*) from t")).isEqualTo("0");
    assertThat(lock.lock(LockLevel.EXCLUSIVE)).isTrue();
    assertThat(sql("select count(*) from t")).isEqualTo("busy");
    lock.unlock(LockLevel.SHARED);
    assertThat(sql("select count(*) from t")).isEqualTo("0");
    lock.unlock(LockLevel.NONE);
    assertThat(sql("insert into t values(1)")).isEqualTo("ok");
  }

  @Test
  void stocksLevelsAreRespected() throws Exception {
    DatabaseLock lock = volume.lock(db, open(volume, db, OpenMode.WRITE));
    sql("begin exclusive");
    assertThat(lock.lock(LockLevel.SHARED)).isFalse();
    sql("commit");
    sql("begin immediate");
    assertThat(lock.lock(LockLevel.SHARED) && lock.reservedElsewhere()).isTrue();
    assertThat(lock.lock(LockLevel.RESERVED) || lock.lock(LockLevel.EXCLUSIVE)).isFalse();
    sql("insert into t values(1)");
    assertThat(sql("commit")).as("the refused step kept the read lock").isEqualTo("busy");
  }

  @Test
  void stocksIndexIsSeenAndSharedEvenThroughAReadOnlyHandle() throws Exception {
    sql("pragma journal_mode=wal");
    sql("insert into t values(1)");
    VfsFile index = open(volume, shm, OpenMode.READ);
    assertThat(locks(index).probe(128)).isEqualTo(Hold.SHARED);
    assertThat(locks(index).probe(120)).isEqualTo(Hold.NONE);
    MemorySegment header = index.sharedMemory().orElseThrow().map(0, REGION);
    int frames = header.get(JAVA_INT, 16);
    sql("begin immediate");
    assertThat(locks(index).probe(120)).isEqualTo(Hold.EXCLUSIVE);
    sql("insert into t values(2)");
    sql("commit");
    assertThat(header.get(JAVA_INT, 16)).isEqualTo(frames + 1);
    assertThat(locks(open(volume, shm, OpenMode.WRITE)).tryLock(120, 1, Hold.EXCLUSIVE)).isTrue();
    assertThat(sql("insert into t values(3)")).isEqualTo("busy");
  }

  @Test
  void aLockOutlivesEveryOtherHandle() throws Exception {
    VfsFile reader = open(volume, db, OpenMode.READ);
    assertThat(locks(reader).tryLock(5000, 1, Hold.SHARED)).isTrue();
    VfsFile writer = open(Mounts.mount(new WindowsVfs()), db, OpenMode.WRITE);
    assertThat(locks(writer).tryLock(5000, 1, Hold.SHARED)).isTrue();
    assertThat(locks(writer).tryLock(5001, 1, Hold.EXCLUSIVE)).isTrue();
    writer.close();
    Path link = Files.createLink(folder.resolve("link.db"), Path.of(db));
    volume.open(link.toString(), FileKind.SUPER_JOURNAL, OpenMode.READ, null).close();
    assertThat(held(5000, db)).isTrue();
    assertThat(held(5001, db)).isFalse();
    reader.close();
    assertThat(held(5000, db)).isFalse();
  }

  @Test
  void aStormOfInterruptsDropsNoLock() throws Exception {
    VfsFile index = open(volume, shm, OpenMode.CREATE);
    assertThat(locks(index).tryLock(128, 1, Hold.SHARED)).isTrue();
    try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
      CompletableFuture<Thread> worker = new CompletableFuture<>();
      Future<Integer> work =
          threads.submit(
              () -> {
                worker.complete(Thread.currentThread());
                int rounds = 0;
                for (; rounds < 20; rounds += Thread.interrupted() ? 1 : 0) {
                  useEveryCall(index);
                }
                return rounds;
              });
      while (!work.isDone()) {
        worker.get().interrupt();
        LockSupport.parkNanos(10_000);
      }
      assertThat(work.get()).isEqualTo(20);
    }
    assertThat(held(128, shm)).isTrue();
  }

  private void useEveryCall(VfsFile index) throws StorageException {
    index.truncate(2 * REGION);
    index.write(4096, bytes(4096));
    index.read(4096, bytes(4096));
    index.sharedMemory().orElseThrow().map(0, REGION);
    assertThat(locks(index).tryLock(120, 1, Hold.EXCLUSIVE)).isTrue();
    locks(index).unlock(120, 1);
    assertThat(locks(index).probe(121)).isEqualTo(Hold.NONE);
    index.sync();
    volume.syncDirectory(shm);
  }

  @Test
  void aSecondCopyOfTheBundleIsRefusedUntilTheFirstLetsGo() throws Exception {
    // A second class loader differs from this only in having a table of its own.
    OpenFiles table = new OpenFiles(JdkFiles.SYSTEM, System::getProperties);
    Volume copy = Mounts.mount(new WindowsVfs(JdkFiles.SYSTEM, table, Backoff::sleep));
    VfsFile first = open(volume, db, OpenMode.WRITE);
    assertThat(locks(first).tryLock(5000, 1, Hold.EXCLUSIVE)).isTrue();
    assertFails(ResultCode.BUSY, "another copy", () -> open(copy, db, OpenMode.READ));
    assertThat(held(5000, db)).isTrue();
    first.close();
    assertThat(locks(open(copy, db, OpenMode.WRITE)).tryLock(5000, 1, Hold.EXCLUSIVE)).isTrue();
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void stockInThisJvmKeepsItsLocks() throws Exception {
    VfsFile idle = open(volume, db, OpenMode.WRITE);
    try (Connection stock = DriverManager.getConnection("jdbc:sqlite:" + db);
        Statement statement = stock.createStatement()) {
      statement.execute("begin immediate");
      idle.close();
      assertFails(ResultCode.BUSY, "jdbc:sqlite:", () -> open(volume, db, OpenMode.READ));
      assertThat(sql("begin immediate")).isEqualTo("busy");
    }
    open(volume, db, OpenMode.READ).close();
    assertThat(JdkFilesTest.descriptorsIn(folder)).isEmpty();
  }
}
