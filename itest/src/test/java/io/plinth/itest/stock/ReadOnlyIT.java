package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Readers that file permissions keep from writing. */
class ReadOnlyIT extends PeerTests {
  private static final String READ = "select n from t";
  private static final String BUMP = "update t set n=n+1";

  private Peer reader(Engine engine) {
    return pooled("unprivileged", engine, () -> Launch.unprivileged(engine));
  }

  /** Takes write permission from the parts named, where "dir" is the folder, and gives the rest. */
  private void protect(String parts) throws IOException {
    permit(folder, parts.contains("dir") ? "r-x------" : "rwx------");
    for (String name : filesIn(folder)) {
      boolean named = parts.contains(name.equals("a.db") ? "db" : name.substring(5));
      permit(folder.resolve(name), named ? "r--------" : "rw-------");
    }
  }

  private static void permit(Path path, String permissions) throws IOException {
    Files.setPosixFilePermissions(path, PosixFilePermissions.fromString(permissions));
  }

  @AfterEach
  void unprotect() throws IOException {
    protect("");
  }

  private Client writer(Peer peer) {
    return peer.open(file, "journal_mode=wal&busy_timeout=30000")
        .run("create table t(n); insert into t values(1)");
  }

  @ParameterizedTest
  @ValueSource(strings = {"closed", "log and index", "log alone", "rollback"})
  void weReadWhateverStockCanWithNoWriterAbout(String state) throws IOException {
    Snapshot live;
    try (Client writer = writer(stock())) {
      writer.run(state.equals("rollback") ? "pragma journal_mode=delete" : READ);
      live = Snapshot.of(folder);
    }
    Snapshot files = state.equals("closed") ? Snapshot.of(folder) : live;
    if (state.equals("log alone")) {
      files.files().remove("a.db-shm");
    }
    for (String parts :
        List.of("", "db", "dir", "shm", "wal", "wal shm", "db wal shm", "dir db wal shm")) {
      for (String parameters : List.of("", "mode=ro")) {
        protect("");
        files.restore(folder);
        protect(parts);
        String theirs = reader(Engine.STOCK).ask(file, parameters, READ);
        protect("");
        files.restore(folder);
        protect(parts);
        // We also read where stock can't, for want of side files that it may not create.
        assertThat(theirs).matches("1|SQLITE_(CANTOPEN|READONLY).*");
        assertThat(reader(Engine.PLINTH).ask(file, parameters, READ))
            .as("with %s and [%s] read-only, where stock says %s", parameters, parts, theirs)
            .isEqualTo("1");
        if (parts.contains("db") || !parameters.isEmpty()) {
          assertThat(file).hasBinaryContent(files.files().get("a.db").array());
        }
        protect("");
        assertThat(stock().ask(file, "", READ)).as("afterwards").isEqualTo("1");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "STOCK,PLINTH,dir db wal shm,''",
    "STOCK,PLINTH,shm,''",
    "STOCK,PLINTH,wal,''",
    "STOCK,PLINTH,'',mode=ro",
    "STOCK,PLINTH,dir db wal,vfs=windows",
    "PLINTH,PLINTH,dir db wal shm,mode=ro",
    "PLINTH,STOCK,dir db wal shm,mode=ro",
    "STOCK,STOCK,dir db wal shm,mode=ro"
  })
  void aReaderFollowsALiveWriterAndKeepsItsSnapshot(
      Engine writing, Engine reading, String parts, String parameters) throws IOException {
    Client writer = writer(side(writing)).run("create table late(n); insert into late values(0)");
    protect(parts);
    Client reader = reader(reading).open(file, parameters);
    assertThat(reader.ask(READ)).as(reader.message()).isEqualTo("1");
    assertThat(reader.ask(BUMP)).startsWith("SQLITE_READONLY");
    writer.run(BUMP);
    assertThat(reader.run("begin").ask(READ)).isEqualTo("2");
    writer.repeat(3, "update late set n=n+1; pragma wal_checkpoint(passive)");
    assertThat(reader.ask("select n from late")).isEqualTo("0");
    reader.run("commit");
    assertThat(writer.ask("pragma wal_checkpoint(truncate)")).isEqualTo("0|0|0");
    writer.run(BUMP);
    assertThat(reader.ask("select * from t, late")).isEqualTo("3|3");
    writer.close();
    assertThat(reader.ask(READ)).isEqualTo("3");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aReaderThatCameFirstFollowsWritersThatComeAndGo(boolean sideFiles) throws IOException {
    Snapshot live;
    try (Client _ = writer(stock())) {
      live = Snapshot.of(folder);
    }
    if (sideFiles) {
      live.restore(folder);
    }
    protect("dir db wal shm");
    Client reader = reader(Engine.PLINTH).open(file, "");
    for (int n = 1; n < 4; n++) {
      assertThat(reader.number(READ)).isEqualTo(n);
      protect("");
      Client writer = stock().open(file, "busy_timeout=30000").run(BUMP);
      protect("dir db wal shm");
      assertThat(reader.number(READ)).isEqualTo(n + 1);
      writer.run("pragma wal_checkpoint(truncate)").close();
    }
  }

  @ParameterizedTest
  @CsvSource({"db,''", "'',mode=ro", "dir db journal,''"})
  void aHotJournalThatCannotBePlayedBackIsRefusedAsByStock(String parts, String parameters)
      throws IOException {
    Snapshot crash = Snapshot.withHotJournal(stock(), file);
    crash.restore(folder);
    protect(parts);
    assertThat(reader(Engine.PLINTH).ask(file, parameters, READ))
        .isEqualTo(reader(Engine.STOCK).ask(file, parameters, READ))
        .isEqualTo("SQLITE_READONLY_ROLLBACK");
    assertThat(Snapshot.of(folder)).isEqualTo(crash);
  }

  @ParameterizedTest
  @ValueSource(strings = {"db", "dir"})
  void aWriteThatPermissionsForbidFailsAsInStock(String parts) throws IOException {
    stock().run(file, "", "create table t(n); insert into t values(1)");
    protect(parts);
    assertThat(reader(Engine.PLINTH).ask(file, "", BUMP))
        .isEqualTo(reader(Engine.STOCK).ask(file, "", BUMP))
        .startsWith("SQLITE_READONLY");
  }

  @Test
  void theWindowsVfsSaysWhyItCannotUseAReadOnlyIndex() throws IOException {
    writer(stock());
    protect("shm");
    Client reader = reader(Engine.PLINTH).open(file, "vfs=windows");
    assertThat(reader.ask(READ)).isEqualTo("SQLITE_CANTOPEN");
    assertThat(reader.message()).contains(file + "-shm", "write permission");
  }

  @Test
  void theExclusiveLockIsRefusedOnAReadOnlyFile() throws IOException {
    stock().run(file, "", "create table t(n)");
    protect("db");
    Peer peer = reader(Engine.PLINTH);
    Client client = new Client(peer);
    assertThat(client.connect(peer.url("" + file, "lock=exclusive"))).isEqualTo("SQLITE_CANTOPEN");
    assertThat(client.message()).contains("" + file, "read-only");
  }

  @ParameterizedTest
  @ValueSource(strings = {"dir", "wal"})
  void aConnectionWritesAgainOnceThePermissionsAreMended(String parts) throws IOException {
    Snapshot live;
    try (Client _ = writer(stock())) {
      live = Snapshot.of(folder);
    }
    live.files().remove("a.db-shm");
    live.restore(folder);
    protect(parts);
    Client ours = reader(Engine.PLINTH).open(file, "");
    assertThat(ours.ask(READ)).isEqualTo("1");
    protect("");
    var _ = ours.ask(BUMP); // The files are opened afresh after this refusal.
    assertThat(ours.run("update t set n=7").ask(READ)).isEqualTo("7");
  }
}
