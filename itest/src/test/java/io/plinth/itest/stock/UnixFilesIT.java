package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Permissions, owners, links, names and descriptor flags of the files that Plinth opens. */
class UnixFilesIT extends PeerTests {
  private static final int CLOSE_ON_EXEC = 02000000;

  private static Map<String, Object> access(Path path) throws IOException {
    return Files.readAttributes(path, "unix:mode,uid,gid");
  }

  private void assertSideFilesResembleTheDatabase(String vfs) throws IOException {
    try (Client ours = plinth.open(file, vfs + "&journal_mode=persist")) {
      ours.run("create table t(a); pragma async_flush");
      assertThat(access(beside("-journal"))).isEqualTo(access(file));
      ours.run("pragma journal_mode=wal; insert into t values(1); pragma async_flush");
      assertThat(access(beside("-wal"))).isEqualTo(access(file));
      if (vfs.equals("vfs=unix")) {
        assertThat(access(beside("-shm"))).isEqualTo(access(file));
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"unix,rw-------", "unix,rw-rw-rw-", "nolock,rw-rw----", "async,rw-rw----"})
  void sideFilesTakeTheDatabasesPermissionsWhateverTheUmask(String vfs, String permissions)
      throws IOException {
    Files.setPosixFilePermissions(
        Files.createFile(file), PosixFilePermissions.fromString(permissions));
    assertSideFilesResembleTheDatabase("vfs=" + vfs);
  }

  @Test
  void sideFilesThatRootCreatesBelongToTheDatabasesOwner() throws IOException {
    assumeTrue(Launch.root(), "only root can give a file away");
    Files.setAttribute(Files.createFile(file), "unix:uid", 4321);
    Files.setAttribute(file, "unix:gid", 4322);
    assertSideFilesResembleTheDatabase("vfs=unix");
  }

  @Test
  void modeofGivesANewDatabaseTheAccessOfAnotherFile() throws IOException {
    Path model = Files.createFile(folder.resolve("model"));
    Files.setPosixFilePermissions(model, PosixFilePermissions.fromString("rw--w--w-"));
    plinth.run(file, "modeof=" + model, "create table t(a)");
    assertThat(access(file)).isEqualTo(access(model));
  }

  @Test
  void stocksHotJournalIsFoundThroughALink() throws IOException {
    Snapshot.withHotJournal(stock(), file).restore(folder);
    Path link = Files.createSymbolicLink(folder.resolve("link.db"), file);
    assertThat(plinth.ask(link, "", "select sum(n) from t")).isEqualTo("100");
    assertThat(filesIn(folder)).containsExactly("a.db", "link.db");
  }

  @Test
  void namesAreUtf8InTheCLocale() throws IOException {
    ProcessBuilder command = Launch.command(Engine.PLINTH);
    command.environment().put("LANG", "C");
    command.environment().put("LC_ALL", "C");
    Peer peer = own(Peer.start(Engine.PLINTH, command));
    // Stock is given the bytes, so that its own locale plays no part.
    String escaped = folder + "/%C3%A9%E6%97%A5%F0%9F%98%80";
    for (String journal : List.of("persist", "wal")) {
      try (Client ours = peer.open(folder + "/é日😀" + journal, "journal_mode=" + journal)) {
        ours.run("create table t(a); insert into t values(1)");
        assertThat(stock().ask(escaped + journal, "mode=rw", "select a from t")).isEqualTo("1");
        ours.run("attach '%s/é日😀%s.b' as b".formatted(folder, journal));
        ours.run("begin; create table b.u(a); delete from t; commit");
        assertThat(stock().ask(escaped + journal + ".b", "mode=rw", "select * from u")).isEmpty();
      }
    }
  }

  @Test
  void everyDescriptorIsClosedOnExec() throws IOException {
    plinth.open(file, "journal=wal").run("create table t(a)");
    Client spilling = plinth.open(folder.resolve("b.db"), "cache_size=5");
    spilling.run("begin; create table t as select zeroblob(6000000)");
    Map<Path, String> open = descriptors(plinth.pid());
    assertThat(open.values())
        .contains("" + file, file + "-wal", file + "-shm", folder + "/b.db-journal");
    for (var descriptor : open.entrySet()) {
      Matcher flags =
          Pattern.compile("flags:\\s*(\\d+)").matcher(Files.readString(descriptor.getKey()));
      assertThat(flags.find()).isTrue();
      assertThat(Integer.parseInt(flags.group(1), 8) & CLOSE_ON_EXEC)
          .as(descriptor.getValue())
          .isNotZero();
    }
  }
}
