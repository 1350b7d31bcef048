package io.plinth.itest.systems;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.itest.stock.Client;
import io.plinth.itest.stock.Launch;
import io.plinth.itest.stock.Peer;
import io.plinth.itest.stock.Peer.Engine;
import io.plinth.itest.stock.PeerTests;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The mounts that containers make. They exist only for one peer, in its own namespace. */
class MountsIT extends PeerTests {
  private static final String GROUPS = "select v, count(*) from t group by v";

  private Peer peer;

  @BeforeAll
  static void needMounts() throws Exception {
    Process probe = new ProcessBuilder("sh", "-c", "unshare -m mount -t tmpfs none /tmp").start();
    assumeTrue(probe.waitFor() == 0, "needs the right to mount, which root usually has");
  }

  @BeforeEach
  void enterTheNamespace() {
    peer =
        pooled(
            "mounting",
            Engine.PLINTH,
            () -> {
              ProcessBuilder builder = Launch.command(Engine.PLINTH);
              builder.command().addAll(0, List.of("unshare", "-m"));
              return builder;
            });
    assertThat(shell("mount -t tmpfs none " + folder)).isEmpty();
  }

  private String shell(String script) {
    return peer.send("shell", "cd " + folder + "; " + script);
  }

  private void runStock(Path path, String script) {
    peer.tell("open", "stock", "jdbc:sqlite:" + path);
    peer.tell("run", "stock", script, "1");
    peer.tell("close", "stock");
  }

  /** Returns a database of 4 MB that is in an image layer, under a writable layer of some size. */
  private Path inAnImage(String room, String journal) {
    assertThat(shell("mkdir image top merged; mount -t tmpfs -o size=" + room + " none top"))
        .isEmpty();
    runStock(
        folder.resolve("image/a.db"),
        "pragma journal_mode=%s; create table t as select 'old' v, zeroblob(1000) from %s"
            .formatted(journal, upTo(4000)));
    String refusal =
        shell(
            "mkdir top/upper top/work; mount -t overlay none merged"
                + " -o lowerdir=image,upperdir=top/upper,workdir=top/work");
    assumeTrue(refusal.isEmpty(), "needs overlayfs: " + refusal);
    return folder.resolve("merged/a.db");
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aReaderCopiesNothingOutOfTheImageAndThenSeesEveryCommit(String journal) {
    Path path = inAnImage("50m", journal);
    Client reader = peer.open(path, "mode=ro&cache_size=10");
    assertThat(reader.ask(GROUPS)).isEqualTo("old|4000");
    assertThat(shell("test ! -e top/upper/a.db")).isEmpty();

    runStock(path, "update t set v='stock'; pragma wal_checkpoint(truncate)");
    assertThat(reader.ask(GROUPS)).isEqualTo("stock|4000");
    peer.run(path, "", "update t set v='ours'; pragma wal_checkpoint(truncate)");
    assertThat(reader.ask(GROUPS)).isEqualTo("ours|4000");
  }

  @Test
  void aDatabaseTooLargeForTheWritableLayerCanStillBeRead() throws Exception {
    Path path = inAnImage("1m", "delete");
    assertThat(peer.ask(path, "mode=ro", GROUPS)).isEqualTo("old|4000");
    assertThat(peer.ask(path, "", GROUPS)).isEqualTo("old|4000");
    assertThat(peer.ask(path, "", "delete from t")).isEqualTo("SQLITE_READONLY");
    assertThat(peer.logged(path + " for writing")).singleElement().asString().contains("errno 28");
  }

  @Test
  void aFileMountedIntoAReadOnlyFolderCanBeWrittenWithoutAJournalAndGetsOneWarning()
      throws Exception {
    assertThat(
            shell(
                "mkdir app; touch host.db app/a.db; mount --bind app app;"
                    + " mount -o remount,ro,bind app; mount --bind host.db app/a.db"))
        .isEmpty();
    Path path = folder.resolve("app/a.db");
    peer.run(path, "journal_mode=memory", "create table t(a)");
    peer.run(path, "journal_mode=memory", "insert into t values(7)");
    assertThat(peer.ask(folder.resolve("host.db"), "", "select a from t")).isEqualTo("7");
    assertThat(peer.logged("" + folder))
        .singleElement()
        .asString()
        .contains(path + " is mounted as a single file");
  }

  /** Plinth does not know ramfs, so it stands in for a share. */
  @Test
  void onAShareACloseIsNotPutOffBecauseAnotherHasTheFileOpen() throws Exception {
    assertThat(shell("mount -t ramfs none " + folder)).isEmpty();
    peer.open(file, "").run("create table t(a)");
    assertThat(peer.ask(file, "nolock=1", "select count(*) from t")).isEqualTo("0");
    assertThat(descriptors(peer.pid())).hasSize(1);
  }

  @Test
  void aSecondHardLinkGetsAWarning() throws Exception {
    assertThat(shell("touch a.db; ln a.db b.db")).isEmpty();
    peer.run(file, "", "create table t(a)");
    assertThat(peer.logged(file + " has several hard links")).hasSize(1);
  }
}
