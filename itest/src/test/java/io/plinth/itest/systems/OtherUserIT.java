package io.plinth.itest.systems;

import static io.plinth.itest.Sql.filesIn;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Client;
import io.plinth.itest.stock.Launch;
import io.plinth.itest.stock.Peer;
import io.plinth.itest.stock.Peer.Engine;
import io.plinth.itest.stock.PeerTests;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A process that permissions keep from some of the files. */
class OtherUserIT extends PeerTests {
  private static final String READ = "select n from t";

  private Peer limited(Engine engine) {
    return pooled("unprivileged", engine, () -> Launch.unprivileged(engine));
  }

  private static void permit(Path path, String permissions) throws IOException {
    Files.setPosixFilePermissions(path, PosixFilePermissions.fromString(permissions));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "mode=ro", "vfs=windows"})
  void aReaderWhoMayNotWriteTheDatabaseCreatesNoSideFile(String parameters) throws IOException {
    stock().run(file, "journal_mode=wal", "create table t(n); insert into t values(1)");
    permit(file, "r--r--r--");
    Client reader = limited(Engine.PLINTH).open(file, parameters);
    assertThat(reader.ask(READ)).isEqualTo("1");
    assertThat(filesIn(folder)).containsExactly("a.db");

    permit(file, "rw-r--r--");
    limited(Engine.STOCK).run(file, "", "update t set n=2");
    assertThat(reader.ask(READ)).isEqualTo("2");
  }

  @Test
  void aWriterJoinsAReaderThatHadToDoWithoutSideFiles() throws IOException {
    stock().run(file, "journal_mode=wal", "create table t(n); insert into t values(1)");
    permit(file, "r--r--r--");
    Client reader = limited(Engine.PLINTH).open(file, "mode=ro").run(READ);
    permit(file, "rw-r--r--");
    limited(Engine.PLINTH).run(file, "", "update t set n=2");
    assertThat(reader.ask(READ)).isEqualTo("2");
  }

  @ParameterizedTest
  @ValueSource(strings = {"-journal", "-wal"})
  void aSideFileThatMayNotBeOpenedStopsAReaderOnlyIfItHasContent(String suffix) throws IOException {
    stock().run(file, "", "create table t(n); insert into t values(1)");
    permit(Files.createFile(beside(suffix)), "---------");
    assertThat(limited(Engine.PLINTH).ask(file, "", READ))
        .isEqualTo(limited(Engine.STOCK).ask(file, "", READ))
        .isEqualTo("1");

    Files.delete(beside(suffix));
    permit(Files.writeString(beside(suffix), "content"), "---------");
    assertThat(limited(Engine.PLINTH).ask(file, "", READ))
        .isEqualTo(limited(Engine.STOCK).ask(file, "", READ))
        .isEqualTo("SQLITE_CANTOPEN");
  }

  @ParameterizedTest
  @ValueSource(strings = {"truncate", "persist", "truncate&vfs=async"})
  void anEmptyDatabaseIsFilledInAFolderThatMayNotBeChanged(String mode) throws IOException {
    Files.createFile(file);
    Files.createFile(beside("-journal"));
    permit(folder, "r-x------");
    try {
      limited(Engine.PLINTH).run(file, "journal_mode=" + mode, "create table t as select 1 as n");
    } finally {
      permit(folder, "rwx------");
    }
    assertThat(stock().ask(file, "", READ)).isEqualTo("1");
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "truncate", "persist", "truncate&vfs=async"})
  void aNewDatabaseReplacesAnEmptyJournalThatItMayNotWrite(String mode) throws IOException {
    permit(Files.createFile(beside("-journal")), "r--r--r--");
    limited(Engine.PLINTH).run(file, "journal_mode=" + mode, "create table t as select 1 as n");
    assertThat(stock().ask(file, "", READ)).isEqualTo("1");
  }

  @ParameterizedTest
  @ValueSource(strings = {"vfs=unix", "vfs=windows"})
  void aFolderThatMayNotBeListedTakesCommits(String vfs) throws IOException {
    permit(folder, "-wx------");
    try {
      limited(Engine.PLINTH).run(file, vfs, "create table t(n); insert into t values(1)");
    } finally {
      permit(folder, "rwx------");
    }
    assertThat(stock().ask(file, "", READ)).isEqualTo("1");
  }
}
