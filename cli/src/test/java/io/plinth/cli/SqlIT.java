package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@EnabledOnOs(OS.LINUX)
class SqlIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void rowsArePrintedAndStockFindsTheFileSound() throws Exception {
    String sql = "-- two rows\ncreate table t(a, b); insert into t values(1, 'x'), (2.5, null)";
    assertThat(plinth.run("sql", "jdbc:sqlite:a.db?journal=wal", sql, "select * from t").output())
        .isEqualTo("1|x\n2.5|\n");
    assertThat(Stock.value(folder.resolve("a.db"), "pragma integrity_check")).isEqualTo("ok");
    assertThat(folder.toFile().list()).containsExactly("a.db");
  }

  @Test
  void aScriptStopsAtItsFirstFailure() throws Exception {
    Run run =
        plinth
            .start("sql", "--json", "jdbc:plinth:a.db")
            .send("create table t(a);\nselect 1 a;\nselect * from u;\ninsert into t values(1);")
            .finish();
    assertThat(run.error(1)).isEqualTo("plinth: line 3: no such table: u");
    assertThat(run.out).hasToString("[{\"a\":1}]\n");
    assertThat(Stock.value(folder.resolve("a.db"), "select count(*) from t")).isEqualTo("0");
  }

  @Test
  void aScriptThatEndsInsideATransactionFails() throws Exception {
    assertThat(plinth.run("sql", "a.db", "begin; create table t(a)").error(1)).contains("COMMIT");
    assertThat(plinth.run("sql", "a.db", "begin; create table t(a); commit").output()).isEmpty();
  }

  @Test
  void misuseCreatesNothing() throws Exception {
    assertThat(plinth.run("sql", "--cvs", "a.db").error(2)).contains("--cvs");
    assertThat(plinth.run("sql", "--csv", "--json", "a.db").error(2)).contains("choose one");
    assertThat(plinth.run().error(2)).contains("sql", "inspect");
    assertThat(plinth.run("sql", "a.db?vfs=unx", "select 1").error(1)).contains("unx", "unix");
    assertThat(plinth.sh("\"$PLINTH\" sql a.db \"$(printf 'select\\n\\351')\"").error(1))
        .contains("argument 3, line 2");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void helpAndVersionGoToStandardOutput() throws Exception {
    assertThat(plinth.run("sql", "--help").output()).contains("--csv", "--bundles");
    assertThat(plinth.run("--version").output()).matches("plinth \\d+\\.\\d+\\.\\d+\\S*\n");
  }

  @Test
  void namesAndTextNeedNotBeAsciiInTheCLocale() throws Exception {
    Run run =
        plinth.sh(
            """
            "$PLINTH" sql --csv --header 'données 日本.db' "create table t(é); select hex('é') é"
            ls; rm ./*.db
            """);
    assertThat(run.output()).isEqualTo("\"é\"\nC3A9\ndonnées 日本.db\n");
  }

  @Test
  void anEndlessResultEndsQuietlyWhenItsReaderLeaves() throws Exception {
    Run run =
        plinth.sh(
            """
            { "$PLINTH" sql :memory: 'with n(i) as (select 1 union all select i + 1 from n)
                select i from n' || echo $? >status; } | head -n 2
            cat status
            """);
    assertThat(run.output()).isEqualTo("1\n2\n141\n");
  }

  @Test
  void resultsThatCannotBeWrittenAreAFailure() throws Exception {
    assertThat(plinth.sh("\"$PLINTH\" sql :memory: 'select 1' >/dev/full").error(1))
        .contains("cannot write the results: No space left");
  }

  @Test
  void aScriptAndAResultMayEachBeLargerThanTheHeap() throws Exception {
    plinth.environment.put("PLINTH_OPTS", "-Xmx24m");
    Run run =
        plinth.sh(
            """
            { yes "select 1 where 0 = '$(printf %09999d 1)';" | head -n 4000
              echo "with n(i) as (select 1 union all select i + 1 from n limit 4000)
                select printf('%09999d', i) from n"
            } | "$PLINTH" sql :memory: | wc -c
            """);
    assertThat(run.output()).isEqualTo("40000000\n");
  }

  @Test
  void aSignalClosesTheDatabaseAndLeavesNothingBehind() throws Exception {
    plinth.environment.put("TMPDIR", folder.toString());
    try (Run run = plinth.start("sql", "a.db?vfs=async&journal=wal")) {
      run.send("create table t(a); insert into t values(7); select 42;" + ShellIT.ENDLESS);
      run.out.await("42\n");
      run.process.toHandle().destroy();
      assertThat(run.finish().process.exitValue()).isEqualTo(143);
    }
    assertThat(folder.toFile().list()).containsExactly("a.db");
    assertThat(Stock.value(folder.resolve("a.db"), "select a from t")).isEqualTo("7");
  }

  @Test
  void swapReplacesAModuleUnderTheOpenConnection() throws Exception {
    String jar = Launcher.HOME.resolve("bundles/plinth-vfs-unix.jar").toString();
    Run run =
        plinth.run(
            "sql",
            "a.db",
            "create table t(a)",
            ".swap " + jar,
            "insert into t values(1)",
            ".stack");
    assertThat(run.output()).containsPattern("vfs +unix +rank 1").contains("commits=2", "swaps=1");
  }
}
