package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Both sides have one WAL database open. */
class SharedLogIT extends PeerTests {
  private static final String WAL = "journal_mode=wal&synchronous=off";
  private static final String READ = "select n from t";
  private static final String BUMP = "update t set n=n+1";
  private static final int FRAME = 24 + 4096;

  @BeforeEach
  void create() {
    stock().run(file, WAL, "create table t(n); insert into t values(0)");
  }

  @ParameterizedTest
  @CsvSource({"PLINTH,STOCK", "STOCK,PLINTH", "PLINTH,PLINTH"})
  void aPinnedReaderKeepsItsSnapshotThroughTenThousandCommits(Engine reading, Engine writing)
      throws IOException {
    Client writer = side(writing).open(file, WAL + "&busy_timeout=50");
    writer.run("create table late(n); insert into late values(0)");
    Client reader = side(reading).open(file, WAL).run("begin;" + READ);
    writer.repeat(10_000, "update late set n=n+1");
    assertThat(writer.ask("pragma wal_checkpoint(truncate)")).startsWith("1|");
    // This table is not in the reader's cache.
    assertThat(reader.ask("select n from late")).isEqualTo("0");
    reader.run("commit");
    writer.run("pragma busy_timeout=30000");
    assertThat(writer.ask("pragma wal_checkpoint(truncate)")).isEqualTo("0|0|0");
    assertThat(beside("-wal")).isEmptyFile();
    assertThat(reader.ask("select n from late")).isEqualTo("10000");
  }

  @ParameterizedTest
  @EnumSource
  void theLogStaysNearTheAutocheckpointSizeBesideIdleConnections(Engine writing) throws Exception {
    Client writer = side(writing).open(file, WAL).run("pragma wal_autocheckpoint=200;" + BUMP);
    plinth.open(file, WAL).run(READ);
    stock().open(file, WAL).run(READ);
    process(Engine.PLINTH, 0).open(file, WAL).run(READ);
    // An idle connection may take a few milliseconds to let go, and a stock writer doesn't wait.
    awaitFreeReadMarks();
    writer.repeat(4000, BUMP);
    assertThat(Files.size(beside("-wal")) / FRAME).isBetween(200L, 450L);
  }

  private void awaitFreeReadMarks() throws Exception {
    String inode = ":" + Files.getAttribute(beside("-shm"), "unix:ino") + " ";
    await(
        "idle connections to give up their read marks",
        () ->
            Files.readAllLines(Path.of("/proc/locks")).stream()
                .noneMatch(lock -> lock.matches(".*" + inode + "12[3-7] .*")));
  }

  @ParameterizedTest
  @ValueSource(strings = {"unix", "windows"})
  void anIdleConnectionDoesNotBlockStocksTruncate(String vfs) {
    Client theirs = stock().open(file, WAL + "&busy_timeout=30000");
    Client ours = plinth.open(file, WAL + "&vfs=" + vfs);
    for (int i = 1; i <= 6; i++) {
      (i % 2 == 0 ? ours : theirs).run(BUMP);
      assertThat(ours.repeat(50, READ).number(READ)).isEqualTo(i);
      assertThat(theirs.ask("pragma wal_checkpoint(truncate)")).isEqualTo("0|0|0");
      assertThat(beside("-wal")).isEmptyFile();
    }
  }

  @ParameterizedTest
  @EnumSource
  void aWriteFromAStaleSnapshotIsRefused(Engine stale) {
    Client late = side(stale).open(file, WAL).run("begin;" + READ);
    Client early = opposite(stale).open(file, WAL).run("begin immediate;" + BUMP);
    assertThat(late.ask(BUMP)).isEqualTo(BUSY);
    early.run("commit");
    assertThat(late.ask(BUMP)).isEqualTo("SQLITE_BUSY_SNAPSHOT");
    assertThat(late.ask(READ)).isEqualTo("0");
    late.run("rollback;" + BUMP);
    assertThat(early.ask(READ)).isEqualTo("2");
  }

