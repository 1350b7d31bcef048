package io.plinth.cli.shell;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.cli.InProcess;
import io.plinth.cli.Sqlite3;
import io.plinth.cli.rows.Mode;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class InterpreterTest {
  private static final Mode LIST = Mode.LIST;
  private static final String AWKWARD =
      """
      select 1 "a,b", -2.5 [q"], null n, '' e, 'x,"y"' || char(10, 27) || '\\日本' t, x'00ff' b;
      """;

  @TempDir Path folder;
  private InProcess last;

  @Test
  void listAndCsvAreWhatTheSqlite3ShellPrints() throws Exception {
    String sql =
        """
        select 9223372036854775807 "a b", 1.0, -0.5, 1e100, 1.5e-7, 100000.0, 1e999, null, '', 'a|b';
        select 'é😀', ' x', 'it''s', 'a"b', 'a,b', 'a' || char(10) || 'b' "x,y";
        select 1 where 0;
        """;
    assertThat(bytes(Mode.TEXT_CSV, ".headers on\n" + sql)).isEqualTo(sqlite3("-csv", sql));
    String raw = sql + "select x'41ff42', x'', cast(x'41e9' as text);";
    assertThat(bytes(LIST, ".headers on\n" + raw)).isEqualTo(sqlite3("-list", raw));
  }

  @Test
  void aBlobIsWrittenWholeAndARealReadsBackTheSame() throws Exception {
    assertThat(bytes(LIST, "select x'4100ff'")).containsExactly('A', 0, 0xff, '\n');
    assertThat(Double.parseDouble(text(LIST, "select 0.1 + 0.2"))).isEqualTo(0.1 + 0.2);
  }

  @Test
  void aReplacementCharacterInAUtf16DatabaseIsStillText() throws Exception {
    assertThat(text(Mode.TEXT_JSON, "pragma encoding='utf-16'; select char(65533) a"))
        .isEqualTo("[{\"a\":\"\ufffd\"}]\n");
  }

  @Test
  void csvQuotesWhatItMustAndTellsNullFromEmpty() throws Exception {
    assertThat(text(Mode.TEXT_CSV, ".headers on\n" + AWKWARD))
        .isEqualTo(
            "\"a,b\",\"q\"\"\",n,e,t,b\n1,-2.5,,\"\",\"x,\"\"y\"\"\n\033\\日本\",\"X'00FF'\"\n");
  }

  @Test
  void jsonKeepsTypesAndEscapes() throws Exception {
    assertThat(text(Mode.TEXT_JSON, AWKWARD + "select 1 where 0; values(1e999), (-1e999)"))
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
    assertThat(text(Mode.TEXT_TABLE, "select '日本語' a, 1 b union all select char(10), null"))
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
  void aResultThatFailsMidwayIsShownButNotClosed() {
    assertThatThrownBy(
            () -> text(Mode.TEXT_JSON, "select abs(column1) a from (values(1), (1 << 63))"))
        .hasMessage("integer overflow");
    assertThat(last.out()).isEqualTo("[{\"a\":1}");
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

  @Test
  void aScriptStopsAtItsFirstFailureUnlessBailIsOff() throws Exception {
    String script = "select nope;\nselect 2;\n";
    assertThat(InProcess.sql(folder).script(script).out()).isEmpty();
    InProcess run = InProcess.sql(folder).script(".bail off\n" + script);
    assertThat(run.out()).isEqualTo("2\n");
    assertThat(run.err()).isEqualTo("plinth: line 2: no such column: nope\n");
    assertThat(run.status()).isEqualTo(1);
  }

  @Test
  void aSpreadsheetGetsNoFormulaButNumbersStayNumbers() throws Exception {
    String sql =
        """
        select '=1+1' "@a", -2 b, '-2' c, ' +A1' d, char(9) e, 'a=b;é' f, null g, x'3d' h;\
        """;
    assertThat(text(Mode.SPREADSHEET, ".headers on\n" + sql))
        .isEqualTo(
            """
            \ufeff"'@a","b","c","d","e","f","g","h"\r
            "'=1+1",-2,"'-2","' +A1","'\t","a=b;é",,"X'3D'"\r
            """);
  }

  @Test
  void noModeLetsStoredTextReachATerminal() throws Exception {
    String hostile = "\033]0;x\007\u009b2J\r\b\177.";
    StringBuilder script = new StringBuilder();
    script.append(
        "create table \"%1$s\"(\"%1$s\" constraint \"%1$s\" check(\"%1$s\" != 0));\n"
            .formatted(hostile));
    script.append(
        "insert into \"%1$s\" values('%1$s'), (x'1b9b'), (cast(x'9b' as text)), (1);\n"
            .formatted(hostile));
    for (String mode : Mode.names()) {
      script.append(".mode %s\n.headers on\nselect * from \"%s\";\n".formatted(mode, hostile));
    }
    script.append(
        ".tables\n.schema\n.dump\ninsert into \"%1$s\" values(0);\nselect \"%1$s\" 1;\n"
            .formatted(hostile));
    InProcess run = InProcess.database(folder, ":memory:").atTerminal().script(script.toString());
    assertThat(run.out()).contains("\\u001b]0;x\\u0007\\u009b2J\\r\\b\\u007f.", "\\x9b");
    assertThat(run.err()).contains("CHECK constraint failed: \\u001b", "^");
    assertThat((run.out() + run.err()).replace("\r\n", ""))
        .doesNotContainPattern("[\\p{Cc}\ufffd&&[^\n\t]]");
    assertThat(text(LIST, "select '" + hostile + "'")).isEqualTo(hostile + "\n");
  }

  private String text(Mode mode, String sql) throws Exception {
    return new String(bytes(mode, sql), UTF_8);
  }

  private byte[] bytes(Mode mode, String sql) throws Exception {
    last = InProcess.sql(folder);
    last.settings.display.chooseByOption(mode);
    return last.argument(sql).bytes();
  }

  private byte[] sqlite3(String mode, String sql) throws Exception {
    return Sqlite3.run(folder, sql.getBytes(UTF_8), "-header", mode).bytes();
  }
}
