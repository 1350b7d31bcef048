package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The shell, on a pseudo-terminal that util-linux's {@code script} provides. */
@EnabledOnOs(OS.LINUX)
@Tag("slow")
class ShellIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  /** Gives one row, and then runs for ever. */
  static final String ENDLESS =
      "with n(i) as (select 1 union all select i + 1 from n) select 6 * 9 from n where i = 1;";

  private static final String PROMPT = "plinth>";
  private static final String UP = "\033OA";
  private static final String CTRL_C = "\003";
  private static final String CTRL_D = "\004";

  @Test
  void aSessionSurvivesErrorsAndCancellingAndIsRemembered() throws Exception {
    try (Run shell = open("a.db")) {
      shell.send("create table\r").out.await("...>");
      enter(shell, "stuff(a);", "\n");
      enter(shell, "select * from nothere;", "no such table: nothere");
      enter(shell, ".tables", "stuff\r\n");
      shell.send(ENDLESS + "\r").out.await("54\r\n");
      shell.send(CTRL_C).out.await("plinth: interrupted");
      shell.out.await(PROMPT);
      shell.send("drop table stuff").out.await("stuff");
      shell.send(CTRL_C).out.await(PROMPT);
      enter(
          shell,
          "pragma wal_autocheckpoint=0; insert into stuff values(zeroblob(12000000));",
          "\n");
      enter(shell, "pragma wal_checkpoint;", "\rcheckpoint ");
      enter(shell, "select 'a!!  \\' ||\rcount(*) from stuff;", "a!!  \\1\r\n");
      assertThat(shell.send(CTRL_D).process.waitFor()).isZero();
    }
    try (Run shell = open("a.db")) {
      enter(shell, UP, "a!!  \\1\r\n");
      assertThat(shell.send(".quit\r").process.waitFor()).isZero();
    }
    assertThat(plinth.sh("stat -c %a history").output()).isEqualTo("600\n");
  }

  @Test
  void aKeyIsAskedForAndNothingFromThenOnIsRemembered() throws Exception {
    try (Run shell = start("a.db?codec=sqlcipher&kdf_iter=10")) {
      shell.out.await("Key for a.db: ");
      shell.send("hunter2\r").out.await("The same again: ");
      assertThat(shell.send("hunter2\r").out.await(PROMPT)).doesNotContain("hunter2");
      enter(shell, "create table secrets(a);", "\n");
      assertThat(shell.send(CTRL_D).process.waitFor()).isZero();
    }
    try (Run shell = open("b.db")) {
      enter(shell, "select 6 * 7;", "42\r\n");
      enter(shell, "attach 'file:a.db?codec=sqlcipher&kdf_iter=10&key=hunter2' as a;", "\n");
      enter(shell, "select count(*) || ' secrets' from secrets;", "0 secrets\r\n");
      assertThat(shell.send(CTRL_D).process.waitFor()).isZero();
    }
    assertThat(Files.readString(folder.resolve("history")))
        .contains("6 * 7")
        .doesNotContain("hunter2", "secrets");
  }

  @Test
  void aLongRecoveryShowsItsProgress() throws Exception {
    try (Run shell = open("a.db")) {
      enter(shell, "pragma wal_autocheckpoint=0; create table t as select zeroblob(4e7);", "\n");
      assertThat(plinth.sh("cp a.db b.db && cp a.db-wal b.db-wal").process.exitValue()).isZero();
    }
    try (Run shell = start("b.db")) {
      shell.out.await("\rrecovery ");
      shell.out.await(PROMPT);
      enter(shell, "select count(*) || ' row' from t;", "1 row\r\n");
    }
  }

  @Test
  void tabCompletesAndAnErrorIsPointedAt() throws Exception {
    try (Run shell = open("a.db")) {
      enter(
          shell,
          "create table customers(surname); insert into customers values(char(27, 99));",
          "\n");
      shell.send("select surn\t").out.await("ame");
      shell.send("from cu\t").out.await("stomers");
      enter(shell, ";", "\\u001bc\r\n");
      enter(shell, "select\thex('a\tb');", "610962\r\n");
      enter(shell, "select 1, nope;", "  select 1, nope;\r\n            ^--- error here");
    }
  }

  @Test
  void aTerminalIsGuardedEvenWhenTheScriptComesFromAPipe() throws Exception {
    assumeTrue(plinth.sh("command -v script").process.exitValue() == 0);
    plinth.environment.put("SHELL", "/bin/sh");
    String command = "echo 'select char(27, 99);' | \"$PLINTH\" :memory:";
    try (Run run = plinth.exec(List.of("script", "-qec", command, "/dev/null"))) {
      assertThat(run.out.await("\n")).isEqualTo("\\u001bc\r\n");
    }
  }

  private static void enter(Run shell, String keys, String answer) throws Exception {
    shell.send(keys + "\r").out.await(answer);
    shell.out.await(PROMPT);
  }

  private Run open(String name) throws Exception {
    Run shell = start(name);
    assertThat(shell.out.await(PROMPT)).doesNotContain("WARN");
    return shell;
  }

  private Run start(String name) throws Exception {
    assumeTrue(plinth.sh("command -v script").process.exitValue() == 0);
    plinth.environment.put("TERM", "xterm");
    plinth.environment.put("SHELL", "/bin/sh");
    plinth.environment.put("PLINTH_HISTORY", folder.resolve("history").toString());
    String uri = name + (name.contains("?") ? "&" : "?") + "journal=wal";
    String command = "stty cols 200 rows 50; exec \"$PLINTH\" sql '" + uri + "'";
    return plinth.exec(List.of("script", "-qec", command, "/dev/null"));
  }
}
