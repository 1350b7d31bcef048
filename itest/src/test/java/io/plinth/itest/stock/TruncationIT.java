package io.plinth.itest.stock;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Files cut short under a process that has them mapped. Stock SQLite would die of SIGBUS. */
@Tag("slow")
class TruncationIT extends PeerTests {
  private static final String SCAN = "select sum(n) from t";
  private static final String FAILURE = "SQLITE_(IOERR|CORRUPT|NOTADB).*";
  private static final String FILL =
      "create table t as select 1 n, randomblob(3000) from " + upTo(300);

  private static final String QUIET = " -Dorg.slf4j.simpleLogger.defaultLogLevel=error";

  /** The JVM reports a fault in a mapping differently in each of its tiers. */
  enum Tier {
    INTERPRETER("-Xint"),
    C1("-XX:TieredStopAtLevel=1", "-Xbatch"),
    C2("-XX:-TieredCompilation", "-XX:TieredStopAtLevel=4", "-XX:CompileThreshold=3000", "-Xbatch");

    private final String options;

    Tier(String... options) {
      this.options = String.join(" ", options);
    }
  }

  private Peer peer(Tier tier) {
    return pooled(
        tier.name(),
        Engine.PLINTH,
        () -> Launch.command(Engine.PLINTH, (tier.options + QUIET).split(" ")));
  }

  private static void cut(Path path, long size) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(path.toFile(), "rw")) {
      open.setLength(size);
    }
  }

  /** Opens a connection whose scans miss the engine's cache, and gets its code compiled. */
  private Client warm(Tier tier, String journal) {
    Client client = peer(tier).open(file, "cache_size=5&synchronous=off&journal_mode=" + journal);
    client.run("pragma wal_autocheckpoint=0;" + FILL);
    return client.repeat(tier == Tier.INTERPRETER ? 2 : 30, SCAN);
  }

  @ParameterizedTest
  @EnumSource
  void aTruncatedIndexIsAnError(Tier tier) throws IOException {
    warm(tier, "wal").repeat(tier == Tier.INTERPRETER ? 1 : 4000, "pragma user_version").close();
    List<List<String>> cases =
        List.of(
            List.of("select 1", SCAN),
            List.of("begin; select n from t limit 1", SCAN),
            List.of("begin; update t set n=5 where rowid=1", "commit"),
            List.of("select 1", "pragma wal_checkpoint(truncate)"));
    for (List<String> steps : cases) {
      Client ours = peer(tier).open(file, "cache_size=5&synchronous=off");
      ours.run("update t set n=2; update t set n=1").run(steps.getFirst());
      cut(beside("-shm"), 0);
      assertThat(ours.ask(steps.getLast())).as("%s", steps).startsWith("SQLITE_IOERR");
      assertThat(ours.message()).contains("" + file);
      boolean unknown = ours.message().contains("unknown");
      // Whatever the close reports, the process lives and the log still has every commit.
      peer(tier).send("reset");
      assertThat(peer(tier).ask(file, "", SCAN))
          .as("%s", steps)
          .matches(unknown ? "30[04]" : "300");
    }
  }

  @ParameterizedTest
  @EnumSource
  void aTruncatedDatabaseIsAnError(Tier tier) throws IOException {
    Client ours = warm(tier, "delete").run("begin; select n from t limit 1");
    assertThat(mappings(peer(tier).pid())).anyMatch(line -> line.endsWith("a.db"));
    cut(file, 5 * 4096);
    assertThat(ours.ask(SCAN)).matches(FAILURE);
    ours.ask("rollback");
    assertThat(ours.ask(SCAN)).matches(FAILURE);
  }

  @ParameterizedTest
  @EnumSource
  void aTruncatedLogIsAnError(Tier tier) throws IOException {
    Client ours = warm(tier, "wal");
    // The end of a blob is a page that the engine has no way to check.
    ours.run("create table u(b); insert into u values(printf('%.100000c', 'x'))").run(SCAN);
    cut(beside("-wal"), Files.size(beside("-wal")) - 4000);
    assertThat(ours.ask("select length(replace(b, 'x', 'yy')) from u")).matches(FAILURE);
    cut(beside("-wal"), 5 * 4096);
    assertThat(ours.ask(SCAN)).matches(FAILURE);
    assertThat(ours.ask("pragma wal_checkpoint(full)")).matches(FAILURE);
    peer(tier).send("reset");
    assertThat(peer(tier).ask(":memory:", "", "select 1")).isEqualTo("1");
  }

  @Test
  void aProcessSurvivesTheLossOfItsIndexAtAnyMoment() throws Exception {
    Peer peer = peer(Tier.C2);
    long seed = seed();
    Random random = new Random(seed);
    for (int i = 0; i < (SOAK ? 200 : 4); i++) {
      Path database = folder.resolve(i + ".db");
      Bank bank = new Bank(stock(), database, "journal_mode=wal", seed);
      String parameters = "wal_autocheckpoint=120&synchronous=" + (i % 2 == 0 ? "full" : "normal");
      bank.hire(peer, Role.AUDITOR, parameters);
      bank.hire(peer, Role.TELLER, parameters);
      bank.hire(peer, Role.TELLER, parameters).await(1 + random.nextInt(20));
      cut(Path.of(database + "-shm"), 0);
      await("a worker to fail", () -> !peer.send("check").isEmpty());
      assertThat(peer.send("dismiss")).contains("SQLITE_IOERR");
      bank.verify(stock(), true);
    }
  }
}
