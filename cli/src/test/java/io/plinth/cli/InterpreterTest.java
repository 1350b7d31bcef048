package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.runtime.Plinth;
import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class InterpreterTest {
  private static final Rows.Format LIST = SeparatedRows.list(false);
  private static final String AWKWARD =
      """
      select 1 "a,b", -2.5 [q"], null n, '' e, 'x,"y"' || char(10, 27) || '\\日本' t, x'00ff' b;
      """;

  @TempDir Path folder;
  private final ByteArrayOutputStream written = new ByteArrayOutputStream();

  @Test
  void listAndCsvAreWhatTheSqlite3ShellPrints() throws Exception {
    assumeTrue(new ProcessBuilder("sh", "-c", "command -v sqlite3").start().waitFor() == 0);
    String sql =
        """
        select 9223372036854775807 "a b", 1.0, -0.5, 1e100, 1.5e-7, 100000.0, 1e999, null, '', 'a|b';
        select 'é😀', ' x', 'it''s', 'a"b', 'a,b', 'a' || char(10) || 'b' "x,y";
        select 1 where 0;
        """;
    assertThat(bytes(SeparatedRows.csv(true), sql)).isEqualTo(sqlite3("-csv", sql));
    String raw = sql + "select x'41ff42', x'', cast(x'41e9' as text);";
    assertThat(bytes(SeparatedRows.list(true), raw)).isEqualTo(sqlite3("-list", raw));
  }

  @Test
  void aBlobIsWrittenWholeAndARealReadsBackTheSame() throws Exception {
    assertThat(bytes(LIST, "select x'4100ff'")).containsExactly('A', 0, 0xff, '\n');
    assertThat(Double.parseDouble(text(LIST, "select 0.1 + 0.2"))).isEqualTo(0.1 + 0.2);
  }

  @Test
  void aReplacementCharacterInAUtf16DatabaseIsStillText() throws Exception {
    assertThat(text(JsonRows::new, "pragma encoding='utf-16'; select char(65533) a"))
        .isEqualTo("[{\"a\":\"\ufffd\"}]\n");
  }

  @Test
  void csvQuotesWhatItMustAndTellsNullFromEmpty() throws Exception {
    assertThat(text(SeparatedRows.csv(true), AWKWARD))
        .isEqualTo(
            "\"a,b\",\"q\"\"\",n,e,t,b\n1,-2.5,,\"\",\"x,\"\"y\"\"\n\033\\日本\",\"X'00FF'\"\n");
  }

  @Test
  void jsonKeepsTypesAndEscapes() throws Exception {
    assertThat(text(JsonRows::new, AWKWARD + "select 1 where 0; values(1e999), (-1e999)"))
        .isEqualTo(
            """
            [{"a,b":1,"q\\"":-2.5,"n":null,"e":"","t":"x,\\"y\\"\\n\\u001b\\\\日本","b":"X'00FF'"}]
            []
            [{"column1":9.0e+999},
            {"column1":-9.0e+999}]
            """);
  }

  @Test
  void aTableAlignsWideCharactersAndSpellsOutControls() throws Exception {
    assertThat(text(TableRows::new, "select '日本語' a, 1 b union all select char(10), null"))
        .isEqualTo(
            """
            +--------+---+
            | a      | b |
            +--------+---+
            | 日本語 | 1 |
            | \\n     |   |
            +--------+---+
            """);
  }

  @Test
  void aTableStreamsAndWidensWithoutCuttingAValue() {
    Output out = new Output(written);
    Rows rows = new TableRows(out, List.of("a"));
    for (int i = 0; i < TableRows.BATCH_ROWS; i++) {
      rows.add(List.of(Cell.of("x")));
    }
    out.flush();
    assertThat(written.toString(UTF_8)).hasLineCount(3 + TableRows.BATCH_ROWS);
    rows.add(List.of(Cell.of("wide")));
    rows.end();
    out.flush();
    assertThat(written.toString(UTF_8))
        .endsWith("| x |\n+------+\n| a    |\n+------+\n| wide |\n+------+\n");
  }

  @Test
  void aResultThatFailsMidwayIsShownButNotClosed() {
    assertThatThrownBy(
            () -> text(JsonRows::new, "select abs(column1) a from (values(1), (1 << 63))"))
        .hasMessage("integer overflow");
    assertThat(written.toString(UTF_8)).isEqualTo("[{\"a\":1}");
  }

  @Test
  void aFailureIsOneLineWithItsPlaceAndItsCode() {
    assertThatThrownBy(() -> text(LIST, "select 1;\nselect );"))
        .hasMessage("line 2: near \")\": syntax error");
    assertThatThrownBy(
            () -> text(LIST, "create table t(a check((a >\n 0))); insert into t values(0)"))
        .hasMessage("line 2: CHECK constraint failed: (a > 0) [SQLITE_CONSTRAINT_CHECK]");
    assertThatThrownBy(() -> text(LIST, ".tabels")).hasMessageContaining("no command .tabels");
  }

  @Test
  void incrementalVacuumFreesEveryPage() throws Exception {
    assertThat(
            text(
                LIST,
                """
                pragma auto_vacuum=incremental; create table t as select zeroblob(100000);
                drop table t; pragma main.incremental_vacuum; pragma freelist_count;
                """))
        .isEqualTo("0\n");
  }

  @Test
  void dotCommandsDescribeTheDatabase() throws Exception {
    assertThat(
            text(
                LIST,
                """
                create table t(a integer primary key autoincrement); create index i on t(a);
                create temp view v as select 1;
                .tables
                .schema 't'
                .quit
                select 'not run';
                """))
        .isEqualTo(
            """
            t
            temp.v
            CREATE TABLE t(a integer primary key autoincrement);
            CREATE INDEX i on t(a);
            """);
  }

  private String text(Rows.Format format, String sql) throws Exception {
    return new String(bytes(format, sql), UTF_8);
  }

  private byte[] bytes(Rows.Format format, String sql) throws Exception {
    written.reset();
    Progress quiet = new Progress(System.err, false);
    try (Connection connection = DriverManager.getConnection("jdbc:plinth:" + folder + "/a.db");
        Interpreter interpreter =
            new Interpreter(Plinth.shared(), connection, format, new Output(written), quiet)) {
      var _ = interpreter.run(Script.of(sql), false);
    }
    return written.toByteArray();
  }

  private static byte[] sqlite3(String mode, String sql) throws Exception {
    Process shell = new ProcessBuilder("sqlite3", "-init", "/dev/null", "-header", mode).start();
    try (OutputStream in = shell.getOutputStream()) {
      in.write(sql.getBytes(UTF_8));
    }
    return shell.getInputStream().readAllBytes();
  }
}
