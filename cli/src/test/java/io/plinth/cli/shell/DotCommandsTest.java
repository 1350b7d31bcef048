package io.plinth.cli.shell;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.InProcess;
import io.plinth.cli.Sqlite3;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.Statement;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@EnabledOnOs(OS.LINUX)
class DotCommandsTest {
  private static final String TABLE =
      """
      create table t("a b", bb, "select");
      insert into t values(1, 'x<&>"''y', null), (22, 'l1' || char(10) || 'l2' || char(9) || 't', 2.5),
        (-3, 'é\\' || char(1, 13) || 'z', x'41ff42'), (4, printf('%.70c', 'w'), 1e100),
        ('', 'a,b', 'c;d|e'), ('a' || char(13, 10), 'some words, that-go-on and   on', '\\n' || char(10));
      """;

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(
      strings = {
        "ascii",
        "box",
        "column",
        "col",
        "csv",
        "html",
        "insert",
        "insert \"a b\"",
        "json",
        "line",
        "list",
        "markdown",
        "qbox",
        "quote",
        "table",
        "tabs",
        "tab",
        "tcl",
        "box --wrap 0",
        "table --wrap 9 --ww",
        "column --wrap 7 --wordwrap on --quote"
      })
  void everyModePrintsTheBytesThatSqlite3Does(String mode) throws Exception {
    assertAsSqlite3(
        TABLE
            + """
            .mode %s
            select * from t;
            select * from t where 0;
            .header on
            .nullvalue -
            select * from t;
            .separator ; "\\t\\n"
            .width 3 -12
            select * from t;
            .headers off
            select 1 a, 2 b;
            .mode
            """
                .formatted(mode));
  }

