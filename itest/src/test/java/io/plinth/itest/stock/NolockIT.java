package io.plinth.itest.stock;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Databases opened without locks or as immutable, beside a stock process that changes them. */
class NolockIT extends PeerTests {
  private static final String READ = "select sum(n) from t";
  private static final String BUMP = "update t set n=n+1";
  private static final String CREATE = "create table t(n); insert into t values(1)";

  private Snapshot leaveCommitsInTheLog() throws IOException {
    Snapshot crash;
    try (Client _ = stock().open(file, "journal_mode=wal").run(CREATE)) {
      crash = Snapshot.of(folder);
    }
    crash.restore(folder);
    return crash;
  }

  @ParameterizedTest
  @CsvSource({
    "vfs=nolock&base=spy,delete,false",
    "vfs=nolock&base=spy,wal,false",
    "vfs=spy&nolock=1,wal,false",
    "vfs=spy,wal,true"
  })
  void itMakesNoLockCallAndMapsNothing(String parameters, String journal, boolean control)
      throws IOException {
    Set<Operation> calls = ConcurrentHashMap.newKeySet();
    install(
        "spy",
        call -> {
          calls.add(call.operation());
          return Verdict.PROCEED;
        });
    try (Client client = plinth.open(file, parameters + "&cache_size=5&journal_mode=" + journal)) {
      client.run("create table t as select 1 n, zeroblob(3000) from " + upTo(500));
      client.run("pragma wal_checkpoint(truncate)").repeat(2, READ);
      assertThat(mappings(plinth.pid()).isEmpty()).isEqualTo(!control);
    }
    assertThat(calls).contains(Operation.READ, Operation.WRITE);
    calls.retainAll(Set.of(Operation.LOCK, Operation.UNLOCK, Operation.PROBE, Operation.MAP));
    assertThat(calls).hasSize(control ? 4 : 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"nolock=1", "nolock=1&mode=ro", "immutable=1", "vfs=win32-none"})
  void readingFindsCommitsStillInTheLogAndChangesNoFile(String parameters) throws IOException {
    Snapshot crash = leaveCommitsInTheLog();
    crash.files().remove("a.db-shm");
    crash.restore(folder);
    assertThat(plinth.ask(file, parameters, READ)).isEqualTo("1");
    assertThat(Snapshot.of(folder)).isEqualTo(crash);
  }

  @Test
  void aTransactionThatCommitsNothingLeavesALiveLogAlone() {
    try (Client theirs = stock().open(file, "journal_mode=wal").run(CREATE)) {
      plinth.run(file, "vfs=unix-none", "begin immediate; " + READ + "; commit");
      String spill = "insert into t select zeroblob(4000) from " + upTo(3000);
      plinth.run(file, "vfs=unix-none&cache_size=5", "begin; " + spill + "; rollback");
      theirs.run(BUMP);
      assertThat(plinth.ask(file, "", READ)).isEqualTo("2");
    }
  }

  @Test
  void stockDoesNotFindThoseCommits() throws IOException {
    leaveCommitsInTheLog();
    assertThat(stock().ask(file, "nolock=1", READ)).isEqualTo("SQLITE_CANTOPEN");
    assertThat(stock().ask(file, "immutable=1", READ)).isEqualTo("SQLITE_ERROR");
  }

