package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class CheckpointIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void theLogMovesIntoTheDatabaseUnlessAReaderIsInTheWay() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection _ = Stock.open(file, "pragma journal_mode=wal; create table t(a)")) {
      try (Connection _ = Stock.open(file, "begin; select * from t")) {
        Stock.open(file, "insert into t values(7)").close();
        assertThat(plinth.run("checkpoint", "a.db?busy_timeout=10").error(1))
            .contains(file.toString(), "in the way (2 of 3 frames");
        assertThat(plinth.run("checkpoint", "--mode", "passive", "a.db").output())
            .endsWith("2 of 3 frames checkpointed\n");
      }
      assertThat(plinth.run("checkpoint", "a.db").output()).contains("3 of 3 frames");
      assertThat(Files.size(folder.resolve("a.db-wal"))).isZero();
      Path alone = Files.copy(file, folder.resolve("alone.db"));
      assertThat(Stock.value(alone, "select a from t")).isEqualTo("7");
    }
  }

  @Test
  void aDatabaseCutToNothingBesideItsLogIsNotCalledSound() throws Exception {
    Path cut = Files.createFile(folder.resolve("cut.db"));
    Path log = folder.resolve("cut.db-wal");
    Files.createFile(log);
    assertThat(plinth.run("check", "cut.db").output()).contains("is empty");
    try (Connection _ =
        Stock.open(folder.resolve("a.db"), "pragma journal_mode=wal; create table t(a)")) {
      Files.write(log, Files.readAllBytes(folder.resolve("a.db-wal")));
    }
    for (String command : List.of("check", "checkpoint")) {
      assertThat(plinth.run(command, "cut.db").error(1)).contains(log.toString(), "cut short");
    }
    assertThat(plinth.run("inspect", "cut.db").output())
        .contains("cut short")
        .doesNotContain("Run plinth checkpoint");
    assertThat(cut).isEmptyFile();
    assertThat(log).isNotEmptyFile();
  }

  @Test
  void nothingIsCreatedOrConverted() throws Exception {
    assertThat(plinth.run("checkpoint", "a.db").error(1)).contains("a.db", "no such file");
    assertThat(folder).isEmptyDirectory();
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    assertThat(plinth.run("checkpoint", "a.db").output()).contains("is not in WAL mode");
  }
}
