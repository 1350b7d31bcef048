package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.Peer.Engine;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** One side leaves a hot rollback journal behind, and the other recovers from it. */
class HotJournalIT extends PeerTests {
  private static final List<String> MODES = List.of("delete", "truncate", "persist");
  private static final long MAGIC = 0xd9d505f920a163d7L;
  private static final String FILL =
      "create table t(n, v); insert into t select 1, printf('%.900c','a') from " + upTo(120);

  /** Plinth gathers 4 MiB of pages for each segment of the journal, so this makes three. */
  private static final String FILL_MUCH =
      "pragma page_size=65536; create table t(n, v); insert into t select 1, zeroblob(30000) from "
          + upTo(280);

  private static final String SPILL =
      "pragma cache_size=10; begin; update t set n=2; insert into t select * from t limit 20";
  private static final String STATE =
      "select count(*), sum(n), (select * from pragma_integrity_check) from t";
  private static final String OLD = "120|120|ok";
  private static final String MUCH = "280|280|ok";

  private static int segments(byte[] journal) {
    ByteBuffer bytes = ByteBuffer.wrap(journal);
    int count = 0;
    for (int at = 0; at + 8 <= journal.length; at += 512) {
      count += bytes.getLong(at) == MAGIC ? 1 : 0;
    }
    return count;
  }

  @ParameterizedTest
  @EnumSource
  void theOtherSideRollsBackWhatAKilledProcessSpilled(Engine killed) throws IOException {
    Peer victim = process(killed, 1);
    Map<String, byte[]> before = new HashMap<>();
    for (String mode : MODES) {
      Client client =
          victim.open(folder.resolve(mode), "").run(FILL_MUCH).run("pragma journal_mode=" + mode);
      // This leaves a longer journal behind, for persist to write over.
      client.run("begin; update t set n=0; update t set n=1; commit");
      before.put(mode, Files.readAllBytes(folder.resolve(mode)));
      client.run(SPILL);
    }
    victim.kill();
    for (String mode : MODES) {
      Path database = folder.resolve(mode);
      assertThat(segments(Files.readAllBytes(folder.resolve(mode + "-journal")))).isGreaterThan(1);
      assertThat(Arrays.equals(Files.readAllBytes(database), before.get(mode))).isFalse();
      assertThat(opposite(killed).ask(database, "journal_mode=" + mode, STATE)).isEqualTo(MUCH);
      assertThat(Arrays.mismatch(Files.readAllBytes(database), before.get(mode))).isEqualTo(-1);
    }
  }

  /** Returns the files as they were before each call that changes one, and at the end. */
  private Set<Snapshot> snapshotsOf(String parameters, String script) throws IOException {
    Set<Snapshot> snapshots = new LinkedHashSet<>();
    Set<Operation> changes = Set.of(Operation.WRITE, Operation.TRUNCATE, Operation.DELETE);
    install(
        "filmed",
        call -> {
          if (changes.contains(call.operation())) {
            snapshots.add(Snapshot.of(folder));
          }
          return Verdict.PROCEED;
        });
    plinth.run(file, "vfs=filmed&" + parameters, script);
    snapshots.add(Snapshot.of(folder));
    return snapshots;
  }

  private static void assertOldThenNew(List<String> states, String old, String fresh) {
    assertThat(states).containsOnly(old, fresh);
    assertThat(states.lastIndexOf(old)).isLessThan(states.indexOf(fresh));
  }

  @ParameterizedTest
  @CsvSource({"delete,full", "truncate,normal", "persist,full", "delete,off"})
  void stockRecoversOurCommitWhereverItStops(String mode, String synchronous) throws IOException {
    stock().run(file, "journal_mode=" + mode, FILL + "; update t set v=upper(v)");
    List<String> states = new ArrayList<>();
    for (Snapshot snapshot :
        snapshotsOf("journal_mode=" + mode + "&synchronous=" + synchronous, SPILL + "; commit")) {
      snapshot.restore(folder);
      states.add(stock().ask(file, "synchronous=off", STATE));
    }
    assertOldThenNew(states, OLD, "140|280|ok");
  }

  private String attach(String mode) {
    return "attach '%s' as b; pragma journal_mode=%s;".formatted(folder.resolve("b.db"), mode);
  }

  @Test
  void aJournalShorterThanItsSectorStillGivesTheOriginalSize() throws IOException {
    Snapshot crash = Snapshot.withHotJournal(stock(), file);
    ByteBuffer header =
        ByteBuffer.wrap(Arrays.copyOf(crash.files().get("a.db-journal").array(), 512));
    header.putInt(16, header.getInt(16) - 1).putInt(20, 4096);
    crash.files().put("a.db-journal", header);
    List<Snapshot> results = new ArrayList<>();
    for (Peer peer : List.of(stock(), plinth)) {
      crash.restore(folder);
      peer.ask(file, "", "pragma user_version");
      results.add(Snapshot.of(folder));
    }
    assertThat(results.getLast()).isEqualTo(results.getFirst());
  }

