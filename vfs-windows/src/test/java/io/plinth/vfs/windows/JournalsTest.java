package io.plinth.vfs.windows;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.CheckpointMode;
import io.plinth.api.FileKind;
import io.plinth.api.Journal.Format;
import io.plinth.api.OpenMode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Session;
import java.io.Closeable;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The real runtime and journals over Windows' rules. Each runtime stands for a process. */
@Timeout(120)
class JournalsTest extends Fixture {
  private static final int PAGE = 512;
  private static final int PAGES = 20;
  private static final Duration WAIT = Duration.ofSeconds(30);

  private final WindowsRules rules = new WindowsRules();
  private final List<Plinth> processes = new CopyOnWriteArrayList<>();

  @BeforeEach
  void createDatabase() throws SQLException {
    try (Connection stock = DriverManager.getConnection("jdbc:sqlite:" + db);
        Statement statement = stock.createStatement()) {
      statement.execute("pragma page_size=" + PAGE);
      statement.execute("create table t as select zeroblob(" + PAGE * PAGES + ")");
    }
  }

  @AfterEach
  void noRuleWasBrokenAndNothingIsLeftOpen() throws StorageException {
    for (Plinth process : processes) {
      process.close();
    }
    assertThat(rules.broken).isEmpty();
    assertThat(rules.openFiles()).isEmpty();
  }

  private Plinth process(Vfs vfs) {
    Plinth plinth = Plinth.create(Map.of("plinth.jmx", "false")::get);
    processes.add(plinth);
    var _ = plinth.discover();
    var _ = plinth.register(vfs, 1);
    return plinth;
  }

  private Session connect(String path, String parameters) throws StorageException {
    return process(rules.process()).open(path + "?vfs=windows" + parameters);
  }

  private static void fill(Session session, int pages, int value) throws StorageException {
    session.lockForCommit(WAIT);
    for (int page = 2; page < 2 + pages; page++) {
      session.writePage(page, bytes(PAGE).fill((byte) value));
    }
  }

  private static void commit(Session session, int pages, int value) throws StorageException {
    session.beginWrite(WAIT);
    fill(session, pages, value);
    session.commit();
    session.end();
  }

  private static int peek(Session session, int page) throws StorageException {
    MemorySegment content = bytes(PAGE);
    session.readPage(page, content);
    return content.get(JAVA_BYTE, 0);
  }

  private static int value(Session session) throws StorageException {
    session.beginRead(WAIT);
    int value = peek(session, 2);
    assertThat(peek(session, PAGES)).isEqualTo(value);
    session.end();
    return value;
  }

