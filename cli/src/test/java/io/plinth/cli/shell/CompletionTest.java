package io.plinth.cli.shell;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.cli.data.Session;
import io.plinth.cli.text.Progress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CompletionTest {
  @TempDir Path folder;

  @Test
  void sqlIsCompletedFromKeywordsAndTheSchema() throws Exception {
    assertThat(offers("sel")).containsExactly("select");
    assertThat(offers("SEL")).containsExactly("SELECT");
    assertThat(offers("select * from or")).containsExactlyInAnyOrder("orders", "\"order lines\"");
    assertThat(offers("select o.tot")).containsExactly("total_price");
    assertThat(offers("select json_ex")).containsExactly("json_extract");
    assertThat(offers("pragma integ")).containsExactly("integrity_check");
  }

  @Test
  void dotCommandsAndTheirArgumentsAreCompleted() throws Exception {
    Files.createFile(folder.resolve("script.sql"));
    assertThat(offers(".im")).containsExactly(".import");
    assertThat(offers(".mode ma")).containsExactly("markdown");
    assertThat(offers(".schema orders")).containsExactly("orders");
    assertThat(offers(".read " + folder + "/s")).containsExactly(folder + "/script.sql");
  }

  @Test
  void tabIndentsALineAndStaysATabInAString() {
    assertThat(List.of("", "select\n  ", "select 'a", "select 'a''"))
        .allMatch(Completion::wantsTab);
    assertThat(List.of("sel", ".import --csv a", "select 'a'", "select * from ", "select \"a"))
        .noneMatch(Completion::wantsTab);
  }

  private static List<String> offers(String typed) throws Exception {
    try (Connection connection = DriverManager.getConnection("jdbc:plinth::memory:")) {
      Session session = new Session(connection, new Progress(System.err, false), System.err);
      session.execute("create view broken as select * from gone");
      session.execute("create table orders(total_price)");
      session.execute("create table \"order lines\"(a)");
      session.execute("create table \"or\033c\"(a)");
      return new Completion(session).candidates(Completion.Word.at(typed, typed.length()));
    }
  }
}