  private String both(Peer first, Peer second) {
    return first.ask(folder.resolve("b.db"), "", STATE) + " " + second.ask(file, "", STATE);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "truncate", "persist"})
  void stockRecoversOurAttachedCommitAsOneWhereverItStops(String mode) throws IOException {
    stock().run(file, "", FILL);
    stock().run(folder.resolve("b.db"), "", FILL);
    Set<Snapshot> snapshots =
        snapshotsOf("", attach(mode) + "begin; update main.t set n=2; update b.t set n=3; commit");
    assertThat(snapshots).anyMatch(each -> each.files().keySet().toString().contains("-mj"));
    List<String> states = new ArrayList<>();
    for (Snapshot snapshot : snapshots) {
      snapshot.restore(folder);
      states.add(states.size() % 2 == 0 ? both(stock(), stock()) : both(plinth, stock()));
    }
    assertOldThenNew(states, OLD + " " + OLD, "120|360|ok 120|240|ok");
  }

  /**
   * Stock can't be stopped inside a commit, but hard links keep the files that it deletes. Put
   * back, they are what a kill just before the commit point leaves.
   */
  @Test
  void weRecoverStocksAttachedCommitByItsSuperJournal(@TempDir Path kept) throws Exception {
    stock().run(file, "", FILL);
    stock().run(folder.resolve("b.db"), "", FILL);
    Snapshot start = Snapshot.of(folder);
    await(
        "a sight of stock's super-journal",
        () -> {
          start.restore(folder);
          new Snapshot(Map.of()).restore(kept);
          try (Client theirs = stock().open(file, "")) {
            theirs.run(attach("delete") + "begin; update main.t set n=2; update b.t set n=3");
            keep(kept, "-journal");
            Future<Client> commit = CompletableFuture.supplyAsync(() -> theirs.run("commit"));
            while (!commit.isDone()) {
              keep(kept, "-mj");
            }
            commit.get();
          }
          return filesIn(kept).size() == 3;
        });
    Map<String, ByteBuffer> files = new HashMap<>(Snapshot.of(folder).files());
    files.putAll(Snapshot.of(kept).files());

    for (Peer second : List.of(plinth, stock())) {
      new Snapshot(files).restore(folder);
      assertThat(both(plinth, second)).isEqualTo(OLD + " " + OLD);
      assertThat(Snapshot.of(folder)).isEqualTo(start);
    }

    // An empty super-journal counts as deleted.
    files.replaceAll((name, bytes) -> name.contains("-mj") ? ByteBuffer.allocate(0) : bytes);
    new Snapshot(files).restore(folder);
    assertThat(both(plinth, stock())).isEqualTo("120|360|ok 120|240|ok");

    files.keySet().removeIf(name -> name.contains("-mj"));
    new Snapshot(files).restore(folder);
    assertThat(both(plinth, plinth)).isEqualTo("120|360|ok 120|240|ok");
    assertThat(filesIn(folder)).containsExactly("a.db", "b.db");
  }

  private void keep(Path kept, String part) throws IOException {
    for (String name : filesIn(folder)) {
      if (name.contains(part) && !Files.exists(kept.resolve(name))) {
        try {
          Files.createLink(kept.resolve(name), folder.resolve(name));
        } catch (NoSuchFileException deletedMeanwhile) {
          return;
        }
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"512,full", "4096,normal", "65536,full"})
  void ourJournalHasStocksBytes(int pageSize, String synchronous) throws IOException {
    stock().run(file, "page_size=" + pageSize, FILL);
    Snapshot start = Snapshot.of(folder);
    List<List<String>> journals = new ArrayList<>();
    for (Peer peer : List.of(stock(), plinth)) {
      start.restore(folder);
      try (Client client = peer.open(file, "synchronous=" + synchronous)) {
        client.run("begin; update t set n=7 where rowid%9=0");
        if (!Files.exists(beside("-journal"))) {
          Files.createFile(beside("-journal")); // Plinth creates it only at the commit.
        }
        Files.createLink(beside("-kept"), beside("-journal"));
        client.run("commit");
      }
      journals.add(withoutNonce(Files.readAllBytes(beside("-kept")), pageSize));
    }
    assertThat(journals.getLast()).hasSizeGreaterThan(2).isEqualTo(journals.getFirst());
  }

  /** The header and the records, less the random nonce, and in page order. */
  private static List<String> withoutNonce(byte[] journal, int pageSize) {
    ByteBuffer bytes = ByteBuffer.wrap(journal);
    int nonce = bytes.getInt(12);
    int sector = bytes.putInt(12, 0).getInt(20);
    List<String> parts = new ArrayList<>();
    for (int at = sector; at < journal.length; at += pageSize + 8) {
      int checksum = at + 4 + pageSize;
      bytes.putInt(checksum, bytes.getInt(checksum) - nonce);
      parts.add(HexFormat.of().formatHex(journal, at, checksum + 4));
    }
    Collections.sort(parts);
    parts.addFirst(HexFormat.of().formatHex(journal, 0, sector));
    return parts;
  }
}
