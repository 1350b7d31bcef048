package io.plinth.cli.data;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.InProcess;
import io.plinth.cli.Sqlite3;
import io.plinth.cli.text.Encoding;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DumpTest {
  private static final String DATABASE =
      """
      create table t(id integer primary key autoincrement, "a b", "order" default 'x;');
      insert into t("a b") values(null), (-9223372036854775808), (2.5), (''), (x''), (x'00ff'),
        ('it''s é 😀'), ('a' || char(13, 10) || '.quit' || char(10) || '\\n \\r \\012;'), (char(27, 65279));
      delete from t where id = 1;
      create table "q""q"(a, g as (a + 1), s as (a * 2) stored); insert into "q""q" values(5), (3), (4);
      delete from "q""q" where a = 3;
      create table w(k primary key, v) without rowid; insert into w values('k', 1);
      create table d(rowid, k text primary key); insert into d values(7, 'k');
      create virtual table f using fts5(x); insert into f values('hello world');
      create virtual table r using rtree(id, a, b); insert into r values(1, 2, 3);
      create view v as select 1 -- a comment
      ;
      create index i on w(v) where v > 0;
      create trigger tr after insert on t begin update w set v = v + 1; end;
      """;

  private static final String NOT_UTF8 =
      """
      create table "café"("né" default 'é' /* é */);
      insert into "café" values('naïve â');
      """;

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"", "t w", "f", "i v", "--data-only", "--nosys", "--preserve-rowids"})
  void aDumpIsWhatSqlite3Writes(String arguments) throws Exception {
    Sqlite3.run(folder, DATABASE + "analyze;", "a.db").output();
    assertThat(plinth("a.db").script(".dump " + arguments).output())
        .isEqualTo(Sqlite3.run(folder, ".dump " + arguments, "a.db").output());
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "--preserve-rowids", "--newlines"})
  void whatSqlite3DumpsLoadsAsItDoesThere(String options) throws Exception {
    Sqlite3.run(folder, DATABASE + "analyze;", "a.db").output();
    byte[] dump = Sqlite3.run(folder, ".dump " + options, "a.db").bytes();
    plinth("ours.db").script(dump).output();
    Sqlite3.run(folder, dump, "theirs.db").output();
    String compare =
        ".sha3sum\n.dump --nosys\nselect * from sqlite_sequence;\nselect * from sqlite_stat1;";
    assertThat(Sqlite3.run(folder, compare, "ours.db").output())
        .isEqualTo(Sqlite3.run(folder, compare, "theirs.db").output());
    assertThat(
            plinth("ours.db").script("select * from f('hello'); pragma integrity_check").output())
        .isEqualTo("hello world\nok\n");
  }

  @Test
  void aDumpLoadsAfterTheLastTableWithASequenceWasDropped() throws Exception {
    String dump =
        plinth("a.db")
            .script(
                """
                create table t(id integer primary key autoincrement); drop table t;
                create table u as select 7;
                .dump\
                """)
            .output();
    assertThat(plinth("b.db").script(dump + "select * from u").output()).isEqualTo("7\n");
  }

  @Test
  void aDatabaseInMemoryIsNotTakenForAFileThatWasCutShort() throws Exception {
    String script =
        "pragma page_size=65536; create table t(a);\n.dump\n.backup '%s/b.db'".formatted(folder);
    assertThat(plinth(":memory:").script(script).output()).endsWith("COMMIT;\n");
  }

  @Test
  void aDatabaseWithADamagedSchemaCanStillBeBackedUp() throws Exception {
    String damage =
        "create table t(a); pragma writable_schema=1; update sqlite_schema set sql='create x'";
    plinth("a.db").script(damage).output();
    plinth("a.db").script(".backup '%s/b.db'".formatted(folder)).output();
    assertThat(folder.resolve("b.db")).hasSize(8192);
  }

  @Test
  void bytesThatAreNotUtf8LoadFromADumpUnchanged() throws Exception {
    Sqlite3.run(folder, NOT_UTF8.getBytes(ISO_8859_1), "a.db").output();
    byte[] dump = Sqlite3.run(folder, ".dump", "a.db").bytes();
    InProcess load = plinth("b.db").script(dump);
    assertThat(load.err()).startsWith("plinth: warning: ").hasLineCount(1);
    assertThat(load.status()).isZero();
    assertThat(Sqlite3.run(folder, ".dump", "b.db").bytes()).isEqualTo(dump);

    byte[] rows = Sqlite3.run(folder, ".dump --data-only", "a.db").bytes();
    assertThat(plinth("b.db").script(rows).error()).contains("--encoding raw");
    InProcess raw = plinth("b.db");
    raw.settings.encoding = Encoding.named("raw");
    raw.script(rows).output();
    assertThat(new String(Sqlite3.run(folder, ".dump --data-only", "b.db").bytes(), ISO_8859_1))
        .isEqualTo(new String(rows, ISO_8859_1).repeat(2));
  }

  @Test
  void everyValueSurvivesADumpAndALoad() throws Exception {
    String values =
        """
        create table t(a);
        with n(i) as (select 1 union all select i + 1 from n limit 600)
          insert into t select pow(-3.1, i - 300) / 7 from n;
        insert into t values(1e999), (-1e999), (5e-324), (1.7976931348623157e308), (0.1 + 0.2), (1e15),
          ('a' || char(0) || '\\z'), (cast(x'41ff' as text)), ('a' || char(13, 10) || 'b' || char(10));
        """;
    plinth("a.db").script(values).output();
    String differences =
        """
        attach '%s/a.db' as a; select count(*), sum(x.a is not y.a or typeof(x.a) != \
        typeof(y.a)) from t x join a.t y on x.rowid = y.rowid\
        """
            .formatted(folder);
    for (String command : new String[] {".dump", ".dump --newlines"}) {
      String dump = plinth("a.db").script(command).output();
      assertThat(plinth(":memory:").script(dump + differences).output()).isEqualTo("609|0\n");
    }
    String reals = "delete from t where typeof(a) != 'real';\n.dump";
    String theirs = Sqlite3.run(folder, reals, "a.db").output();
    assertThat(plinth(":memory:").script(theirs + differences).output()).isEqualTo("606|0\n");
  }

  @Test
  void theDumpOfADamagedDatabaseFailsAndDoesNotCommit() throws Exception {
    plinth("a.db").script("create table t(a); insert into t values(1);").output();
    try (RandomAccessFile file = new RandomAccessFile(folder.resolve("a.db").toFile(), "rw")) {
      file.seek(4096);
      file.write(new byte[16]);
    }
    InProcess run = plinth("a.db").script(".dump");
    assertThat(run.error()).contains("malformed");
    assertThat(run.out()).endsWith("ROLLBACK; -- due to errors\n");
  }

  private InProcess plinth(String name) {
    return InProcess.database(folder, name);
  }
}
