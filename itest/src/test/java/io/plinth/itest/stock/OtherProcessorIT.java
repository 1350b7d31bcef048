package io.plinth.itest.stock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Plinth on a JVM for another processor, sharing its files with stock SQLite on this one. */
@EnabledIfSystemProperty(
    named = OtherProcessorIT.JAVA,
    matches = ".+",
    disabledReason = "needs an emulated JVM, which .ci/aarch64 sets up")
class OtherProcessorIT extends PeerTests {
  static final String JAVA = "plinth.other.java";

  private Peer emulated() {
    return pooled(
        "emulated",
        Engine.PLINTH,
        () -> {
          // The library that the other peers share is for this processor.
          ProcessBuilder builder = Launch.command(Engine.PLINTH, "-Dorg.sqlite.lib.path=/none");
          builder.command().set(0, System.getProperty(JAVA));
          return builder;
        });
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void transfersOnBothSidesKeepEveryRow(String journal) throws Exception {
    Bank bank = new Bank(emulated(), file, "journal_mode=" + journal, seed());
    for (Peer peer : List.of(emulated(), stock())) {
      bank.hire(peer, Role.TELLER, "wal_autocheckpoint=120");
      bank.hire(peer, Role.AUDITOR, "");
    }
    bank.work(50);
    assertThat(bank.verify(stock())).isEqualTo(bank.verify(emulated())).isGreaterThanOrEqualTo(100);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void eachSideSeesTheOthersWriteLock(String journal) {
    Client ours = emulated().open(file, "journal_mode=" + journal).run("create table t(a)");
    Client theirs = stock().open(file, "");
    ours.run("begin immediate");
    assertThat(theirs.ask("begin immediate")).isEqualTo(BUSY);
    ours.run("commit");
    theirs.run("begin immediate");
    assertThat(ours.ask("begin immediate")).isEqualTo(BUSY);
  }

  @Test
  void stocksHotJournalIsPlayedBack() throws Exception {
    Snapshot.withHotJournal(stock(), file).restore(folder);
    assertThat(emulated().ask(file, "", "select sum(n) from t")).isEqualTo("100");
  }
}
