package io.plinth.cli.data;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.InProcess;
import io.plinth.cli.Sqlite3;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ImportTest {
  private static final String CSV = "id,name\n1,Zoë\n2,\"a, \"\"b\"\"; c\"\n";
  private static final String ROWS = "'id','name'\n'1','Zoë'\n'2','a, \"b\"; c'\n";
  private static final String SHOW = "\n.mode quote\n.headers on\nselect * from t;\n";

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(
      strings = {
        ".import --csv FILE t",
        ".mode csv\n.import FILE t\nselect 1, 2;",
        ".separator ,\n.import FILE t",
        "create table t(a int, b, c, d, e real);\n.import --csv --skip 1 FILE t",
        "create table t(a, b);\n.import --csv FILE t",
        "create table t(a, b, c, d, e, f);\n.import --csv FILE t",
        "create table t(a, b, c, d, e);\nbegin;\n.import --csv FILE t\nrollback;",
        ".import --csv --schema temp FILE t\nselect count(*) from temp.t;\ncreate table u(a);",
        ".import --csv '|cat FILE' t"
      })
  void anImportGivesWhatSqlite3Gives(String commands) throws Exception {
    String csv =
        "a,A,,\"b \"\"c\"\"\",e\r\n1,\"x\r\ny\",, é ,1.50\r\n2,5\" disk,\"\",a;b,\r\n3,short\r\n";
    Path file = Files.writeString(folder.resolve("in.csv"), csv);
    String script =
        commands.replace("FILE", file.toString()) + SHOW + "select sql from sqlite_schema;";
    InProcess run = InProcess.database(folder, ":memory:").script(script);
    assertThat(run.out()).as(run.err()).isEqualTo(Sqlite3.run(folder, script).output());
    assertThat(run.status()).isZero();
  }

  @Test
  void aSeparatorThatOnlyTheTablesWidthDecidesIsNamed() throws Exception {
    String script = "create table t(a, b, c);\n.import --csv FILE t";
    assertThat(run("1,a|b|c\n2,d|e|f\n", script).err()).contains("separated by \"|\"");
    assertThat(run("tea;1,5;x\njam;2,5;y\n", script).err()).isEmpty();
  }

  @Test
  void aRowThatRollsTheUsersTransactionBackSaysSo() throws Exception {
    String script = "create table t(a unique on conflict rollback);\nbegin;\n.import --csv FILE t";
    assertThat(run("1\n1\n", script).error()).contains("rolled back the whole transaction");
  }

  @ParameterizedTest
  @ValueSource(strings = {"csv", "tabs", "ascii", "list"})
  void whatAModeWritesItReadsBack(String mode) throws Exception {
    String script =
        """
        .mode %s
        .headers on
        .once FILE
        select '1' id, 'Zoë' name union all select '2', 'a, "b"; c';
        .import FILE t\
        """
            .formatted(mode);
    assertThat(run("", script + SHOW).output()).isEqualTo(ROWS);
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"})
  void aFileReadsTheSameHoweverItWasSaved(Charset encoding) throws Exception {
    for (String mark : List.of("", "\ufeff")) {
      for (String end : List.of("\n", "\r\n", "\r", "\r\r\n", "\n\n")) {
        for (String separator : List.of(",", ";", "\t")) {
          String text = mark + CSV.replaceAll(",(?! )", separator).replace("\n", end);
          assertThat(run(text.getBytes(encoding), ".import --csv FILE t" + SHOW).output())
              .as(text)
              .isEqualTo(ROWS);
        }
      }
    }
  }

  @Test
  void theSeparatorIsFoundWithoutAModeOrFromExcelsHint() throws Exception {
    assertThat(run(CSV, ".import FILE t" + SHOW).output()).isEqualTo(ROWS);
    assertThat(
            run("sep=:\n" + CSV.replaceAll(",(?! )", ":"), ".import --csv FILE t" + SHOW).output())
        .isEqualTo(ROWS);
    assertThat(
            run("a;b\n1;2\n", "create table t(a);\n.import --csv FILE t\nselect * from t;")
                .output())
        .isEqualTo("a;b\n1;2\n");
  }

  @Test
  void aFileLongerThanItsSampleIsReadWhole() throws Exception {
    String text = "a;b\n" + ("1;\"" + "é,".repeat(500) + "\"\n").repeat(200);
    assertThat(run(text, ".import --csv FILE t\nselect sum(a), sum(length(b)) from t;").output())
        .isEqualTo("200|200000\n");
  }

  @Test
  void anAmbiguousSeparatorMustBeNamed() throws Exception {
    String text = "tea;1,5\nrum;12,25\n";
    String create = "create table t(name, price real);\n";
    assertThat(run(text, create + ".import --csv FILE t").error())
        .contains("by \",\" or by \";\"", "--separator");
    InProcess named = run(text, create + ".import --separator ; FILE t\nselect name from t;");
    assertThat(named.out()).isEqualTo("tea\nrum\n");
    assertThat(named.err()).contains("line 1: \"1,5\" is not a number", "price").hasLineCount(1);
    assertThat(run("1,a;b\n2,c;d\n", create + ".import --csv FILE t\nselect name from t;").output())
        .isEqualTo("1\n2\n");
  }

  @Test
  void emptyRowsAreSkippedAloudOrKept() throws Exception {
    InProcess skipped = run(",\n" + CSV + ",\n\n", ".import --csv FILE t" + SHOW);
    assertThat(skipped.out()).isEqualTo(ROWS);
    assertThat(skipped.err()).contains("skipped 1 empty row", "--keep-empty");
    assertThat(run(CSV + ",\n", ".import --csv --keep-empty FILE t" + SHOW).output())
        .isEqualTo(ROWS + "'',''\n");
    assertThat(run("a\n\"\"\n", ".import --csv FILE t" + SHOW).output()).isEqualTo("'a'\n''\n");
  }

  @Test
  void spacesAroundFieldsAreKeptAloudOrTrimmed() throws Exception {
    assertThat(run("a, b\n1, 2\n", ".import --csv FILE t").err()).contains("--trim");
    String padded = CSV.replaceAll(",(?! )", " , ").replace("\n", " \n   \n");
    assertThat(run(padded, ".import --csv --trim FILE t" + SHOW).output()).isEqualTo(ROWS);
    assertThat(run(CSV + "  \n", ".import --csv FILE t" + SHOW).output()).isEqualTo(ROWS);
  }

  @Test
  void aCodePageIsNamedAndNeverGuessed() throws Exception {
    byte[] bytes = CSV.getBytes(Charset.forName("windows-1252"));
    assertThat(run(bytes, ".import --csv FILE t").error())
        .contains("line 2: byte 0xEB", "--encoding");
    assertThat(run(bytes, ".import --csv --encoding windows-1252 FILE t" + SHOW).output())
        .isEqualTo(ROWS);
  }

  @Test
  void aTitleIsNotTakenForTheHeader() throws Exception {
    for (String title : List.of("Report\n\n", "Report,\n,\n")) {
      assertThat(run(title + CSV, ".import --csv FILE t").error()).contains("--skip 2");
      assertThat(run(title + CSV, ".import --csv --skip 2 FILE t" + SHOW).output()).isEqualTo(ROWS);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"3,\"cut short", "3,\"a\"b\"\n", "3,a,b\n", "3,\0\n"})
  void aFileThatCannotBeReadToItsEndChangesNothing(String last) throws Exception {
    InProcess run =
        run(CSV + last, "begin; create table u(a);\n.import --csv FILE t\ncommit;\n.tables");
    assertThat(run.error())
        .contains("nothing was imported from " + folder, "line 4")
        .hasLineCount(1);
    assertThat(run.out()).isEqualTo("u\n");
  }

  @Test
  void aCommandThatFailsImportsNothing() throws Exception {
    InProcess run = run(CSV, ".import --csv '|cat FILE; exit 3' t\n.tables");
    assertThat(run.error()).contains("status 3");
    assertThat(run.out()).isEmpty();
  }

  @Test
  void rowsThatBreakAConstraintAreNamedAndLeftOut() throws Exception {
    String rest = ");\n.import --csv FILE t\nselect a from t;";
    InProcess run = run("1\n1\nx\n2\n", "create table t(a integer primary key" + rest);
    assertThat(run.out()).isEqualTo("1\n2\n");
    assertThat(run.error())
        .contains("line 2: UNIQUE", "line 3: datatype mismatch", "2 were imported");
    InProcess undone = run("1\n1\n2\n", "create table t(a unique on conflict rollback" + rest);
    assertThat(undone.out()).isEmpty();
    assertThat(undone.error()).contains("nothing was imported");
  }

  private InProcess run(String text, String script) throws Exception {
    return run(text.getBytes(UTF_8), script);
  }

  private InProcess run(byte[] bytes, String script) throws Exception {
    Path file = Files.write(folder.resolve("in.csv"), bytes);
    return InProcess.database(folder, ":memory:").script(script.replace("FILE", file.toString()));
  }
}
