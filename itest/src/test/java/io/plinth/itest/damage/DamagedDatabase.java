package io.plinth.itest.damage;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.CheckpointMode;
import io.plinth.api.FileKind;
import io.plinth.api.Journal;
import io.plinth.api.OpenMode;
import io.plinth.api.RangeLocks.Hold;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Session;
import io.plinth.tck.SimulatedDisk;
import java.lang.foreign.MemorySegment;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.stream.Stream;

/** Uses a damaged database on a simulated disk, and fails unless it is recovered or refused. */
final class DamagedDatabase {
  private static final List<Journal> JOURNALS =
      ServiceLoader.load(Journal.class).stream().map(ServiceLoader.Provider::get).toList();
  private static final byte[] PRECIOUS = "not part of the database".getBytes(UTF_8);
  private static final List<String> BYSTANDERS = List.of("/d/b.db", "/d/a.db-mj123456788", "/d/a");
  private static final long MOST_ALLOCATED = 64 << 20;
  private static final int DEAD_MAN_BYTE = 128;

  final SimulatedDisk disk = new SimulatedDisk("unix");

  /** Work on a runtime. */
  interface Use {
    void run(Plinth runtime) throws StorageException;
  }

  DamagedDatabase(Map<String, byte[]> files) {
    files.forEach((suffix, bytes) -> disk.put(Sample.PATH + suffix, bytes));
    BYSTANDERS.forEach(path -> disk.put(path, PRECIOUS));
  }

  /** Inspects, reads, writes and converts. Returns the refusal of the last, if there was one. */
  static Optional<StorageException> exercise(Damage damage) throws StorageException {
    DamagedDatabase database = new DamagedDatabase(damage.files());
    Optional<StorageException> refusal;
    try (VfsFile _ = damage.sample() == Sample.LIVE_INDEX ? database.holdIndex() : null) {
      List<Use> uses =
          List.of(
              runtime -> assertThat(runtime.inspect(Sample.PATH).path()).isEqualTo(Sample.PATH),
              runtime -> read(runtime, "?mode=ro"),
              runtime -> read(runtime, "?nolock=0"),
              DamagedDatabase::write);
      refusal = Optional.empty();
      for (Use use : uses) {
        refusal = database.attempt(use);
        refusal.ifPresent(e -> assertThat(e).hasMessageContaining(Sample.PATH));
      }
    }
    database.disk.assertNothingOpen();
    assertThat(database.disk.paths()).contains(Sample.PATH);
    BYSTANDERS.forEach(path -> assertThat(database.disk.bytes(path)).as(path).isEqualTo(PRECIOUS));
    return refusal;
  }

  private VfsFile holdIndex() throws StorageException {
    VfsFile index = disk.volume().open(Sample.PATH + "-shm", FileKind.INDEX, OpenMode.WRITE, null);
    assertThat(index.locks().orElseThrow().tryLock(DEAD_MAN_BYTE, 1, Hold.SHARED)).isTrue();
    return index;
  }

  /** Returns the refusal, if there is one. It must be deliberate, and the work must be modest. */
  Optional<StorageException> attempt(Use use) {
    long before = allocated();
    long classes = loadedClasses();
    StorageException refusal = null;
    try (Plinth runtime =
        Plinth.create(Map.of("plinth.jmx", "false", "plinth.swap.grace", "0")::get)) {
      runtime.register(disk, 0);
      JOURNALS.forEach(journal -> runtime.register(journal, 0));
      use.run(runtime);
    } catch (StorageException e) {
      requireDeliberate(e, e);
      refusal = e;
    }
    if (loadedClasses() == classes) { // The fuzzer allocates much as it instruments a class.
      assertThat(allocated() - before).as("bytes allocated").isLessThan(MOST_ALLOCATED);
    }
    return Optional.ofNullable(refusal);
  }

  private static long loadedClasses() {
    return ManagementFactory.getClassLoadingMXBean().getTotalLoadedClassCount();
  }

  private static long allocated() {
    return ((com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean())
        .getCurrentThreadAllocatedBytes();
  }

  private static void requireDeliberate(Throwable each, StorageException refusal) {
    if (each instanceof RuntimeException || each instanceof Error) {
      throw new AssertionError("an accident, not a refusal: " + refusal.getMessage(), each);
    }
    Stream.concat(Stream.ofNullable(each.getCause()), Stream.of(each.getSuppressed()))
        .forEach(next -> requireDeliberate(next, refusal));
  }

  static void read(Plinth runtime, String parameters) throws StorageException {
    try (Session session = runtime.open(Sample.PATH + parameters)) {
      session.beginRead(Duration.ZERO);
      MemorySegment page = MemorySegment.ofArray(new byte[session.pageSize()]);
      long pages = session.size() / page.byteSize();
      for (long number = 1; number <= Math.min(pages, 20); number++) {
        session.readPage(number, page);
      }
      session.readPage(Math.max(1, pages), page);
    }
  }

  private static void write(Plinth runtime) throws StorageException {
    try (Session session = runtime.open(Sample.PATH)) {
      session.beginWrite(Duration.ZERO);
      if (session.size() > 0) {
        session.writePage(2, MemorySegment.ofArray(new byte[session.pageSize()]).fill((byte) 7));
        session.commit();
      }
      session.end();
      var _ = session.checkpoint(CheckpointMode.TRUNCATE, Duration.ZERO);
      boolean wal = session.format() == Journal.Format.WAL;
      session.convert(wal ? Journal.Format.ROLLBACK : Journal.Format.WAL, Duration.ZERO);
    }
  }
}
