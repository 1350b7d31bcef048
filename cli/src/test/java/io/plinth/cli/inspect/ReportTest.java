package io.plinth.cli.inspect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import io.plinth.cli.Stock;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/**
 * {@code InspectIT} tests how locks are reported. That needs a second process, because closing a
 * file in this one would drop stock SQLite's locks on it.
 */
class ReportTest {
  @TempDir Path folder;

  @Test
  void headerFactsAreStocks() throws Exception {
    Path file = folder.resolve("a.db");
    Stock.open(
            file,
            """
            pragma page_size=65536; pragma encoding='utf-16be'; pragma auto_vacuum=incremental;
            pragma user_version=-7; pragma application_id=9;
            create table t as select zeroblob(200000); delete from t;
            """)
        .close();
    Report report = inspect("a.db");
    assertThat(report.warnings).isEmpty();
    for (String name :
        List.of("page_size", "encoding", "user_version", "application_id", "schema_version")) {
      assertThat(report.header.get(name)).hasToString(Stock.value(file, "pragma " + name));
    }
    assertThat(report.header.get("pages")).hasToString(Stock.value(file, "pragma page_count"));
    assertThat(report.header.get("free_pages"))
        .hasToString(Stock.value(file, "pragma freelist_count"));
    assertThat(report.header.get("written_by"))
        .isEqualTo(Stock.value(file, "select sqlite_version()"));
    assertThat(report.header).containsEntry("auto_vacuum", "incremental");
  }

  @Test
  void aLogLeftByACrashIsCountedAndNotTouched() throws Exception {
    crash("pragma journal_mode=wal; create table t(a); insert into t values(1)", "-wal");
    Report report = inspect("crashed.db?journal=rollback");
    assertThat(report.fact("frames_not_checkpointed")).isEqualTo(3);
    assertThat(report.warnings).singleElement().asString().contains("3 committed", "would lose");
  }

  @Test
  void aJournalLeftByACrashIsHotUnlessADotfileIsHeld() throws Exception {
    crash(Stock.SPILL, "-journal");
    Report report = inspect("crashed.db");
    assertThat(report.hotJournal()).isTrue();
    assertThat(report.warnings).singleElement().asString().contains("crashed.db-journal is hot");
    Files.createDirectory(folder.resolve("crashed.db.lock"));
    report = inspect("crashed.db");
    assertThat(report.hotJournal()).isFalse();
    assertThat(report.locks)
        .extracting(HeldLock::name, HeldLock::pid)
        .contains(tuple("dotfile", -1L));
  }

  @Test
  void whatIsNoDatabaseIsExplained() throws Exception {
    Files.writeString(folder.resolve("Notes.db"), "text ".repeat(99));
    assertThat(inspect("Notes.db").warnings.getFirst()).contains("no SQLite header");
    assertThat(inspect("notes.db?journal=wal").warnings.getFirst())
        .contains("mean Notes.db, in the same folder?");
    assertThat(inspect("gone/a.db").warnings).anyMatch(it -> it.contains("gone does not exist"));
    assertThatThrownBy(() -> inspect(".")).hasMessageEndingWith("it is a folder");
    assertThatThrownBy(() -> inspect("notes.db?vfs=unx")).hasMessageContaining("unx");
    assertThatThrownBy(() -> inspect("notes.db?lock=nil")).hasMessageContaining("nil");
  }

  @Test
  void aDatabaseCutShortIsNoticed() throws Exception {
    Path file = folder.resolve("a.db");
    Stock.open(file, "create table t(a)").close();
    Files.write(file, Arrays.copyOf(Files.readAllBytes(file), 4096));
    assertThat(inspect("a.db").warnings.getFirst()).contains("counts 2 pages but the file holds 1");
  }

  @Test
  void aLogThatARestoredBackupDoesNotFitIsNotCalledItsOwn() throws Exception {
    crash("pragma journal_mode=wal; create table t(a)", "-wal");
    Stock.open(folder.resolve("backup.db"), "create table saved(a)").close();
    Files.write(folder.resolve("crashed.db"), Files.readAllBytes(folder.resolve("backup.db")));
    assertThat(inspect("crashed.db").warnings)
        .singleElement()
        .asString()
        .contains("another database's log", "move the log away");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void aSecondHardLinkGetsAWarning() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    Files.createLink(folder.resolve("b.db"), folder.resolve("a.db"));
    assertThat(inspect("a.db").warnings).singleElement().asString().contains("2 hard links");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void aFileThatIsMountedByItselfIsToldFromOneInAMountedFolder() {
    String mounts = "/dev/vda /data ext4 rw 0 0\n/dev/vda /app/my\\040app.db ext4 rw 0 0\n";
    assertThat(Stream.of("/app/my app.db", "/data/a.db", "/app/my"))
        .filteredOn(name -> Surroundings.isMountPoint(Path.of(name), mounts))
        .containsExactly("/app/my app.db");
  }

  @Test
  void networkFileSystemsGetAWarning() {
    assertThat(Stream.of("nfs4", "cifs", "smb3", "fuse.sshfs", "9p", "ext4", "btrfs", "overlay"))
        .filteredOn(type -> Surroundings.networkWarning(type, folder).isEmpty())
        .containsExactly("ext4", "btrfs", "overlay");
  }

  /** Copies a database and a side file while stock is at work on them. */
  private void crash(String sql, String suffix) throws Exception {
    try (Connection _ = Stock.open(folder.resolve("live.db"), sql)) {
      for (String each : List.of("", suffix)) {
        Files.copy(folder.resolve("live.db" + each), folder.resolve("crashed.db" + each));
      }
    }
  }

  /** Inspects, and checks that the folder is as it was. */
  private Report inspect(String name) throws Exception {
    String before = contents();
    Report report = new Report(Plinth.shared(), DatabaseUri.parse(folder + "/" + name));
    assertThat(contents().equals(before)).as("the folder is unchanged").isTrue();
    return report;
  }

  private String contents() throws Exception {
    StringBuilder all = new StringBuilder();
    try (Stream<Path> files = Files.walk(folder)) {
      for (Path file : files.sorted().toList()) {
        all.append(file).append(Files.getLastModifiedTime(file));
        if (Files.isRegularFile(file)) {
          HexFormat.of().formatHex(all, Files.readAllBytes(file));
        }
      }
    }
    return all.toString();
  }
}