  @ParameterizedTest
  @CsvSource({"delete,nolock=1", "wal,nolock=1", "wal,nolock=1&mode=ro", "wal,immutable=1"})
  void readingCreatesNoFile(String journal, String parameters) throws IOException {
    stock().run(file, "journal_mode=" + journal, CREATE);
    Snapshot before = Snapshot.of(folder);
    assertThat(plinth.open(file, parameters).run("begin").ask(READ)).isEqualTo("1");
    assertThat(Snapshot.of(folder)).isEqualTo(before);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void changesByAnotherProcessAreNoticedUnlessImmutable(String journal) {
    stock().run(file, "journal_mode=" + journal, CREATE);
    Client ours = plinth.open(file, "nolock=1").run(READ);
    Client immutable = plinth.open(file, "immutable=1").run(READ);
    int n = 1;
    for (int round = 0; round < 2; round++) {
      stock().run(file, "", BUMP);
      assertThat(ours.number(READ)).as("after a writer came and went").isEqualTo(++n);
      try (Client theirs = stock().open(file, "")) {
        for (String checkpoint : List.of("noop", "passive", "restart", "truncate", "noop")) {
          theirs.run(BUMP + "; pragma wal_checkpoint(" + checkpoint + ")");
          assertThat(ours.number(READ)).as("after %s", checkpoint).isEqualTo(++n);
        }
        theirs.run(BUMP);
      }
      assertThat(ours.number(READ)).as("after the writer closed").isEqualTo(++n);
    }
    assertThat(immutable.number(READ)).isEqualTo(1);
  }

  @Test
  void weAndStockCanTakeTurnsAtWritingALog() {
    stock().run(file, "journal_mode=wal", CREATE);
    Client ours = plinth.open(file, "nolock=1");
    for (int i = 0; i < 3; i++) {
      ours.run(BUMP);
      stock().run(file, "", BUMP);
    }
    assertThat(ours.ask(READ)).isEqualTo("7");
    ours.close();
    assertThat(stock().ask(file, "", READ)).isEqualTo("7");
  }

  @Test
  void conversionsByAnotherProcessAreNoticed() {
    stock().run(file, "", CREATE);
    Client ours = plinth.open(file, "nolock=1").run(READ);
    Client theirs = stock().open(file, "").run("pragma journal_mode=wal;" + BUMP);
    assertThat(ours.ask(READ)).isEqualTo("2");
    theirs.run("pragma journal_mode=delete;" + BUMP);
    assertThat(ours.ask(READ)).isEqualTo("3");
    assertThat(ours.run(BUMP).ask("pragma journal_mode")).isEqualTo("delete");
    assertThat(theirs.ask(READ)).isEqualTo("4");
  }

  @ParameterizedTest
  @ValueSource(strings = {"nolock=1&mode=ro", "immutable=1"})
  void aHotJournalIsAnErrorUntilAWriterPlaysItBack(String parameters) throws IOException {
    Snapshot crash = Snapshot.withHotJournal(stock(), file);
    crash.restore(folder);
    assertThat(plinth.ask(file, parameters, READ)).isEqualTo("SQLITE_READONLY_ROLLBACK");
    assertThat(Snapshot.of(folder)).isEqualTo(crash);
    assertThat(plinth.ask(file, "nolock=1", READ)).isEqualTo("100");
    assertThat(plinth.ask(file, parameters, READ)).isEqualTo("100");
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aFileSystemThatSometimesDoesNotLockIsNamedWithTheWaysOut(String journal) {
    stock().run(file, "journal_mode=" + journal, CREATE);
    Random random = new Random(seed());
    AtomicBoolean flaky = new AtomicBoolean(true);
    install(
        "share",
        call -> {
          if (call.operation() == Operation.LOCK && flaky.get() && random.nextInt(8) == 0) {
            throw StorageException.lockingUnsupported(call.path(), "No locks available");
          }
          return Verdict.PROCEED;
        });
    int commits = 0;
    int failures = 0;
    Client ours = plinth.open(file, "vfs=share");
    for (int i = 0; i < 60 || commits == 0 || failures == 0; i++) {
      String outcome = ours.ask(BUMP);
      if (outcome.isEmpty()) {
        commits++;
      } else {
        failures++;
        assertThat(outcome).isEqualTo("SQLITE_IOERR_LOCK");
        assertThat(ours.message())
            .contains("" + file, "does not lock", "vfs=nolock", "immutable=1", "can corrupt");
        assertThat(stock().ask(file, "", "begin exclusive")).as("no lock leaked").isEmpty();
      }
      int found = Integer.parseInt(plinth.ask(file, "vfs=nolock&base=share", READ)) - 1;
      boolean unknown = ours.message().contains("outcome of the commit is unknown");
      assertThat(found).as(ours.message()).isBetween(commits, commits + (unknown ? 1 : 0));
      commits = found;
    }
    flaky.set(false);
  }
}
