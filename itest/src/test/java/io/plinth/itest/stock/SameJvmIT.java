package io.plinth.itest.stock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.stock.BankWorkers.Role;
import io.plinth.itest.stock.Peer.Engine;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Plain {@code jdbc:sqlite:} beside us in one JVM, with a second process to try its locks. */
class SameJvmIT extends PeerTests {
  private static final String READ = "select count(*) from t";

  private final Peer neighbour = own(Peer.inThisJvm(Engine.STOCK));

  @ParameterizedTest
  @CsvSource({
    "delete,'',false", "delete,'',true", "delete,mode=ro,false", "delete,nolock=1,false",
    "delete,immutable=1,false", "delete,vfs=async,false", "wal,'',false", "wal,'',true",
    "wal,mode=ro,false", "wal,nolock=1,false"
  })
  void stockKeepsItsLocksWhenOurConnectionsClose(String journal, String ours, boolean crowded)
      throws Exception {
    stock().run(file, "journal_mode=" + journal, "create table t(a)");
    Client third =
        process(Engine.STOCK, 2).open(file, "").run(crowded ? "begin;" + READ : "select 1");
    Client theirs = neighbour.open(file, "").run("begin immediate; insert into t values(1)");
    for (int i = 0; i < 20; i++) {
      assertThat(plinth.ask(file, ours, READ)).isEqualTo("0");
    }
    third.close();
    assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
    assertThat(descriptors(plinth.pid())).as("put aside, and reused").hasSizeLessThan(8);
    theirs.run("commit");
    if (journal.equals("wal")) {
      assertThat(beside("-wal")).as("which the last to close would remove").exists();
    }
    assertThat(stock().ask(file, "", READ)).isEqualTo("1");
    theirs.close();
    await("our descriptors to close", () -> descriptors(plinth.pid()).isEmpty());
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void weKeepOurLocksWhenStocksConnectionsClose(String journal) {
    plinth.open(file, "journal_mode=" + journal).run("create table t(a); begin immediate");
    assertThat(neighbour.ask(file, "", "begin immediate")).isEqualTo(BUSY);
    assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void noRowIsLostWhileOurConnectionsComeAndGo(String journal) throws Exception {
    Bank bank = new Bank(stock(), file, "journal_mode=" + journal, seed());
    Bank.Worker inside = bank.hire(neighbour, Role.TELLER, "");
    bank.hire(stock(), Role.TELLER, "");
    for (int i = 0; i < (SOAK ? 500 : 10); i++) {
      bank.hire(plinth, Role.TELLER, "").await(1);
      plinth.tell("dismiss");
      inside.await(1);
    }
    bank.dismiss();
    bank.verify(stock());
  }
}
