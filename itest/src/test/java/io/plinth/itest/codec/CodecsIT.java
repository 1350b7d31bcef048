package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Codec;
import io.plinth.itest.Sql;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.nio.file.Files;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/** What holds for both codecs, on every VFS and journal. */
class CodecsIT extends CodecFixture {
  private static final String CHECKSUM = "codec=checksum";

  static List<String> codecsAndJournals() {
    List<String> all = new ArrayList<>();
    for (String codec : List.of(KEYED, KEYED + "&legacy=3", CHECKSUM)) {
      all.add(codec + "&journal=rollback");
      all.add(codec + "&journal=wal");
    }
    return all;
  }

  static List<String> pairings() {
    List<String> all = new ArrayList<>();
    for (String vfs :
        List.of("unix", "windows", "nolock", "async", "memory", "unix-dotfile", "unix-excl")) {
      codecsAndJournals().forEach(rest -> all.add("vfs=" + vfs + "&" + rest));
    }
    return all;
  }

  @ParameterizedTest
  @MethodSource("pairings")
  void twoConnectionsShareADatabaseThatOutlivesThem(String parameters) throws Exception {
    try (Connection first = open(parameters + "&cache_size=3");
        Connection second = open(parameters)) {
      run(first, "create table t as " + rows(100) + "; begin; update t set n=0");
      run(first, "rollback; begin; update t set n=2*n; commit");
      assertThat(one(second, SUMMARY)).isEqualTo("100|10100|ok");
      run(second, "update t set n=n/2");
      assertThat(one(first, SUMMARY)).isEqualTo(HUNDRED);
    }
    assertThat(summary(file, parameters)).isEqualTo(HUNDRED);
    if (!parameters.contains("memory")) {
      assertThat(filesIn(folder)).containsExactly("a.db");
      assertThat(readable(file)).isEqualTo(parameters.contains(CHECKSUM));
    }
  }

  /** The small cache makes the engine spill, skip pages, and read back what it has freed. */
  @ParameterizedTest
  @MethodSource("codecsAndJournals")
  void randomWorkGivesStocksResultsAndLeavesNoPageThatDoesNotDecode(String parameters)
      throws Exception {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    Random random = new Random(seed);
    String vacuum = List.of("none", "full", "incremental").get(random.nextInt(3));
    try (Connection ours = open(parameters + "&cache_size=4&synchronous=off");
        Connection theirs = Sql.stock(folder.resolve("stock.db"), "synchronous=off")) {
      for (int step = 0; step < (Boolean.getBoolean("plinth.soak") ? 20_000 : 200); step++) {
        String sql =
            step == 0
                ? "create table t(n, body)"
                : switch (random.nextInt(12)) {
                  case 0, 1, 2 -> "insert into t " + rows(1 + random.nextInt(60));
                  case 3 -> "insert into t values(0, zeroblob(" + random.nextInt(40_000) + "))";
                  case 4 -> "delete from t where n % 3 = " + random.nextInt(3);
                  case 5 -> "update t set n = n + 1";
                  case 6 -> "savepoint s";
                  case 7 -> "rollback to s";
                  case 8 -> random.nextBoolean() ? "rollback" : "commit";
                  case 9 -> "pragma auto_vacuum=" + vacuum;
                  case 10 -> "vacuum";
                  default -> SUMMARY;
                };
        assertThat(outcome(ours, sql))
            .as("%s, with -Dplinth.seed=%d", sql, seed)
            .isEqualTo(outcome(theirs, sql));
      }
      var _ = outcome(ours, "commit");
      readEveryPage(ours);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {KEYED, CHECKSUM})
  void pagesThatTheEngineNeverWritesAreStoredAllTheSame(String codec) throws Exception {
    try (Connection connection = open(codec)) {
      run(connection, "create table t(n, body); begin; insert into t values(0, zeroblob(90000))");
      run(connection, "create table u(a); delete from t; commit");
    }
    byte[] bytes = Files.readAllBytes(file);
    assertThat(bytes.length).isGreaterThan(20 * 4096);
    if (codec.equals(KEYED)) {
      assertThat(new String(bytes, ISO_8859_1)).doesNotContain("\0".repeat(64));
    }
    assertThat(summary(file, codec)).isEqualTo("0|null|ok");
  }

  @ParameterizedTest
  @ValueSource(strings = {KEYED, CHECKSUM})
  void aNewDatabaseKeepsItsAutoVacuumSetting(String codec) throws Exception {
    try (Connection connection = open(codec)) {
      run(connection, "pragma auto_vacuum=full; create table t(n)");
      assertThat(one(connection, "pragma auto_vacuum")).isEqualTo("1");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {KEYED, CHECKSUM})
  void anotherLayoutIsRefusedAndLosesNothing(String codec) throws Exception {
    create(codec);
    try (Connection plain = Sql.stock(folder.resolve("plain.db"), "");
        Connection connection = open(codec)) {
      run(plain, "create table other as " + rows(500));
      assertThat((Throwable) failure(() -> run(connection, "pragma page_size=8192; vacuum")))
          .hasMessageContainingAll(file.toString(), "another layout");
      var _ = outcome(connection, "restore from " + folder.resolve("plain.db"));
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
    }
  }

  @Test
  void aFlippedBitIsADataErrorWithThePagesNumber() throws Exception {
    create(CHECKSUM + "&page_size=1024");
    for (int position : List.of(3, 16, 20, 30, 900, 1024 + 5, 5 * 1024 + 1000, 9 * 1024 - 1)) {
      flipBitAt(position);
      SQLiteException error =
          failure(
              () -> {
                try (Connection connection = open(CHECKSUM)) {
                  one(connection, "select sum(length(body)) from t");
                }
              });
      assertThat(error.getResultCode())
          .as("at %d", position)
          .isEqualTo(SQLiteErrorCode.SQLITE_IOERR_DATA);
      assertThat(error.getMessage()).contains("page " + (position / 1024 + 1) + " of " + file);
      flipBitAt(position);
    }
    try (Connection stock = Sql.stock(file, "")) {
      assertThat(one(stock, SUMMARY)).isEqualTo(HUNDRED);
    }
  }

  @Test
  void aDatabaseWithoutChecksumsIsRefusedAsItIs() throws Exception {
    create("");
    byte[] before = Files.readAllBytes(file);
    assertThat((Throwable) failure(() -> open(CHECKSUM))).hasMessageContaining("was not made with");
    assertThat(file).hasBinaryContent(before);
  }

  @ParameterizedTest
  @MethodSource("codecsAndJournals")
  void aCodecIsSwappedUnderAnOpenConnection(String parameters) throws Exception {
    try (Plinth runtime = Plinth.create(Map.of("plinth.jmx", "false")::get)) {
      var _ = runtime.discover();
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:" + file + "?" + parameters);
      try (Connection connection = source.getConnection()) {
        run(connection, "create table t as " + rows(100));
        List<Registration> newer = new ArrayList<>();
        ServiceLoader.load(Codec.class).forEach(codec -> newer.add(runtime.register(codec, 1)));
        run(connection, "update t set n=-n");
        newer.forEach(Registration::close);
        run(connection, "update t set n=-n");
        assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
        assertThat(runtime.databases().getFirst().counters()).containsEntry("swaps", 2L);
      }
    }
  }
}
