package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.sql.Connection;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class InspectIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void aLiveStockWriterIsNamedAndItsJournalIsNotHot() throws Exception {
    try (Connection _ = Stock.open(folder.resolve("a.db"), Stock.SPILL)) {
      String json = plinth.run("inspect", "--json", "a.db?busy_timeout=1").output();
      assertThat(extract(json, "$.hot_journal", "$.locks[0].lock", "$.locks[0].pid", "$.warnings"))
          .isEqualTo("[false,\"EXCLUSIVE\"," + ProcessHandle.current().pid() + ",[]]");
      assertThat(extract(json, "$.side_files[0].path", "$.stack"))
          .contains("a.db-journal", "vfs=unix journal=rollback");
    }
  }

  @Test
  void plinthsOwnLocksAreTracedToTheirProcess() throws Exception {
    try (Run writer = plinth.start("sql", "a.db?journal=wal")) {
      writer.send("create table t(a); begin immediate; select 'held';").out.await("held");
      String holder = ", held by process " + writer.process.pid() + " (java)";
      assertThat(plinth.run("inspect", "a.db").output())
          .contains("SHARED" + holder, "WAL write" + holder, "2 not checkpointed", "would lose")
          .doesNotContain("unknown process");
      writer.send("commit;").finish().output();
    }
  }

  @Test
  void aReservedLockIsToldFromASharedOne() throws Exception {
    try (Connection _ = Stock.open(folder.resolve("a.db"), "create table t(a); begin immediate");
        Run reader = plinth.start("sql", "a.db")) {
      reader.send("begin; select count(*) from t;").out.await("0");
      assertThat(plinth.run("inspect", "a.db").output())
          .contains("RESERVED, held by process " + ProcessHandle.current().pid())
          .contains("SHARED, held by process " + reader.process.pid());
      reader.send("commit;").finish().output();
    }
  }

  private String extract(String json, String... paths) throws Exception {
    return Stock.value(
        Path.of(":memory:"),
        "select json_extract('" + json + "', '" + String.join("', '", paths) + "')");
  }
}