  /** Copies the files as a killed process would leave them. */
  private String crash(String... suffixes) throws IOException {
    String image = folder.resolve("crashed.db").toString();
    for (String suffix : suffixes) {
      Files.copy(Path.of(db + suffix), Path.of(image + suffix));
    }
    return image;
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "TRUNCATE", "PERSIST"})
  void twoProcessesTakeTurnsWithARollbackJournal(RollbackMode mode) throws Exception {
    rules.keepDeletesPending(2);
    Session one = connect(db, "");
    Session other = connect(db, "");
    one.configure(Settings.DEFAULT.withRollbackMode(mode));
    for (int turn = 1; turn < 9; turn += 2) {
      rules.scan(db + "-journal", 2);
      commit(one, PAGES, turn);
      assertThat(value(other)).isEqualTo(turn);
      // This one deletes the journal that the first may have kept.
      commit(other, PAGES, turn + 1);
      one.beginWrite(WAIT);
      fill(one, PAGES, 99);
      one.rollback();
      one.end();
      assertThat(value(one)).isEqualTo(turn + 1);
    }
    assertThat(rules.sleeps).isNotEmpty();
  }

  @Test
  void aHotJournalIsPlayedBackAndRemoved() throws Exception {
    Session writer = connect(db, "");
    commit(writer, PAGES, 1);
    rules.beforeDelete(() -> crash("", "-journal"));
    commit(writer, PAGES, 2);
    String image = folder.resolve("crashed.db").toString();
    assertThat(Files.readAllBytes(Path.of(image))[PAGE]).isEqualTo((byte) 2);
    assertThat(value(connect(image, ""))).isEqualTo(1);
    assertThat(Path.of(image + "-journal")).doesNotExist();
  }

  @Test
  void aCommitOverTwoFilesRemovesItsSuperJournal() throws Exception {
    Plinth plinth = process(rules.process());
    List<Session> both =
        List.of(plinth.open(crash("") + "?vfs=windows"), plinth.open(db + "?vfs=windows"));
    for (Session session : both) {
      session.beginWrite(WAIT);
      fill(session, PAGES, 7);
    }
    Session.commit(both);
    for (Session session : both) {
      assertThat(value(session)).isEqualTo(7);
    }
    assertThat(folder.toFile().list()).containsExactlyInAnyOrder("a.db", "crashed.db");
  }

  @ParameterizedTest
  @EnumSource(names = "NOOP", mode = EnumSource.Mode.EXCLUDE)
  void aLogIsCheckpointedAndRemovedByTheLastProcess(CheckpointMode mode) throws Exception {
    Session one = connect(db, "&journal=wal");
    Session other = connect(db, "");
    for (int turn = 1; turn <= 4; turn++) {
      commit(turn % 2 == 0 ? one : other, PAGES, turn);
      var _ = one.checkpoint(mode, WAIT);
      assertThat(Files.readAllBytes(Path.of(db))[PAGE]).isEqualTo((byte) turn);
    }
    commit(one, PAGES, 5);
    one.close();
    assertThat(rules.isMapped(shm)).isTrue();
    assertThat(value(other)).isEqualTo(5);
    other.close();
    assertThat(folder.toFile().list()).containsExactly("a.db");
    assertThat(Files.readAllBytes(Path.of(db))[PAGE]).isEqualTo((byte) 5);
  }

  @Test
  void anIndexGrowsWhileOthersMapItAndIsRebuiltAfterACrash() throws Exception {
    Session writer = connect(db, "&journal=wal");
    writer.configure(Settings.DEFAULT.withAutoCheckpoint(0));
    commit(writer, PAGES, 1);
    Session reader = connect(db, "");
    reader.beginRead(WAIT);
    commit(writer, 4200, 2);
    assertThat(Files.size(Path.of(shm))).isEqualTo(2 * REGION);
    assertThat(peek(reader, 2)).isEqualTo(1);
    reader.end();
    assertThat(value(reader)).isEqualTo(2);
    assertThat(value(connect(crash("", "-wal", "-shm"), ""))).isEqualTo(2);
  }

  /** Stock takes an exclusive lock on the dead-man byte to mean that the index is being emptied. */
  @Test
  void anOldIndexIsNotTrustedWhenStockOpensItAtTheSameMoment() throws Exception {
    Session writer = connect(db, "&journal=wal");
    commit(writer, PAGES, 1);
    crash("-shm");
    commit(writer, PAGES, 2);
    String image = crash("", "-wal");
    try (Descriptor stock = rules.open(image + "-shm", FileKind.INDEX, OpenMode.WRITE, null)) {
      List<Closeable> joined = new ArrayList<>();
      rules.afterUnlock(128, () -> joined.add(stock.tryLock(128, 1, true)));
      try (Session session = connect(image, "")) {
        assertThat(value(session)).isEqualTo(2);
        joined.getFirst().close();
        stock.close();
      }
    }
  }

  @Test
  void aKeptJournalThatStockHasOpenStaysAfterAChangeOfMode() throws Exception {
    Session session = connect(db, "");
    session.configure(Settings.DEFAULT.withRollbackMode(RollbackMode.PERSIST));
    commit(session, PAGES, 1);
    try (Descriptor _ = rules.open(db + "-journal", FileKind.JOURNAL, OpenMode.WRITE, null)) {
      session.configure(Settings.DEFAULT.withRollbackMode(RollbackMode.MEMORY));
      assertThat(value(session)).isEqualTo(1);
    }
    assertThat(rules.broken).isNotEmpty().allMatch(rule -> rule.startsWith("deleted while open"));
    rules.broken.clear();
  }

  @Test
  void aFileIsConvertedBothWays() throws Exception {
    rules.keepDeletesPending(2);
    Session session = connect(db, "");
    for (int turn = 1; turn <= 4; turn++) {
      session.convert(turn % 2 == 0 ? Format.ROLLBACK : Format.WAL, WAIT);
      commit(session, PAGES, turn);
      assertThat(value(session)).isEqualTo(turn);
    }
    assertThat(folder.toFile().list()).containsExactly("a.db");
  }

  @ParameterizedTest
  @ValueSource(strings = {"rollback", "wal"})
  void processesThatComeAndGoLoseNoCommit(String journal) throws Exception {
    int rounds = Boolean.getBoolean("plinth.soak") ? 500 : 15;
    try (Session first = connect(db, "&journal=" + journal)) {
      commit(first, PAGES, 0);
    }
    Callable<Boolean> work =
        () -> {
          Plinth plinth = process(rules.process(Backoff::sleep));
          for (int round = 0; round < rounds; round++) {
            try (Session session = plinth.open(db + "?vfs=windows")) {
              value(session);
              session.beginWrite(WAIT);
              fill(session, PAGES, peek(session, 2) + 1);
              session.commit();
              session.end();
            }
          }
          return true;
        };
    try (ExecutorService threads = Executors.newFixedThreadPool(3)) {
      for (Future<Boolean> result : threads.invokeAll(List.of(work, work, work))) {
        result.get();
      }
    }
    assertThat(value(connect(db, ""))).isEqualTo((byte) (3 * rounds));
  }
}
