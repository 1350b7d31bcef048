package io.plinth.cli.script;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.cli.Failure;
import io.plinth.cli.text.Encoding;
import io.plinth.cli.text.TextInput;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ScriptTest {
  private static final String SCRIPT =
      """
      -- it's a comment; with a semicolon
      insert into "a;b"([c;d], `e;f`) values('é;😀 it''s
      -- no comment');;
      /* another; ** one **/ create temp trigger t after insert on a begin
        select case when 1 then 2 end; -- end;
        update a set end = 1;
      END /**/ ;
      .tables a%
      begin; select 4-1, 4/2 -- no final semicolon\
      """;

  private static final List<String> ENTRIES =
      List.of(
          "2 insert into \"a;b\"([c;d], `e;f`) values('é;😀 it''s\n-- no comment');",
          """
          4 create temp trigger t after insert on a begin
            select case when 1 then 2 end; -- end;
            update a set end = 1;
          END /**/ ;\
          """,
          "8 .tables a%",
          "9 begin;",
          "9 select 4-1, 4/2 -- no final semicolon");

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void everyEncodingAndLineEndGivesTheSameStatements(Charset encoding) throws Exception {
    for (String mark : List.of("", "\ufeff")) {
      for (String end : List.of("\n", "\r\n", "\r")) {
        byte[] bytes = (mark + SCRIPT.replace("\n", end)).getBytes(encoding);
        assertThat(entries(of(bytes))).isEqualTo(ENTRIES);
        assertThat(entries(of(trickle(bytes)))).isEqualTo(ENTRIES);
      }
    }
  }

  @Test
  void carriageReturnsThatAreDataStay() throws Exception {
    assertThat(entries(of("select 'a\rb';".getBytes(UTF_8)))).containsExactly("1 select 'a\rb';");
    assertThat(entries(of("\n-- a\rdrop table t;".getBytes(UTF_8)))).isEmpty();
    assertThat(entries(Script.of("select 'a\r\nb'"))).containsExactly("1 select 'a\r\nb'");
  }

  @Test
  void onlyCreateTriggerStartsATrigger() throws Exception {
    assertThat(
            entries(
                Script.of(
                    "create table trigger_log(a); drop trigger t;"
                        + "explain query plan create trigger t begin select 1; end; end;")))
        .hasSize(4);
  }

  @Test
  void anInvalidByteFailsAtItsLineAfterTheStatementsBeforeIt() throws Exception {
    Script script = of("select 1;\n\nselect\n'caf\u00e9';".getBytes(ISO_8859_1));
    assertThat(script.next().text()).isEqualTo("select 1;");
    assertThatThrownBy(script::next).hasMessageStartingWith("line 4: byte 0xE9 is not valid UTF-8");
  }

  @Test
  void aStrayByteInACommentIsNoError() throws Exception {
    String script = "-- caf\u00e9\n# \u00e9\nselect /* \u00e2*/ 1; -- \u00f0";
    assertThat(entries(of(script.getBytes(ISO_8859_1)))).containsExactly("3 select /* \ufffd*/ 1;");
  }

  @Test
  void aNamedEncodingReadsACodePageButYieldsToAByteOrderMark() throws Exception {
    String sql = "select '\u20ac';";
    for (byte[] bytes :
        List.of(
            sql.getBytes(Charset.forName("windows-1252")),
            ("\ufeff" + sql).getBytes(UTF_8),
            sql.getBytes(UTF_16))) {
      Script script =
          Script.of(new TextInput(new ByteArrayInputStream(bytes), Encoding.named("1252")));
      assertThat(entries(script)).containsExactly("1 " + sql);
    }
  }

  @Test
  void aScriptCutInsideACharacterFails() {
    byte[] bytes = "\ndelete from t where".getBytes(UTF_16);
    assertThatThrownBy(of(Arrays.copyOf(bytes, bytes.length - 1))::next)
        .hasMessageContainingAll("line 2", "not valid UTF-16BE");
  }

  @Test
  void aNulDoesNotCutAStatementShort() {
    assertThatThrownBy(of("delete from t\0 where 0;".getBytes(UTF_8))::next)
        .hasMessageStartingWith("line 1: a NUL");
  }

  @Test
  void nothingIsReadPastASemicolon() throws Exception {
    InputStream silent =
        new ByteArrayInputStream(new byte[0]) {
          @Override
          public synchronized int read(byte[] into, int offset, int length) {
            throw new AssertionError("this would wait");
          }
        };
    InputStream first = new ByteArrayInputStream("select 1;".getBytes(UTF_8));
    assertThat(of(new SequenceInputStream(first, silent)).next().complete()).isTrue();
  }

  @Test
  void typedSqlIsCompleteOnlyAfterItsLastSemicolon() throws Exception {
    for (String sql : List.of("", "-- a", "select 1; -- a", ".tables", "/**/")) {
      assertThat(Script.isComplete(sql)).as(sql).isTrue();
    }
    for (String sql :
        List.of("select 1", "select ';", "select 1; /* a", "/*/", "create trigger t begin a;")) {
      assertThat(Script.isComplete(sql)).as(sql).isFalse();
    }
  }

  private static Script of(byte[] bytes) {
    return of(new ByteArrayInputStream(bytes));
  }

  private static Script of(InputStream in) {
    return Script.of(new TextInput(in, Encoding.DEFAULT));
  }

  private static InputStream trickle(byte[] bytes) {
    return new ByteArrayInputStream(bytes) {
      @Override
      public synchronized int read(byte[] into, int offset, int length) {
        return super.read(into, offset, 1);
      }
    };
  }

  private static List<String> entries(Script script) throws Failure {
    List<String> entries = new ArrayList<>();
    for (Script.Entry entry; (entry = script.next()) != null; ) {
      entries.add(entry.line() + " " + entry.text());
    }
    return entries;
  }
}
