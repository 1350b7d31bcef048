package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.ProgressHandler;
import org.sqlite.SQLiteConnection;

/** No way of working with an encrypted database leaves its rows readable on a disk. */
@Tag("slow")
class PlaintextIT extends CodecFixture {
  /** Each of these outgrows the caches, and so needs a temporary file. */
  private static final List<String> SPILLS =
      List.of(
          "create temp table copy as select * from t",
          "select count(*), max(body) from (select body from t order by body desc limit -1 offset"
              + " 1)",
          "select count(distinct body) from t",
          "create index SCHEMA.by_body on t(body)",
          "begin; update t set n=n+1; savepoint s; update t set n=0; rollback to s; commit",
          "begin; update copy set n=0; update copy set n=1; rollback; drop table copy",
          "vacuum SCHEMA");

  /** Searches the open files as statements run. Temporary ones have no name to open them by. */
  private final class Searcher extends ProgressHandler {
    final Set<String> temporary = new HashSet<>();
    final Set<String> readable = new HashSet<>();
    final List<IOException> failures = new ArrayList<>();

    @Override
    protected int progress() {
      try (Stream<Path> descriptors = Files.list(Path.of("/proc/self/fd"))) {
        for (Path descriptor : descriptors.toList()) {
          search(descriptor);
        }
      } catch (IOException e) {
        failures.add(e);
      }
      return 0;
    }

    private void search(Path descriptor) throws IOException {
      try {
        String name = Files.readSymbolicLink(descriptor).toString();
        boolean engines = name.contains("/etilqs_");
        if ((engines || name.startsWith(folder + "/")) && readable(descriptor)) {
          readable.add(name);
        }
        if (engines && Files.size(descriptor) > 0) {
          temporary.add(name);
        }
      } catch (NoSuchFileException closedMeanwhile) {
        // The listing's own descriptor is one of these.
      }
    }
  }

  /** Returns the files in which rows could be read. */
  private Set<String> spill(Connection connection, String schema) throws SQLException {
    run(connection, "pragma %s.cache_size=10; pragma temp.cache_size=10".formatted(schema));
    run(connection, "create table %s.t as %s".formatted(schema, rows(8000)));
    Set<String> readable = new HashSet<>();
    for (String sql : SPILLS) {
      Searcher searcher = new Searcher();
      ProgressHandler.setHandler(connection, 15_000, searcher);
      run(connection, sql.replace("SCHEMA", schema));
      assertThat(searcher.failures).isEmpty();
      assertThat(searcher.temporary).as("temporary files seen in: " + sql).isNotEmpty();
      readable.addAll(searcher.readable);
    }
    ProgressHandler.clearHandler(connection);
    assertThat(one(connection, "select count(*), sum(n), count(distinct body) from t"))
        .isEqualTo("8000|32012000|8000");
    assertThat(one(connection, "pragma integrity_check")).isEqualTo("ok");
    return readable;
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal", "off"})
  @EnabledOnOs(OS.LINUX)
  void noJournalOrTemporaryFileHoldsARow(String journal) throws Exception {
    try (Connection connection = open(KEYED + "&synchronous=off&journal_mode=" + journal)) {
      assertThat(spill(connection, "main")).isEmpty();
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void theSameHoldsForADatabaseAttachedToAPlainOneAndNoLongerThanThat() throws Exception {
    try (Connection connection = open("")) {
      run(connection, "attach 'file:" + folder + "/b.db?" + KEYED + "' as b");
      assertThat(spill(connection, "b")).isEmpty();
    }
    try (Connection plain = open("synchronous=off")) {
      assertThat(spill(plain, "main")).anyMatch(name -> name.contains("/etilqs_"));
    }
  }

  @Test
  void attachingIsRefusedOncePlainTemporaryFilesExist() throws Exception {
    String attach = "attach 'file:" + folder + "/b.db?" + KEYED + "' as b";
    try (Connection small = open("");
        Connection large = open("")) {
      run(small, "create temp table few(a);" + attach);
      run(large, "pragma temp.cache_size=10; create temp table many as " + rows(2000));
      assertThat((Throwable) failure(() -> run(large, attach)))
          .hasMessageContaining("plain temporary files");
    }
  }

  @Test
  void anAttachedDatabaseHasItsOwnCodecOrNone() throws Exception {
    create(KEYED);
    String other = CIPHER + "&legacy=3&key=other";
    try (Connection connection = open(KEYED)) {
      run(
          connection,
          "attach '%s/b.db' as b; attach 'file:%1$s/c.db?%s' as c".formatted(folder, other));
      run(connection, "begin; create table b.t as select * from t");
      run(connection, "create table c.t as select * from t; update main.t set n=n; commit");
    }
    assertThat(summary(folder.resolve("b.db"), "")).isEqualTo(HUNDRED);
    assertThat(summary(folder.resolve("c.db"), other)).isEqualTo(HUNDRED);
  }

  @Test
  void vacuumIntoKeepsTheKeyUnlessItIsToldOtherwise() throws Exception {
    create(KEYED);
    Path same = folder.resolve("same.db");
    Path plain = folder.resolve("plain.db");
    try (Connection connection = open(KEYED)) {
      run(connection, "vacuum into '%s'; vacuum into 'file:%s?codec=none'".formatted(same, plain));
    }
    assertThat(summary(same, KEYED)).isEqualTo(HUNDRED);
    try (Connection stock = Sql.stock(plain, "")) {
      assertThat(one(stock, SUMMARY)).isEqualTo(HUNDRED);
    }
    try (Connection connection = Sql.plinth(plain, "")) {
      run(connection, "attach 'file:" + file + "?" + KEYED + "' as secret");
      assertThat(
              (Throwable) failure(() -> run(connection, "vacuum secret into '" + folder + "/x'")))
          .hasMessageContaining("must name its codec");
    }
    assertThat(filesIn(folder)).containsExactly("a.db", "plain.db", "same.db");
  }

  @ParameterizedTest
  @ValueSource(strings = {KEYED, ""})
  @EnabledOnOs(OS.LINUX)
  void oneOfTheEnginesOwnVfsesGetsNoRowsThatWereMeantToBeEncrypted(String source) throws Exception {
    create(source);
    Path copy = folder.resolve("copy.db");
    String target = "'file:" + copy + "?vfs=unix" + (source.isEmpty() ? "&" + KEYED : "") + "'";
    try (Connection connection = open(source)) {
      for (String sql : List.of("vacuum into " + target, "attach " + target + " as b")) {
        assertThat((Throwable) failure(() -> run(connection, sql)))
            .hasMessageContaining("vfs=")
            .hasMessageNotContaining(KEY);
      }
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
    }
    assertThat(copy).isEmptyFile();
  }

  @Test
  void sqliteJdbcsBackupIsRefused() throws Exception {
    create(KEYED);
    Path copy = folder.resolve("copy.db");
    try (Connection connection = open(KEYED)) {
      assertThat((Throwable) failure(() -> run(connection, "backup to " + copy)))
          .hasMessageContaining("VACUUM INTO");
      assertThat(copy).doesNotExist();
      var engine = ((SQLiteConnection) connection).getDatabase();
      assertThat(engine.backup("main", copy.toString(), null)).isNotZero();
      assertThat(copy).isEmptyFile();
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
    }
  }
}
