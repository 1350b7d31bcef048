package io.plinth.itest.stock;

import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.ResultCode;
import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import io.plinth.tck.Operation;
import io.plinth.tck.Verdict;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code vfs=async}, as another process sees it. */
class WriteBehindIT extends PeerTests {
  private static final String ASYNC = "vfs=async";
  private static final String READ = "select n from t";
  private static final String BUMP = "update t set n=n+1";
  private static final String PATIENT = "busy_timeout=30000";

  private void create(Path database, String journal) {
    stock().run(database, "journal_mode=" + journal, "create table t(n); insert into t values(0)");
  }

  @ParameterizedTest
  @ValueSource(strings = {"unix", "windows"})
  void theLockIsHeldUntilTheQueueIsWritten(String base) {
    create(file, "delete");
    Client ours = plinth.open(file, ASYNC + "&async_halt=now&base=" + base);
    Client neighbour = plinth.open(file, ASYNC + "&base=" + base);
    for (int n = 1; n <= 3; n++) {
      (n == 2 ? neighbour : ours).run(BUMP);
      assertThat(neighbour.number(READ)).isEqualTo(n);
      assertThat(stock().ask(file, "", READ)).isEqualTo(BUSY);
    }
    assertThat(stock().ask(file, "immutable=1", READ)).as("on the disk").isEqualTo("0");
    ours.run("pragma async_halt=never");
    stock().run(file, PATIENT, BUMP);
    assertThat(ours.ask(READ)).isEqualTo("4");
  }

  @Test
  void aLogIsNotSharedWithAnotherProcess() {
    create(file, "wal");
    Client theirs = stock().open(file, "").run(BUMP);
    assertThat(plinth.ask(file, ASYNC, READ)).isEqualTo(BUSY);
    theirs.close();
    Client ours = plinth.open(file, ASYNC).run(BUMP).run("pragma async_flush");
    assertThat(stock().ask(file, "", READ)).isEqualTo(BUSY);
    ours.close();
    assertThat(stock().ask(file, "", READ)).isEqualTo("2");
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "persist", "wal"})
  void theLastCloseWritesTheQueue(String journal) {
    create(file, journal);
    try (Client ours = plinth.open(file, ASYNC + "&async_halt=now&journal_mode=" + journal)) {
      assertThat(ours.repeat(50, BUMP).number("pragma async_depth")).isPositive();
    }
    assertThat(stock().ask(file, "", READ)).isEqualTo("50");
  }

  @ParameterizedTest
  @CsvSource({"true,50", "false,20"})
  void aNormalExitWritesTheQueueAndAKillLosesOnlyThat(boolean normal, String left)
      throws Exception {
    Peer peer = process(Engine.PLINTH, 1);
    List<String> journals = List.of("delete", "wal");
    for (String journal : journals) {
      create(folder.resolve(journal), journal);
      Client ours = peer.open(folder.resolve(journal), ASYNC).repeat(20, BUMP);
      ours.run("pragma async_flush; pragma async_halt=now").repeat(30, BUMP);
    }
    if (normal) {
      peer.exit();
    } else {
      peer.kill();
    }
    for (String journal : journals) {
      assertThat(stock().ask(folder.resolve(journal), "", READ)).as(journal).isEqualTo(left);
    }
  }

  @Test
  void pragmasControlTheQueue() {
    create(file, "delete");
    Client ours = plinth.open(file, ASYNC + "&async_limit=100000&async_delay=1");
    assertThat(ours.ask("pragma async_limit")).isEqualTo("100000");
    assertThat(ours.ask("pragma async_delay")).isEqualTo("1");
    assertThat(ours.ask("pragma async_delay=0")).isEqualTo("0");
    assertThat(ours.ask("pragma async_halt=now")).isEqualTo("now");
    assertThat(ours.ask("pragma async_halt=soon")).isEqualTo("SQLITE_ERROR");
    assertThat(ours.message()).contains("never, idle or now");
    for (int i = 0; i < 30; i++) {
      assertThat(ours.run(BUMP).number("pragma async_depth")).isBetween(1L, 100_000L);
    }
    assertThat(ours.ask("pragma async_flush")).isEqualTo("0");
    assertThat(stock().ask(file, PATIENT, READ)).isEqualTo("30");

    ours.run("pragma async_locking=off; begin exclusive");
    assertThat(stock().ask(file, "", "begin exclusive")).isEmpty();
    ours.run("commit; pragma async_locking=on; begin exclusive");
    assertThat(stock().ask(file, "", "begin exclusive")).isEqualTo(BUSY);
  }

  @Test
  void aBackgroundErrorStopsOneDatabaseUntilItIsReopened() {
    Path other = folder.resolve("b.db");
    create(file, "delete");
    create(other, "delete");
    AtomicBoolean full = new AtomicBoolean(true);
    install(
        "filling",
        call -> {
          if (full.get() && call.operation() == Operation.WRITE && call.path().equals("" + file)) {
            throw call.failure(ResultCode.FULL);
          }
          return Verdict.PROCEED;
        });
    String parameters = ASYNC + "&base=filling&async_halt=now";
    Client ours = plinth.open(file, parameters);
    ours.run("insert into t select 1 from " + upTo(5000));
    assertThat(ours.ask("pragma async_flush")).isEqualTo("SQLITE_FULL");
    assertThat(ours.ask(READ)).isEqualTo("SQLITE_FULL");
    plinth.run(other, parameters, BUMP);
    assertThatThrownBy(ours::close).hasMessageContaining("SQLITE_FULL");
    full.set(false);
    assertThat(plinth.ask(file, parameters, READ)).isEqualTo("0");
    assertThat(stock().ask(other, "", READ)).isEqualTo("1");
  }

  @Test
  void bothSidesKeepTheTotal() throws Exception {
    Bank bank = new Bank(stock(), file, "", seed());
    bank.hire(plinth, Role.TELLER, ASYNC);
    bank.hire(plinth, Role.AUDITOR, ASYNC);
    bank.hire(stock(), Role.TELLER, "");
    bank.hire(stock(), Role.AUDITOR, "");
    bank.work(SOAK ? 100 : 4);
    bank.verify(stock());
  }
}
