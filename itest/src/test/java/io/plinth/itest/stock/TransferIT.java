package io.plinth.itest.stock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plinth and stock processes run the {@link Bank} workload on one file at the same time. */
class TransferIT extends PeerTests {
  private static final int JOBS = SOAK ? 1500 : 40;

  @ParameterizedTest
  @CsvSource({
    "unix,delete,delete",
    "unix,persist,truncate",
    "unix,truncate,persist",
    "windows,delete,delete"
  })
  void bothSidesKeepTheTotalWithARollbackJournal(String vfs, String ours, String theirs)
      throws Exception {
    Bank bank = new Bank(stock(), file, "", seed());
    for (Role role : List.of(Role.TELLER, Role.TELLER, Role.AUDITOR)) {
      bank.hire(plinth, role, "vfs=" + vfs + "&journal_mode=" + ours);
    }
    bank.hire(stock(), Role.TELLER, "journal_mode=" + theirs);
    bank.hire(side(Engine.STOCK), Role.AUDITOR, "");
    bank.work(JOBS / 2);
    bank.verify(stock());
  }

  @ParameterizedTest
  @CsvSource({
    "unix,full,true",
    "unix,normal,true",
    "unix,full,false",
    "unix,normal,false",
    "windows,full,true"
  })
  void bothSidesKeepEveryRowWithALog(String vfs, String synchronous, boolean checkpointer)
      throws Exception {
    Bank bank = new Bank(plinth, file, "journal=wal", seed());
    // Above 100 frames, our checkpoints run in the background.
    String both = "wal_autocheckpoint=120&synchronous=" + synchronous;
    for (Role role : List.of(Role.TELLER, Role.TELLER, Role.TELLER, Role.TELLER, Role.AUDITOR)) {
      bank.hire(plinth, role, both + "&vfs=" + vfs);
    }
    bank.hire(stock(), Role.TELLER, both);
    bank.hire(side(Engine.STOCK), Role.TELLER, both);
    bank.hire(side(Engine.STOCK), Role.AUDITOR, both);
    Bank.Worker last =
        checkpointer ? bank.hire(process(Engine.STOCK, 2), Role.CHECKPOINTER, "") : null;
    bank.await(Role.TELLER, JOBS);
    if (last != null) {
      last.await(2);
    }
    bank.work(1);
    bank.verify(stock());
    bank.verify(plinth);
  }

  @ParameterizedTest
  @CsvSource({"delete,full,6", "wal,full,6", "wal,normal,6"})
  void aSaturatedQueueOfOurWritersLetsStockIn(String journal, String synchronous, int writers)
      throws Exception {
    Bank bank = new Bank(plinth, file, "journal_mode=" + journal, seed());
    // 3 s is sqlite-jdbc's default.
    Client theirs = stock().open(file, "busy_timeout=3000").run("create table visit(a)");
    List<Bank.Worker> hogs = new ArrayList<>();
    for (int i = 0; i < writers; i++) {
      hogs.add(bank.hire(plinth, Role.HOG, "synchronous=" + synchronous));
    }
    int visits = SOAK ? 200 : 8;
    for (int i = 0; i < visits; i++) {
      hogs.get(i % writers).await(2);
      theirs.run("insert into visit values(1)");
    }
    bank.work(1);
    assertThat(plinth.ask(file, "", "select count(*) from visit")).isEqualTo("" + visits);
    bank.verify(stock());
  }
}
