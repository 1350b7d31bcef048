package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** One side leaves a log behind, and the other takes it up. */
class LogCrossingIT extends PeerTests {
  private static final String STATE =
      "select count(*), sum(n), (select * from pragma_integrity_check) from t";
  private static final String COMMITTED = "301|607|ok";

  /** Commits, with frames rewritten by a spill and a savepoint, and then spills some more. */
  private static Client write(Peer peer, Path database, int pageSize) {
    return peer.open(database, "")
        .run("pragma page_size=" + pageSize)
        .run("pragma journal_mode=wal; pragma wal_autocheckpoint=0; pragma cache_size=5")
        .run("create table t(n, v)")
        .run("insert into t select 1, randomblob(3000) from " + upTo(300))
        .run("begin; update t set n=5, v=randomblob(3000); savepoint s; update t set n=9")
        .run("rollback to s; update t set n=2; commit; insert into t values(7, 0)")
        .run("begin; update t set n=100, v=randomblob(3000)");
  }

  @ParameterizedTest
  @EnumSource
  void theOtherSideRecoversExactlyTheCommitsOfAKilledProcess(Engine killed) throws IOException {
    List<Integer> sizes = List.of(512, 4096, 65536);
    Peer victim = process(killed, 1);
    sizes.forEach(size -> write(victim, folder.resolve("" + size), size));
    victim.kill();
    for (int size : sizes) {
      assertThat(folder.resolve("" + size)).hasSize(size);
      assertThat(opposite(killed).ask(folder.resolve("" + size), "", STATE)).isEqualTo(COMMITTED);
    }
    assertThat(filesIn(folder)).containsExactly("4096", "512", "65536");
  }

  private void leaveALog(Peer peer) throws IOException {
    Snapshot crash;
    try (Client _ = write(peer, file, 1024)) {
      crash = Snapshot.of(folder);
    }
    crash.restore(folder);
  }

  @Test
  void aLogWithBigEndianChecksumsIsReadAndExtendedByBothSides() throws IOException {
    leaveALog(stock());
    Files.write(beside("-wal"), bigEndian(Files.readAllBytes(beside("-wal"))));
    int total = 607;
    for (Peer peer : List.of(plinth, stock(), plinth, stock())) {
      Snapshot crash;
      try (Client client = peer.open(file, "wal_autocheckpoint=0")) {
        assertThat(client.ask(STATE)).isEqualTo("301|" + total++ + "|ok");
        client.run("update t set n=n+1 where rowid=1");
        crash = Snapshot.of(folder);
      }
      assertThat(crash.files().get("a.db-wal").getInt(0)).isEqualTo(0x377f0683);
      crash.restore(folder);
    }
  }

  /** The same log, as a big-endian machine would have written it. */
  private static byte[] bigEndian(byte[] log) {
    ByteBuffer bytes = ByteBuffer.wrap(log).putInt(0, 0x377f0683);
    int pageSize = bytes.getInt(8);
    int[] sum = new int[2];
    add(sum, bytes, 0, 24);
    bytes.putInt(24, sum[0]).putInt(28, sum[1]);
    for (int at = 32; at + 24 + pageSize <= log.length; at += 24 + pageSize) {
      add(sum, bytes, at, 8);
      add(sum, bytes, at + 24, pageSize);
      bytes.putInt(at + 16, sum[0]).putInt(at + 20, sum[1]);
    }
    return log;
  }

  private static void add(int[] sum, ByteBuffer bytes, int from, int length) {
    for (int at = from; at < from + length; at += 8) {
      sum[0] += bytes.getInt(at) + sum[1];
      sum[1] += bytes.getInt(at + 4) + sum[0];
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"missing", "empty", "short", "noise", "stale"})
  void anIndexThatNobodyUsesIsNotTrusted(String damage) throws IOException {
    Snapshot crash;
    byte[] stale;
    try (Client theirs = write(stock(), file, 1024)) {
      stale = Files.readAllBytes(beside("-shm"));
      theirs.run("rollback; insert into t values(1, 1)");
      crash = Snapshot.of(folder);
    }
    crash.restore(folder);
    switch (damage) {
      case "missing" -> Files.delete(beside("-shm"));
      case "empty" -> Files.write(beside("-shm"), new byte[0]);
      case "short" -> Files.write(beside("-shm"), Arrays.copyOf(stale, 100));
      case "stale" -> Files.write(beside("-shm"), stale);
      default -> {
        new Random(1).nextBytes(stale);
        Files.write(beside("-shm"), stale);
      }
    }
    assertThat(plinth.open(file, "").ask(STATE)).isEqualTo("302|608|ok");
    assertThat(stock().ask(file, "", STATE)).as("through our index").isEqualTo("302|608|ok");
  }

  @ParameterizedTest
  @CsvSource({"PLINTH,16", "PLINTH,64", "STOCK,16"})
  void aLiveIndexWithATornHeaderIsRebuiltByWhoeverComesFirst(Engine first, int offset)
      throws IOException {
    leaveALog(stock());
    List<Client> clients = List.of(side(first).open(file, ""), opposite(first).open(file, ""));
    clients.forEach(client -> client.run(STATE));
    try (var index = new java.io.RandomAccessFile(beside("-shm").toFile(), "rw")) {
      index.seek(offset);
      index.writeInt(0x01010101);
    }
    assertThat(clients.getFirst().ask(STATE)).isEqualTo(COMMITTED);
    clients.getFirst().run("insert into t values(1, 1)");
    assertThat(clients.getLast().ask(STATE)).isEqualTo("302|608|ok");
  }

  @Test
  void stocksRecoveryOfALogWithNoCommitIsNotTakenForARestart() throws IOException {
    stock().run(file, "journal_mode=wal", "create table t as select 0 as n");
    Client idle = plinth.open(file, "").run("select n from t");
    plinth.open(file, "").run("update t set n=100; pragma wal_checkpoint");
    Client theirs = stock().open(file, "cache_size=5");
    theirs.run("begin; insert into t values(zeroblob(100000)); rollback");
    try (var index = new java.io.RandomAccessFile(beside("-shm").toFile(), "rw")) {
      index.seek(16);
      index.writeInt(0x01010101);
    }
    assertThat(theirs.ask("select n from t")).isEqualTo("100");
    assertThat(idle.ask("select n from t")).isEqualTo("100");
  }

  @ParameterizedTest
  @EnumSource
  void aTornTailCostsOnlyTheLastCommit(Engine writer) throws IOException {
    Snapshot crash;
    try (Client client = side(writer).open(file, "journal_mode=wal")) {
      client.run("create table t(n); insert into t values(1); insert into t values(2)");
      crash = Snapshot.of(folder);
    }
    ByteBuffer log = crash.files().get("a.db-wal");
    log.put(log.limit() - 2000, (byte) 1);
    crash.restore(folder);
    assertThat(opposite(writer).ask(file, "", STATE)).isEqualTo("1|1|ok");
  }
}
