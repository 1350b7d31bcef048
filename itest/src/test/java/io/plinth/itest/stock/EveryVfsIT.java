package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.stock.Peer.Engine;
import io.plinth.runtime.Plinth;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What every VFS must do with real files: release them, create them once, and notice a move. */
@ParameterizedClass
@ValueSource(strings = {"vfs=unix", "vfs=windows", "vfs=nolock", "vfs=async"})
class EveryVfsIT extends PeerTests {
  @Parameter String vfs;

  @ParameterizedTest
  @ValueSource(strings = {"delete", "persist", "wal", "wal&lock=dotfile"})
  void closeReleasesEverythingEvenWithStatementsLeftOpen(String journal) throws Exception {
    Connection connection = Sql.plinth(file, vfs + "&cache_size=5&journal_mode=" + journal);
    Sql.run(connection, "create table t as select 1 n, zeroblob(3000) from " + upTo(300));
    Sql.run(connection, "pragma wal_checkpoint; select sum(n) from t; pragma async_flush");
    Sql.run(connection, "begin; update t set n=2");
    assertThat(connection.createStatement().executeQuery("select * from t").next()).isTrue();
    assertThat(connection.prepareStatement("select * from t").executeQuery().next()).isTrue();
    assertThat(descriptors(plinth.pid())).isNotEmpty();
    connection.close();

    assertThat(descriptors(plinth.pid())).isEmpty();
    assertThat(mappings(plinth.pid())).isEmpty();
    assertThat(beside(".lock")).doesNotExist();
    assertThat(stock().ask(file, "", "begin exclusive")).isEmpty();
    Path renamed = Files.move(file, folder.resolve("b.db"));
    assertThat(stock().ask(renamed, "", "select sum(n) from t")).isEqualTo("300");
  }

  private static long ourThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().startsWith("plinth-"))
        .count();
  }

  @Test
  void aThousandFailedOpensLeakNothing() throws Exception {
    Files.writeString(file, "no database ".repeat(500));
    Files.createDirectory(folder.resolve("directory"));
    stock().run(folder.resolve("b.db"), "", "create table t(a)");
    stock().open(folder.resolve("b.db"), "").run("begin exclusive");
    List<List<String>> failures =
        List.of(
            List.of("a.db", "journal=wal", "SQLITE_NOTADB"),
            List.of("a.db", "mode=new", "SQLITE_CANTOPEN"),
            List.of("directory", "", "SQLITE_CANTOPEN"),
            List.of("missing/a.db", "", "SQLITE_CANTOPEN"),
            List.of("missing.db", "mode=rw", "SQLITE_CANTOPEN"));
    long threads = ourThreads();
    int databases = Plinth.shared().databases().size();
    for (int i = 0; i < 1000; i++) {
      List<String> failure =
          i % 100 == 0 ? List.of("b.db", "journal=wal", BUSY) : failures.get(i % failures.size());
      if (vfs.contains("nolock") && failure.contains(BUSY)) {
        failure = failures.getFirst();
      }
      String url = plinth.url("" + folder.resolve(failure.get(0)), vfs + "&" + failure.get(1));
      assertThat(new Client(plinth).connect(url)).as(url).isEqualTo(failure.get(2));
    }
    assertThat(descriptors(plinth.pid())).as("the one that stock has open").hasSizeLessThan(2);
    await("that one to close", () -> descriptors(plinth.pid()).isEmpty());
    assertThat(Plinth.shared().databases()).hasSize(databases);
    assertThat(filesIn(folder)).containsExactly("a.db", "b.db", "directory");
    await("our threads to end", () -> ourThreads() <= threads);
  }

  @Test
  void ofSeveralRacingProcessesExactlyOneCreatesTheFile() throws Exception {
    List<Peer> racers = List.of(plinth, process(Engine.PLINTH, 0), process(Engine.PLINTH, 2));
    CyclicBarrier start = new CyclicBarrier(racers.size());
    try (ExecutorService threads = Executors.newCachedThreadPool()) {
      for (int i = 0; i < (SOAK ? 1000 : 20); i++) {
        Path database = folder.resolve(i + ".db");
        List<Future<String>> outcomes = new ArrayList<>();
        for (Peer racer : racers) {
          Callable<String> race =
              () -> {
                start.await();
                return racer.ask(database, vfs + "&mode=new", "select 'won'");
              };
          outcomes.add(threads.submit(race));
        }
        assertThat(outcomes)
            .extracting(outcome -> outcome.get())
            .containsExactlyInAnyOrder("won", "SQLITE_CANTOPEN", "SQLITE_CANTOPEN");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"delete,deleted", "delete,replaced", "persist,renamed", "wal,deleted", "wal,renamed"})
  void writingToADatabaseThatMovedIsAnError(String journal, String fate) throws IOException {
    Client ours = plinth.open(file, vfs + "&journal_mode=" + journal);
    ours.run("create table t(a); insert into t values(1); pragma async_flush");
    if (fate.equals("renamed")) {
      Files.move(file, folder.resolve("b.db"));
    } else {
      Files.delete(file);
    }
    if (fate.equals("replaced")) {
      stock().run(file, "", "create table t(a)");
    }
    assertThat(ours.ask("insert into t values(2)")).isEqualTo("SQLITE_READONLY_DBMOVED");
    assertThat(ours.message()).contains("" + file);
    ours.close();
    if (fate.equals("replaced")) {
      assertThat(stock().ask(file, "", "select count(*) from t")).isEqualTo("0");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"persist", "wal"})
  void everySpellingOfAPathIsOneDatabaseWithItsSideFilesBesideIt(String journal)
      throws IOException {
    Path sub = Files.createDirectory(folder.resolve("sub"));
    // The link dangles, until the database is created through it.
    Path link = Files.createSymbolicLink(sub.resolve("link.db"), Path.of("../a.db"));
    Path door = Files.createSymbolicLink(sub.resolve("door"), folder);
    Client first = plinth.open(link, vfs + "&journal_mode=" + journal);
    first.run("create table t(a); pragma async_flush; begin immediate");
    Path relative = Path.of("").toAbsolutePath().relativize(file);
    for (Object spelling :
        List.of(file, relative, sub + "/../a.db", door + "/a.db", folder + "/.//a.db")) {
      assertThat(plinth.ask(spelling, vfs, "begin immediate")).as("%s", spelling).isEqualTo(BUSY);
    }
    assertThat(beside(journal.equals("wal") ? "-wal" : "-journal")).exists();
    assertThat(filesIn(sub)).containsExactly("door", "link.db");
  }
}
