package io.plinth.itest.stock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.LockLevel;
import io.plinth.itest.stock.Peer.Engine;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Plinth's locks conflict with stock's just as those of two stock processes do. */
class LockLevelsIT extends PeerTests {
  private static final String READ = "select count(*) from t";

  /** Has one process hold a level, and reports how far another gets on each way up. */
  private List<String> contest(
      LockLevel held, Peer holding, String holderUri, Peer asking, String askerUri) {
    List<String> outcomes = new ArrayList<>();
    try (Client holder = holding.open(file, holderUri);
        Client asker = asking.open(file, askerUri);
        Client bystander = process(Engine.STOCK, 2).open(file, "")) {
      bystander.run("create table if not exists t(a); delete from t");
      asker.run(READ);
      switch (held) {
        case NONE -> holder.run(READ);
        case SHARED -> holder.run("begin;" + READ);
        case RESERVED -> holder.run("begin; insert into t values(1)");
        case PENDING -> {
          bystander.run("begin;" + READ);
          holder.run("begin; insert into t values(1)");
          assertThat(holder.ask("commit")).isEqualTo(BUSY);
          bystander.run("commit");
        }
        case EXCLUSIVE -> holder.run("begin exclusive");
      }
      for (List<String> way :
          List.of(
              List.of("begin", READ),
              List.of("begin immediate"),
              List.of("begin exclusive"),
              List.of("begin", "insert into t values(2)", "commit"))) {
        way.forEach(sql -> outcomes.add(sql + ": " + asker.ask(sql)));
        outcomes.add("a third reads: " + bystander.ask(READ));
        outcomes.add("rollback: " + asker.ask("rollback"));
        outcomes.add("a third reads after: " + bystander.ask(READ));
      }
      outcomes.add("the holder commits: " + holder.ask("commit"));
      outcomes.add("all is free: " + bystander.ask("begin exclusive") + bystander.ask(READ));
    }
    return outcomes;
  }

  @ParameterizedTest
  @EnumSource
  void everyPairConflictsAsBetweenTwoStockProcesses(LockLevel held) {
    List<String> expected = contest(held, stock(), "", side(Engine.STOCK), "");
    assertThat(expected.contains("begin exclusive: " + BUSY)).isEqualTo(held != LockLevel.NONE);
    for (String vfs : List.of("vfs=unix", "vfs=windows")) {
      assertThat(contest(held, plinth, vfs, stock(), "")).as("%s holds", vfs).isEqualTo(expected);
      assertThat(contest(held, stock(), "", plinth, vfs)).as("%s asks", vfs).isEqualTo(expected);
      assertThat(contest(held, plinth, vfs, plinth, vfs)).as("%s, both", vfs).isEqualTo(expected);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"unix", "windows"})
  void closingOneConnectionKeepsTheLocksOfAnother(String vfs) {
    plinth.open(file, "vfs=" + vfs).run("create table t(a); begin;" + READ);
    assertThat(plinth.ask(file, "vfs=" + vfs, READ)).isEqualTo("0");
    assertThat(plinth.ask(file, "psow=0&vfs=" + vfs, READ)).isEqualTo("0");
    assertThat(stock().ask(file, "", "begin exclusive")).isEqualTo(BUSY);
  }

  @Test
  void aStrayCloseInThisProcessDropsNoLock() throws IOException {
    plinth.open(file, "").run("create table t(a); begin immediate");
    assertThat(Files.readAllBytes(file)).isNotEmpty();
    assertThat(stock().ask(file, "", "begin immediate")).isEqualTo(BUSY);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void exclusiveLockingModeKeepsStockOutUntilItEnds(String journal) {
    Client ours = plinth.open(file, "");
    ours.run("pragma locking_mode=exclusive; pragma journal_mode=" + journal);
    ours.run("create table t(a); insert into t values(1)");
    assertThat(stock().ask(file, "", READ)).isEqualTo(BUSY);
    ours.close();
    assertThat(stock().ask(file, "", READ)).isEqualTo("1");
  }
}
