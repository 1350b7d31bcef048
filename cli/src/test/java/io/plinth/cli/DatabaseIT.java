package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/**
 * {@code plinth DATABASE}. What needs no process of its own is tested through {@link InProcess}.
 */
@EnabledOnOs(OS.LINUX)
class DatabaseIT {
  @TempDir Path folder;
  private Launcher plinth;

  @BeforeEach
  void setUp() throws Exception {
    plinth = new Launcher(folder);
  }

  @Test
  void optionsWorkAsInSqlite3AndTheLaterOneWins() throws Exception {
    Files.writeString(folder.resolve("init.sql"), "create temp table t(a, b);");
    String[] line = {
      "-separator",
      ":",
      "-json",
      "--csv",
      "-cmd",
      "insert into t values('x y', null)",
      "-init",
      "init.sql",
      "-nullvalue",
      "-",
      "mydb",
      "-noheader",
      "-header",
      "-separator",
      ";",
      "select * from t",
      ".mode box",
      "select 1"
    };
    assertThat(plinth.run(line).output()).isEqualTo(Sqlite3.run(folder, "", line).output());
  }

  @Test
  void aScriptGoesOnAfterAFailureAndEndsWithStatusOne() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    Run run =
        plinth
            .start("-readonly", "a.db")
            .send("drop table t;\nselect nope;\n.databases\nbegin;")
            .finish();
    assertThat(run.out).hasToString("main: " + folder + "/a.db r/o\n");
    assertThat(run.err.toString())
        .contains(
            "line 1: attempt to write a readonly", "^--- error here", "warning: a transaction");
    assertThat(run.process.exitValue()).isEqualTo(1);
  }

  @Test
  void strayBytesPassInADumpAndInTheCommentOfAnArgument() throws Exception {
    Run run =
        plinth.sh(
            """
            printf "create table t(a); insert into t values('caf\\351');" >dump.sql
            "$PLINTH" --encoding raw a.db '.read dump.sql' "$(printf 'select hex(a) from t -- \\351')"
            """);
    assertThat(run.output()).isEqualTo("636166E9\n");
  }

  @Test
  void aFailureInTheInitFileStopsNoLaterArgument() throws Exception {
    Files.writeString(folder.resolve("init.sql"), "select nope;");
    Run run = plinth.run("-init", "init.sql", "a.db", "select 1", "select 2");
    assertThat(run.out).hasToString("1\n2\n");
    assertThat(run.process.exitValue()).isEqualTo(1);
    assertThat(plinth.run("-init", "init.sql", "a.db", ".read init.sql", "select 2").out)
        .hasToString("");
  }

  @Test
  void aFileThatEndsInsideItsLastPageIsNeitherSoundNorRestored() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t as select randomblob(20000)").close();
    byte[] whole = Files.readAllBytes(folder.resolve("a.db"));
    Files.write(folder.resolve("cut.db"), Arrays.copyOf(whole, whole.length - 3000));
    assertThat(plinth.run("check", "cut.db").error(1)).contains("cut.db", "cut short");
    assertThat(plinth.run("a.db", ".restore cut.db").error(1)).contains("cut.db", "cut short");
    assertThat(plinth.run("copy", "cut.db", "b.db").error(1)).contains("cut.db", "cut short");
    assertThat(plinth.run("cut.db", ".backup a.db").error(1)).contains("cut.db", "cut short");
    assertThat(plinth.run("cut.db", ".once cut.sql", ".dump").error(1)).contains("cut short");
    assertThat(folder.resolve("cut.sql")).content().endsWith("ROLLBACK; -- due to errors\n");
    assertThat(folder.resolve("a.db")).hasBinaryContent(whole);

    Files.write(folder.resolve("long.db"), Arrays.copyOf(whole, whole.length + 100));
    assertThat(plinth.run("check", "long.db").output()).contains("is ok");
    assertThat(plinth.run("a.db", ".restore long.db").output()).isEmpty();
  }

  @Test
  void aDumpWithALargeRowLoads() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t as select zeroblob(600000) b").close();
    plinth.run("a.db", ".once a.sql", ".dump").output();
    assertThat(plinth.run("b.db", ".read a.sql", "select length(b) from t").output())
        .isEqualTo("600000\n");
  }

  @Test
  void noCopyIsWrittenWhereItWouldBeDeletedOrInTheClearByMistake() throws Exception {
    Stock.open(folder.resolve("a.db"), "create table t(a)").close();
    assertThat(plinth.run("copy", "a.db", "a.db-wal").error(1)).contains("belongs to");
    String uri = "b.db?codec=sqlcipher&key=secret";
    assertThat(plinth.run("a.db", ".backup " + uri).error(1))
        .contains("no URI")
        .doesNotContain("secret");
    assertThat(plinth.run("restore", folder.toUri().toString(), uri).error(1))
        .contains("no URI")
        .doesNotContain("secret");
    assertThat(folder).isDirectoryNotContaining("regex:.*/(b\\.db.*|a\\.db-wal)");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void norThroughALinkToTheFolder() throws Exception {
    Files.createSymbolicLink(folder.resolve("link"), folder);
    assertThat(plinth.run("a.db", ".backup link/a.db-journal").error(1)).contains("belongs to");
  }

  @Test
  void checkSaysThatAnEmptyFileHasNothingInIt() throws Exception {
    Files.createFile(folder.resolve("a.db"));
    assertThat(plinth.run("check", "a.db").output()).contains("a.db is empty");
  }
}
