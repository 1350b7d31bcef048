package io.plinth.itest.systems;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.stock.Client;
import io.plinth.itest.stock.Launch;
import io.plinth.itest.stock.Peer;
import io.plinth.itest.stock.Peer.Engine;
import io.plinth.itest.stock.PeerTests;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Old kernels, strict sandboxes and oddly started processes, in all of which stock works. */
class SandboxIT extends PeerTests {
  private static final String EPERM = "1";
  private static final String EIO = "5";
  private static final String EBADF = "9";
  private static final String EACCES = "13";
  private static final String EINVAL = "22";
  private static final String ENOSYS = "38";
  private static final String COUNT = "select count(*) from t";

  private Peer fresh(ProcessBuilder command) throws IOException {
    return own(Peer.start(Engine.PLINTH, command));
  }

  private static void restrict(Peer peer, String... words) {
    String refusal = peer.send(words);
    assumeTrue(!refusal.contains("the system refused"), "needs seccomp filters: " + refusal);
    assertThat(refusal).isEmpty();
  }

  /** Has neither statx nor the commands for open-file-description locks. */
  private Peer onAnOldKernel() {
    Peer peer = pooled("old kernel", Engine.PLINTH, () -> Launch.command(Engine.PLINTH));
    restrict(peer, "deny", "statx", ENOSYS);
    restrict(peer, "deny-commands", EINVAL, "36", "38");
    return peer;
  }

  @Test
  void onAnOldKernelLocksHoldAgainstStockAndBetweenOurOwnDescriptors() throws Exception {
    Peer peer = onAnOldKernel();
    for (String journal : List.of("delete", "wal")) {
      Path path = folder.resolve(journal);
      Client ours = peer.open(path, "journal_mode=" + journal);
      ours.run("create table t(a); begin immediate; insert into t values(1)");
      // Another parameter makes another stack, which opens and closes descriptors of its own.
      assertThat(peer.ask(path, "psow=0", "begin immediate")).isEqualTo(BUSY);
      assertThat(peer.ask(path, "nolock=1", COUNT)).isEqualTo("0");
      assertThat(stock().ask(path, "", "begin immediate")).isEqualTo(BUSY);
      ours.run("commit");
      try (Client theirs = stock().open(path, "").run("begin immediate")) {
        assertThat(ours.ask("begin immediate")).isEqualTo(BUSY);
        theirs.run("insert into t values(2); commit");
      }
      assertThat(ours.ask(COUNT)).isEqualTo("2");
      ours.close();
    }
    await("every descriptor to close", () -> descriptors(peer.pid()).isEmpty());
  }

  @Test
  void onAnOldKernelStockInTheSameProcessIsRefusedAndKeepsItsLocks() {
    Peer peer = onAnOldKernel();
    peer.tell("open", "stock", "jdbc:sqlite:" + file);
    peer.tell("run", "stock", "create table t(a); begin immediate", "1");
    try (Client ours = peer.open(file, "")) {
      assertThat(ours.ask("insert into t values(1)")).isEqualTo(BUSY);
      assertThat(ours.message())
          .contains("no open-file-description locks")
          .doesNotContain("nolock");
    }
    assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
    peer.tell("close", "stock");
    assertThat(peer.ask(file, "", COUNT)).isEqualTo("0");
  }

  @Test
  void aFolderThatMayNotBeSyncedGetsOneWarningButAnIoErrorFailsTheCommit() throws Exception {
    Peer peer = fresh(Launch.command(Engine.PLINTH));
    peer.run(file, "", "create table t(a)");
    restrict(peer, "deny", "statx", EPERM);
    // Files are synced with fdatasync, so this affects folders alone. The newest filter wins.
    for (String errno : List.of(EPERM, EACCES, EBADF, EINVAL)) {
      restrict(peer, "deny", "fsync", errno);
      peer.run(file, "", "insert into t values(1)");
      peer.run(file, "", "insert into t values(1)");
      assertThat(peer.logged("errno " + errno + ")"))
          .singleElement()
          .asString()
          .contains("" + folder);
    }
    restrict(peer, "deny", "fsync", EIO);
    assertThat(peer.ask(file, "", "insert into t values(1)")).isEqualTo("SQLITE_IOERR_DIR_FSYNC");
    assertThat(stock().ask(file, "", COUNT)).isEqualTo("8");
  }

  @Test
  void atTheLimitOfOpenFilesAClosedConnectionLeavesStocksLocksAlone() throws Exception {
    Peer peer = pooled("limited", Engine.PLINTH, () -> Launch.command(Engine.PLINTH));
    peer.run(file, "", "create table t(a)");
    peer.tell("open", "stock", "jdbc:sqlite:" + file);
    peer.tell("run", "stock", "begin immediate", "1");
    for (String statement : List.of("", COUNT)) {
      Client ours = peer.open(file, "").run(statement);
      peer.tell("limit-files", "3");
      ours.close();
      peer.tell("limit-files", "1024");
      assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
    }
    peer.tell("close", "stock");
    await("our descriptor to close", () -> descriptors(peer.pid()).isEmpty());
  }

  @Test
  void anOpenThatFailsHalfWayLeavesStocksLocksAlone() throws Exception {
    Peer peer = fresh(Launch.command(Engine.PLINTH));
    peer.run(file, "", "create table t(a)");
    peer.tell("open", "stock", "jdbc:sqlite:" + file);
    peer.tell("run", "stock", "begin immediate", "1");
    restrict(peer, "deny-statx-of-descriptors", EIO);
    assertThat(peer.send("open", "ours", "jdbc:plinth:" + file)).contains("SQLITE_IOERR");
    assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
  }

  @Test
  void aLineWrittenToAClosedStandardErrorDoesNotLandInTheDatabase() throws Exception {
    Peer peer = fresh(Launch.command(Engine.PLINTH));
    for (String vfs : List.of("unix", "windows")) {
      Path path = folder.resolve(vfs);
      peer.run(path, "vfs=" + vfs, "create table t(a)");
      peer.tell("close-stderr");
      try (Client ours = peer.open(path, "vfs=" + vfs).run("insert into t values(1)")) {
        assertThat(descriptors(peer.pid()).keySet())
            .isNotEmpty()
            .noneMatch(descriptor -> descriptor.endsWith("2"));
        peer.tell("print-stderr", "a line from some library");
        assertThat(ours.ask(COUNT)).isEqualTo("1");
      }
      assertThat(stock().ask(path, "", "pragma integrity_check")).isEqualTo("ok");
    }
  }

  @Test
  void aRelativePathStartsAtUserDirAndHidesNoDatabase() throws Exception {
    Path home = Files.createDirectory(folder.resolve("home"));
    for (Path path : List.of(home.resolve("a.db"), file, folder.resolve("here.db"))) {
      stock().run(path, "", "create table t as select '%s'".formatted(path));
    }
    Peer peer =
        fresh(Launch.command(Engine.PLINTH, "-Duser.dir=" + home).directory(folder.toFile()));
    for (String url : List.of(":a.db", ":file:here.db")) {
      peer.tell("open", "stock", "jdbc:sqlite" + url);
      peer.tell("open", "ours", "jdbc:plinth" + url);
      assertThat(peer.send("ask", "ours", "select * from t"))
          .startsWith("" + folder)
          .isEqualTo(peer.send("ask", "stock", "select * from t"));
      peer.tell("reset");
    }
    peer.tell("open", "ours", "jdbc:plinth:new.db");
    assertThat(home.resolve("new.db")).exists();
    assertThat(peer.logged("user.dir")).hasSize(2);
  }
}