  @ParameterizedTest
  @EnumSource
  void eachSideSeesTheOthersChangesOfSchemaAndSize(Engine changing) {
    Client changer = side(changing).open(file, WAL);
    Client watcher = opposite(changing).open(file, WAL).run(READ);
    for (String change :
        List.of(
            "create table u as select i, zeroblob(900) from " + upTo(20_000),
            "pragma wal_checkpoint(passive)",
            "delete from u where i>100",
            "vacuum",
            "pragma user_version=7",
            "drop table u")) {
      changer.run(change);
      for (String pragma :
          List.of(
              "page_count", "freelist_count", "schema_version", "user_version", "quick_check")) {
        assertThat(watcher.ask("pragma " + pragma))
            .as("%s after %s", pragma, change)
            .isEqualTo(changer.ask("pragma " + pragma));
      }
    }
  }

  private List<String> checkpoints(Peer checkpointing) {
    List<String> answers = new ArrayList<>();
    try (Client checkpointer = checkpointing.open(file, WAL).run(READ);
        Client reader = stock().open(file, WAL);
        Client writer = process(Engine.STOCK, 2).open(file, WAL)) {
      for (Runnable step :
          List.<Runnable>of(
              () -> writer.run(BUMP).run("begin immediate"),
              () -> {
                writer.run(BUMP).run("commit");
                reader.run("begin;" + READ);
              },
              () -> writer.run(BUMP),
              () -> reader.run("commit"))) {
        step.run();
        for (String mode : List.of("passive", "full", "restart", "truncate")) {
          answers.add(mode + " " + checkpointer.ask("pragma wal_checkpoint(" + mode + ")"));
        }
      }
    }
    return answers;
  }

  @Test
  void checkpointsBesideAReaderOrAWriterAnswerAsStocksDo() {
    assertThat(checkpoints(plinth)).isEqualTo(checkpoints(side(Engine.STOCK)));
  }

  @ParameterizedTest
  @EnumSource
  void onlyTheLastToCloseRemovesTheSideFiles(Engine last) throws IOException {
    Client staying = side(last).open(file, WAL).run(READ);
    opposite(last).run(file, WAL, BUMP);
    assertThat(filesIn(folder)).containsExactly("a.db", "a.db-shm", "a.db-wal");
    staying.close();
    assertThat(filesIn(folder)).containsExactly("a.db");
    assertThat(stock().ask(file, "immutable=1", READ)).isEqualTo("1");
  }

  private List<String> conversions(Peer converting, Peer watching) throws IOException {
    List<String> seen = new ArrayList<>();
    stock().run(file, "journal_mode=delete", "update t set n=0");
    try (Client converter = converting.open(file, "").run(READ);
        Client watcher = watching.open(file, "").run("begin;" + READ)) {
      seen.add(converter.ask("pragma journal_mode=wal"));
      watcher.run("commit");
      seen.add(converter.ask("pragma journal_mode=wal"));
      seen.add(watcher.run(BUMP).ask("pragma journal_mode"));
      seen.add(converter.run(BUMP).ask(READ) + watcher.ask(READ) + filesIn(folder));
      seen.add(converter.ask("pragma journal_mode=delete"));
      watcher.close();
      // This one is open through the way back, and has not yet read.
      try (Client newcomer = watching.open(file, "")) {
        seen.add(converter.ask("pragma journal_mode=delete"));
        seen.add(newcomer.run(BUMP).ask("pragma journal_mode"));
        seen.add(converter.run(BUMP).ask(READ) + newcomer.ask(READ) + filesIn(folder));
        seen.add(newcomer.ask("pragma journal_mode=wal"));
        seen.add(converter.run(BUMP).ask("pragma journal_mode") + newcomer.ask(READ));
      }
    }
    return seen;
  }

  @Test
  void openConnectionsNoticeAConversionWhicheverSideMakesIt() throws IOException {
    List<String> expected = conversions(stock(), side(Engine.STOCK));
    assertThat(expected).containsSubsequence(BUSY, "wal", "wal", BUSY, "delete", "delete", "wal5");
    assertThat(conversions(plinth, stock())).isEqualTo(expected);
    assertThat(conversions(stock(), plinth)).isEqualTo(expected);
  }

  @ParameterizedTest
  @EnumSource
  void anIdleConnectionNoticesARoundTripThroughWal(Engine idle) {
    Client sleeper = side(idle).open(file, "journal_mode=delete").run(READ);
    opposite(idle).run(file, "", "pragma journal_mode=wal;" + BUMP + ";pragma journal_mode=delete");
    assertThat(sleeper.ask(READ)).isEqualTo("1");
    assertThat(sleeper.ask("pragma journal_mode")).isEqualTo("delete");
  }
}