  @Test
  void theDatabaseIsDescribedAsSqlite3DescribesIt() throws Exception {
    assertAsSqlite3(
        """
        create table orders(id integer primary key autoincrement, a unique);
        create table "a table with quite a long name"(b); create index by_a on orders(a, id);
        create view v as select 1 a, 2 "b c"; create virtual table f using fts5(x);
        create trigger tr after insert on orders begin select 1; end;
        create temp table tt(a); attach 'DIR/aux.db' as aux;
        create table if not exists aux.z(a); create index if not exists aux.zi on z(a);
        .tables
        .tables f%
        .indexes
        .indices ord%
        .databases
        .schema
        .schema --nosys
        .schema ORD%
        .schema aux.*
        explain query plan select * from orders where id in (select b from "a table with quite a long name");
        """);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "select 1;\nselect nope; select 2;\nselect 3;",
        "select nope; select\n2; select 3;\nselect 4;",
        ".bail on\nselect 1;\nselect nope;\nselect 3;",
        ".bail on\n.read DIR/bad.sql\nselect 3;",
        ".read DIR/bad.sql\nselect 3;",
        ".read DIR/missing.sql\nselect 3;",
        ".nope\nselect 1;",
        ".read '|echo \"select 5;\"'\n# a remark\n.print a  'b  c' \"d\\te\" -f;\n.q\nselect 1;",
        "select 1;\n.exit 7\nselect 2;",
        ".exit -1",
        ".exit 1000",
        ".exit +2 3",
        ".timeout 1234\npragma busy_timeout;",
        ".output |tr a b >DIR/piped\nselect 'a';\n.output\n.import DIR/piped t\n.schema",
        ".once DIR/o.sql\nselect 'select 1;';\nselect 2;\n.read DIR/o.sql",
"""
.output DIR/o.sql
.print select 1;
select 'select 2;';
.output stdout
select 3;
.read DIR/o.sql\
"""
      })
  void aScriptTakesTheCourseThatItTakesInSqlite3(String script) throws Exception {
    Files.writeString(folder.resolve("bad.sql"), "select 1;\nselect nope;\nselect 2;\n");
    assertAsSqlite3(script + "\n");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "select a, from t;",
        "select a from t from t;",
        "select (1)), ')';",
        "select a from t where;",
        "select 'e', 1x from t;",
        "select a as b, 'b', t.a, b, b from t;",
        "select t.a, u.a from t;",
        "select (select a from t), a;",
        "select a, nope(a) from t;",
        "select t.a, a from t, t u;",
        "select abs(1), abs(1, 2);",
        "select a from t where count(*);",
        "select 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, nope;",
        "create table u(a, b) b;",
        "select * from nope;"
      })
  void theCaretPointsWhereSqlite3Points(String sql) throws Exception {
    String script = "create table t(a);\n" + sql + "\n";
    assertThat(plinth(script).error().lines().skip(1).toList())
        .isEqualTo(Sqlite3.run(folder, script).err.lines().skip(1).toList());
  }

  @Test
  void theCaretFindsItsLineAndColumn() throws Exception {
    assertThat(plinth("select 1,\n\t'日本', nope\nfrom (select 1);").error())
        .endsWith("\n  '日本', nope\n          ^--- error here\n");
    InProcess run = plinth("pragma foreign_keys=on on;\nselect 'open");
    assertThat(run.error()).contains("         ^--- error here", "  select 'open\n         ^");
  }

  @Test
  void anExitStatusThatIsNoNumberEndsTheScriptAsAFailure() throws Exception {
    InProcess run = plinth(".exit 0x2\nselect 1;");
    assertThat(run.error()).contains(".exit needs a whole number");
    assertThat(run.out()).isEmpty();
  }

  @Test
  void aFailureInAFileNamesTheFileAndTheLine() throws Exception {
    Path file =
        Files.writeString(
            folder.resolve("a.sql"), "\nselect * from u;\n.read " + folder + "/a.sql\n");
    assertThat(plinth(".read DIR/a.sql").error())
        .startsWith("plinth: " + file + ": line 2: no such table: u")
        .contains("read itself");
  }

  @Test
  void aScriptDoesNotGoOnInTheWrongDatabase() throws Exception {
    InProcess run = plinth(".open other.db\nselect 1;");
    assertThat(run.error()).contains("no command .open");
    assertThat(run.out()).isEmpty();
  }

  @Test
  void outputThatIsLostEndsTheScriptAndNamesItsFile() throws Exception {
    assertThat(plinth(".output /dev/full\nselect 1;\n.nope").error())
        .startsWith("plinth: line 2: cannot write the results to /dev/full: ")
        .hasLineCount(1);
    assertThat(plinth(".once '|cat >/dev/null; exit 3'\nselect 1;").error()).contains("status 3");
  }

  @Test
  void theOpenDatabaseIsNeverOverwritten() throws Exception {
    Files.createSymbolicLink(folder.resolve("link"), folder.resolve("a.db"));
    InProcess run =
        onFile(
            "create table t(a);\n.output DIR/link\n.once DIR/a.db-wal\n.backup DIR/a.db\n.tables");
    assertThat(run.error().lines())
        .hasSize(3)
        .allMatch(it -> it.contains("belongs to the open database"));
    assertThat(run.out()).isEqualTo("t\n");
  }

  @Test
  void theTimerReportsAsSqlite3Does() throws Exception {
    String script = ".timer on\nselect 1;\n.timer off\nselect 2;\n";
    assertThat(plinth(script).output().replaceAll("\\d+\\.", ".").replaceAll("\\d", "0"))
        .isEqualTo(
            Sqlite3.run(folder, script).output().replaceAll("\\d+\\.", ".").replaceAll("\\d", "0"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void backupsPassBetweenPlinthAndSqlite3(String journal) throws Exception {
    Sqlite3.run(folder, "create table theirs as select 1;\n.backup theirs.db").output();
    String script =
        """
        pragma journal_mode=%s; create table ours as select 2;
        .backup "DIR/it's \\"a\\" 100%%?.db"
        .restore main DIR/theirs.db
        .tables
        """
            .formatted(journal);
    assertThat(onFile(script).output()).isEqualTo(journal + "\ntheirs\n");
    assertThat(Sqlite3.run(folder, "select * from ours;", "it's \"a\" 100%?.db").output())
        .isEqualTo("2\n");
    assertThat(
            Sqlite3.run(folder, "pragma integrity_check; select * from theirs;", "a.db").output())
        .isEqualTo("ok\n1\n");
  }

  @Test
  void aBackupOrRestoreThatFailsSaysWhyAndChangesNothing() throws Exception {
    Files.writeString(folder.resolve("notes"), "not a database ".repeat(99));
    onFile("pragma page_size=1024; create table t(a);\n.backup DIR/small.db").output();
    Files.delete(folder.resolve("a.db"));
    onFile("pragma journal_mode=wal; create table u(a);\n.backup DIR/good.db\ncreate table v(a);")
        .output();
    assertThat(onFile(".restore DIR/missing").error()).contains("missing: no such file");
    assertThat(onFile(".restore DIR/notes").error()).contains("notes: it is not a database");
    assertThat(onFile(".restore DIR/small.db").error()).contains("1024", "WAL");
    assertThat(onFile("begin;\n.restore DIR/good.db").error()).contains("a transaction is open");
    assertThat(onFile(".backup DIR/notes").error())
        .contains("notes: it exists and is not a database");
    assertThat(onFile(".backup DIR/no/b.db").error())
        .contains("there is no folder " + folder + "/no");
    assertThat(
            InProcess.database(folder, "a.db?mode=ro")
                .script(".restore " + folder + "/good.db")
                .error())
        .containsAnyOf("readonly", "did not finish");
    try (Connection other = DriverManager.getConnection("jdbc:sqlite:" + folder + "/good.db");
        Statement statement = other.createStatement()) {
      statement.execute("begin exclusive");
      assertThat(onFile(".restore DIR/good.db").error()).contains("did not finish");
    }
    assertThat(onFile(".tables").output()).isEqualTo("u  v\n");
  }

  @Test
  void helpListsOnlyCommandsThatExist() throws Exception {
    for (String name : Help.NAMES) {
      assertThat(plinth(name).err()).as(name).doesNotContain("there is no command");
    }
    assertThat(plinth(".help import").output()).contains("--encoding").doesNotContain(".dump");
  }

  private void assertAsSqlite3(String script) throws Exception {
    Sqlite3 stock = Sqlite3.run(folder, script.replace("DIR", folder.toString()));
    InProcess run = plinth(script);
    assertThat(new String(run.bytes(), ISO_8859_1))
        .as(run.err())
        .isEqualTo(new String(stock.bytes(), ISO_8859_1));
    assertThat(run.status()).as(run.err()).isEqualTo(stock.status);
  }

  private InProcess plinth(String script) throws Exception {
    return InProcess.database(folder, ":memory:").script(script.replace("DIR", folder.toString()));
  }

  private InProcess onFile(String script) throws Exception {
    return InProcess.database(folder, "a.db").script(script.replace("DIR", folder.toString()));
  }
}
