package io.plinth.itest.stock;

import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.runtime.DatabaseInfo;
import java.io.IOException;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The whole table of VFS, lock and journal, and what each lock means to stock SQLite. */
class PairingsIT extends PeerTests {
  private static final String READ = "select count(*), sum(n) from t";
  private static final String NO_RANGES = "the lock needs byte ranges, and this VFS has none";

  /** Each row has a VFS, and its own lock. */
  private static final List<List<String>> VFSES =
      List.of(
          List.of("vfs=unix", "bytes"),
          List.of("vfs=windows", "bytes"),
          List.of("vfs=nolock", "none"),
          List.of("vfs=nolock&base=windows", "none"),
          List.of("vfs=async", "bytes"),
          List.of("vfs=async&base=windows", "bytes"),
          List.of("vfs=async&base=nolock", "none"));

  static List<Arguments> table() {
    List<Arguments> table = new ArrayList<>();
    for (List<String> vfs : VFSES) {
      for (String journal : List.of("rollback", "wal")) {
        table.add(Arguments.of(vfs.getFirst(), vfs.getLast(), journal));
        for (String lock : List.of("bytes", "dotfile", "exclusive", "none")) {
          table.add(Arguments.of(vfs.getFirst() + "&lock=" + lock, lock, journal));
        }
      }
    }
    return table;
  }

  @ParameterizedTest
  @MethodSource("table")
  void aPairingWorksOrIsRefusedWithTheReason(String modules, String lock, String journal)
      throws Exception {
    String parameters = modules + "&journal=" + journal;
    if (modules.contains("nolock") && (lock.equals("bytes") || lock.equals("exclusive"))) {
      assertRefused(parameters, NO_RANGES);
      return;
    }
    boolean wal = journal.equals("wal");
    boolean async = modules.contains("async");
    String theirs = lock.equals("dotfile") ? "vfs=unix-dotfile" : "";
    try (Client first = plinth.open(file, parameters + "&cache_size=5");
        Client second = plinth.open(file, parameters)) {
      assertThat(first.ask("pragma journal_mode")).isEqualTo(wal ? "wal" : "delete");
      first.run("create table t as select 1 n, zeroblob(900) from " + upTo(100));
      first.run("begin; update t set n=5; rollback; begin immediate; pragma async_flush");

      assertThat(second.ask("begin immediate")).isEqualTo(BUSY);
      assertThat(second.ask(READ)).isEqualTo("100|100");
      assertThat(Files.exists(beside(".lock"))).isEqualTo(lock.equals("dotfile"));
      assertThat(Files.exists(beside("-shm"))).isEqualTo(wal && lock.equals("bytes") && !async);
      if (!lock.equals("none")) {
        assertThat(stock().ask(file, theirs, "begin immediate")).isEqualTo(BUSY);
      }

      first.run("update t set n=2; commit; pragma async_flush");
      assertThat(second.ask(READ)).isEqualTo("100|200");
      boolean held = lock.equals("exclusive") || (wal && (async || lock.equals("dotfile")));
      if (!lock.equals("none") && held) {
        assertThat(stock().ask(file, theirs, READ)).as("while we are idle").isEqualTo(BUSY);
      } else if (!lock.equals("none") || !wal) {
        assertThat(stock().ask(file, theirs + "&busy_timeout=30000", READ)).isEqualTo("100|200");
      }
    }
    assertThat(filesIn(folder)).containsExactly("a.db");
    assertThat(
            stock().ask(file, "", "select sum(n), (select * from pragma_integrity_check) from t"))
        .isEqualTo("200|ok");
  }

  private void assertRefused(String parameters, String reason) throws IOException {
    stock().run(file, "", "create table t(n)");
    Snapshot before = Snapshot.of(folder);
    Client client = new Client(plinth);
    assertThat(client.connect(plinth.url("" + file, parameters))).isEqualTo("SQLITE_CANTOPEN");
    assertThat(client.message()).contains("" + file, reason);
    assertThat(Snapshot.of(folder)).isEqualTo(before);
  }

  @ParameterizedTest
  @CsvSource({
    "nolock=1&lock=dotfile, contradicts lock=dotfile",
    "immutable=1&lock=bytes, contradicts lock=bytes",
    "vfs=unix-excl&lock=none, contradicts lock=none",
    "vfs=unix&base=windows, wraps no other",
    "lock=flock, dotfile"
  })
  void aContradictionIsRefusedWithTheReason(String parameters, String reason) throws IOException {
    assertRefused(parameters, reason);
  }

  @Test
  void anExclusiveLockOutlastsAConnectionInExclusiveMode() {
    stock().run(file, "journal_mode=wal", "create table t(n)");
    try (Client _ = plinth.open(file, "vfs=unix-excl")) {
      plinth.run(file, "vfs=unix-excl&locking_mode=exclusive", "insert into t values(1)");
      assertThat(stock().ask(file, "busy_timeout=0", "select count(*) from t")).isEqualTo(BUSY);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "vfs=unix-none, vfs=nolock base=unix",
    "vfs=unix-excl&nolock=1, vfs=nolock base=unix",
    "vfs=unix-excl, vfs=unix lock=exclusive",
    "vfs=unix-dotfile, vfs=unix lock=dotfile",
    "vfs=win32, vfs=windows",
    "vfs=win32-longpath, vfs=windows",
    "vfs=win32-none, vfs=nolock base=windows",
    "nolock=1, vfs=nolock base=unix"
  })
  void sqlitesNamesSelectOurModules(String parameters, String stack) throws SQLException {
    try (Connection connection = io.plinth.itest.Sql.plinth(file, parameters + "&journal=wal")) {
      assertThat(connection.unwrap(DatabaseInfo.class).stack()).isEqualTo(stack + " journal=wal");
    }
  }

  @Test
  void stocksDotFileKeepsUsOutAndTheErrorNamesIt() {
    Client theirs = stock().open(file, "vfs=unix-dotfile").run("create table t(n)");
    Client ours = plinth.open(file, "lock=dotfile");
    theirs.run("begin;" + READ);
    assertThat(ours.ask(READ)).isEqualTo(BUSY);
    assertThat(ours.message()).contains(file + ".lock");
    ours.close();
    assertThat(beside(".lock")).isDirectory();
    theirs.run("insert into t values(3); commit");
    assertThat(plinth.ask(file, "lock=dotfile", READ)).isEqualTo("1|3");
  }

  @Test
  void bothSidesKeepTheTotalUnderDotFiles() throws Exception {
    Bank bank = new Bank(stock(), file, "", seed());
    for (Peer peer : List.of(plinth, stock())) {
      bank.hire(peer, BankWorkers.Role.TELLER, "vfs=unix-dotfile");
    }
    bank.hire(plinth, BankWorkers.Role.AUDITOR, "vfs=unix-dotfile");
    bank.work(SOAK ? 1000 : 15);
    bank.verify(stock());
  }

  @Test
  void theExclusiveLockWaitsForStockAndThenLastsUntilTheLastClose() {
    Client theirs = stock().open(file, "").run("create table t(n); begin;" + READ);
    Client first = plinth.open(file, "lock=exclusive");
    assertThat(first.ask(READ)).isEqualTo(BUSY);
    theirs.run("insert into t values(3); commit");
    assertThat(first.ask(READ)).isEqualTo("1|3");
    Client second = plinth.open(file, "lock=exclusive");
    first.close();
    assertThat(theirs.ask(READ)).isEqualTo(BUSY);
    second.close();
    assertThat(theirs.ask(READ)).isEqualTo("1|3");
  }
}
