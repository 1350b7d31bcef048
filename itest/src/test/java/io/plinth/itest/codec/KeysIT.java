package io.plinth.itest.codec;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Mount;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteException;

/** Where a key comes from, who must give it, and that it is never shown. */
class KeysIT extends CodecFixture {
  private Connection connect(String parameters, Map<String, Object> given) throws SQLException {
    Properties properties = new Properties();
    properties.putAll(given);
    return DriverManager.getConnection("jdbc:plinth:" + file + "?" + parameters, properties);
  }

  /** Returns the result code and message of a failure, none of whose causes shows the key. */
  private static String refusal(ThrowingCallable call) {
    SQLiteException error = failure(call);
    StringWriter trace = new StringWriter();
    error.printStackTrace(new PrintWriter(trace));
    assertThat(trace.toString()).doesNotContain(KEY);
    return error.getMessage();
  }

  @Test
  void everySourceGivesTheSameKey() throws Exception {
    create(KEYED);
    Path keyFile = Files.writeString(folder.resolve("key"), KEY + "\n");
    PlinthDataSource source = new PlinthDataSource();
    source.setUrl("jdbc:plinth:" + file + "?" + CIPHER);
    for (Connection connection :
        List.of(
            open(CIPHER + "&key_file=" + keyFile),
            open(CIPHER + "&password=" + KEY),
            open("cipher=sqlcipher&legacy=4&kdf_iter=10&key=" + KEY),
            connect(CIPHER, Map.of("key", KEY.toCharArray())),
            connect(CIPHER, Map.of("user", "sa", "password", KEY)),
            connect("", Map.of("codec", "sqlcipher", "kdf_iter", "10", "password", KEY)),
            source.getConnection("sa", KEY))) {
      try (connection) {
        assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);
        assertThat(connection.getMetaData().getURL()).doesNotContain(KEY);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"journal=rollback", "journal=wal", "journal=wal&vfs=nolock"})
  void eachConnectionMustGiveTheKeyEvenWhileAnotherHasIt(String modules) throws Exception {
    String same = modules.replaceFirst("journal=\\w+", "") + "&";
    try (Connection holder = open(KEYED + "&" + modules)) {
      run(holder, "create table t as " + rows(100));
      byte[] before = Files.readAllBytes(file);
      assertThat(refusal(() -> open(same + KEYED + "x")))
          .contains("SQLITE_NOTADB", file.toString(), "the key is wrong");
      assertThat(refusal(() -> open(same + KEYED + "&legacy=3"))).contains("format 3");
      assertThat(refusal(() -> open(same + CIPHER))).contains(file.toString(), "needs a key");
      assertThat(refusal(() -> summary(file, same)))
          .contains("SQLITE_NOTADB", "is encrypted and needs its codec and key");
      assertThat(file).hasBinaryContent(before);
      run(holder, "update t set n=n");
      assertThat(one(holder, SUMMARY)).isEqualTo(HUNDRED);
    }
  }

  @ParameterizedTest
  @CsvSource({"2000, 1", "4090, 1", "9000, 3"})
  void aTamperedPageIsToldFromAWrongKey(int position, int page) throws Exception {
    create(KEYED);
    flipBitAt(position);
    byte[] before = Files.readAllBytes(file);
    assertThat(refusal(() -> summary(file, KEYED)))
        .contains("SQLITE_CORRUPT", "page " + page + " of " + file, "tampered");
    assertThat(file).hasBinaryContent(before);
  }

  @Test
  void aPageThatIsMovedOrBlankedIsRefused() throws Exception {
    create(KEYED);
    byte[] sound = Files.readAllBytes(file);
    for (byte[] from : List.of(sound, new byte[sound.length])) {
      byte[] changed = sound.clone();
      System.arraycopy(from, 3 * 4096, changed, 2 * 4096, 4096);
      Files.write(file, changed);
      assertThat(refusal(() -> summary(file, KEYED))).contains("page 3 of", "tampered");
      try (Connection connection = open(KEYED)) {
        assertThat(refusal(() -> readEveryPage(connection))).contains("page 3 of");
      }
    }
  }

  /** Other programs leave a page unwritten if they free it in the transaction that added it. */
  @ParameterizedTest
  @CsvSource({"delete", "wal"})
  void aVacuumThatSpillsPassesOverBlankFreePages(String journal) throws Exception {
    String parameters = KEYED + "&cache_size=10&secure_delete=false&journal_mode=" + journal;
    int first;
    int end;
    try (Connection connection = open(parameters)) {
      run(connection, "create table trunk(a); create table filler as " + rows(1000));
      first = Integer.parseInt(one(connection, "pragma page_count"));
      run(connection, "create table freed as select zeroblob(50000)");
      end = Integer.parseInt(one(connection, "pragma page_count"));
      run(connection, "create table t as " + rows(3000));
      run(connection, "drop table trunk; drop table freed");
    }
    byte[] bytes = Files.readAllBytes(file);
    Arrays.fill(bytes, first * 4096, end * 4096, (byte) 0);
    Files.write(file, bytes);
    try (Connection connection = open(parameters)) {
      run(connection, "vacuum");
      assertThat(one(connection, SUMMARY)).isEqualTo("3000|4501500|ok");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aCopyNeverGetsAKeyThatWasOnlyStagedInTheKeyFile(String journal) throws Exception {
    Path keyFile = Files.writeString(folder.resolve("key"), KEY);
    Path copy = folder.resolve("copy.db");
    try (Connection connection =
        open(CIPHER + "&key_file=" + keyFile + "&journal_mode=" + journal)) {
      run(connection, "create table t as " + rows(100));
      Files.writeString(keyFile, "staged");
      assertThat(failure(() -> run(connection, "vacuum into '" + copy + "'")).getMessage())
          .contains(keyFile + " has changed");
      assertThat(copy).doesNotExist();
      assertThat(one(connection, SUMMARY)).isEqualTo(HUNDRED);

      run(connection, "vacuum into 'file:" + folder.resolve("own.db") + "?key=own'");
      Files.writeString(keyFile, KEY);
      run(connection, "vacuum into '" + copy + "'");
    }
    assertThat(summary(copy, KEYED)).isEqualTo(HUNDRED);
    assertThat(summary(folder.resolve("own.db"), CIPHER + "&key=own")).isEqualTo(HUNDRED);
  }

  @Test
  void aCopyThatAsksForALogIsRefusedBeforeItsFileIsMade() throws Exception {
    try (Connection connection = open(KEYED)) {
      run(connection, "create table t(a)");
      String copy = "vacuum into 'file:" + folder.resolve("copy.db") + "?journal=wal'";
      assertThat(failure(() -> run(connection, copy)).getMessage()).contains("Leave journal= out");
    }
    assertThat(filesIn(folder)).containsExactly("a.db");
  }

  @Test
  void anEmptyKeyFileIsNamed() throws Exception {
    Path keyFile = Files.createFile(folder.resolve("key"));
    assertThat(failure(() -> open(CIPHER + "&key_file=" + keyFile)).getMessage())
        .contains(keyFile + " is empty");
  }

  @Test
  void aKeyDoesNotOpenAPlainDatabase() throws Exception {
    create("");
    assertThat(refusal(() -> open(KEYED))).contains("is not encrypted");
    assertThat(summary(file, "")).isEqualTo(HUNDRED);
  }

  @ParameterizedTest
  @CsvSource({
    "key=hunter2, would not be encrypted",
    "KEY=hunter2&codec=checksum, would not be encrypted",
    "key=hunter2&codec=none, would not be encrypted",
    "hexkey=hunter2, would not be encrypted",
    "key_file=k, would not be encrypted",
    "codec=sqlcipher, needs a key",
    "%63odec=sqlcipher&key=hunter2, Start it with file:",
    "codec=sqlcipher&key=***, with the key hidden",
    "codec=sqlcypher&key=hunter2, Did you mean sqlcipher",
    "codc=sqlcipher&key=hunter2, Did you mean codec",
    "codec=sqlcipher&key=a&hunter2, %26",
    "codec=sqlcipher&key=hunter2%ff, not UTF-8",
    "codec=sqlcipher&key=hunter2&busy_timeout=x, bad value",
    "codec=sqlcipher&key=hunter2&mode=memory, vfs=memory"
  })
  void aKeyThatCannotBeUsedIsRefusedBeforeAnythingIsStored(String parameters, String reason)
      throws Exception {
    assertThat(refusal(() -> open(parameters))).contains(reason);
    assertThat(filesIn(folder)).isEmpty();
  }

  @Test
  void noOtherWayOfGivingAKeyIsIgnored() throws Exception {
    assertThat(refusal(() -> connect("", Map.of("key", KEY)))).contains("would not be encrypted");
    String other = folder + "/b.db";
    // Pools give a password whether or not it is wanted.
    try (Connection plain = connect("", Map.of("password", KEY))) {
      for (String sql :
          List.of(
              "pragma key='hunter2'",
              "pragma main.rekey('hunter2')",
              "attach '" + other + "' as key key 'hunter2'",
              "attach 'file:" + other + "?key=hunter2' as b",
              "attach '" + other + "?" + KEYED + "' as b",
              "vacuum into '" + other + "?" + KEYED + "'")) {
        assertThat(refusal(() -> run(plain, sql))).as(sql).contains("codec");
      }
      run(plain, "attach ':memory:' as key; attach ':memory:' as b key ''");
    }
    assertThat(filesIn(folder)).containsExactly("a.db");
  }

  @Test
  void nothingThatDescribesADatabaseShowsItsKey() throws Exception {
    String url = "jdbc:plinth:file:" + file + "?K%65y=" + KEY + "&" + CIPHER;
    PlinthDataSource source = new PlinthDataSource();
    source.setUrl(url);
    try (Connection connection = source.getConnection()) {
      run(connection, "create table t(n)");
      assertThat(List.of(source.getUrl(), connection.getMetaData().getURL()))
          .containsOnly(url.replace(KEY, "***"));
      assertThat(
              Plinth.shared().databases()
                  + one(connection, "pragma database_list")
                  + Plinth.shared().inspect(file + "?" + KEYED))
          .contains("codec=sqlcipher")
          .doesNotContain(KEY);
      assertThat(refusal(() -> run(connection, "attach 'file:" + file + "?" + KEYED + "x' as b")))
          .contains("the key is wrong");
      assertThat(refusal(() -> run(connection, "attach 'file:/no/such/b?" + KEYED + "' as b")))
          .contains("/no/such/b");
    }
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void aFileThatStockNamedAfterTheKeyIsNotShown() throws Exception {
    DriverManager.getConnection("jdbc:sqlite:" + file + "?key=" + KEY + "&user_version=1").close();
    assertThat(refusal(() -> open("key=" + KEY))).contains("has the key in its name");
  }

  @Test
  void aVfsCanHaveASecretToo() throws Exception {
    Vfs guarded =
        new Vfs() {
          @Override
          public String name() {
            return "guarded";
          }

          @Override
          public Set<String> parameters() {
            return Set.of("token", "key");
          }

          @Override
          public Set<String> secrets() {
            return Set.of("token");
          }

          @Override
          public Volume mount(Mount mount) throws StorageException {
            assertThat(mount.parameter("key")).contains("its-own");
            return mount.base();
          }
        };
    try (var _ = Plinth.shared().register(guarded, 0);
        Connection first = connect("vfs=guarded&key=its-own", Map.of("token", KEY));
        Connection second = open("vfs=guarded&key=its-own&token=" + KEY)) {
      run(first, "create table t(n)");
      assertThat(second.getMetaData().getURL()).endsWith("token=***");
      for (String token : List.of("", "&token=" + KEY + "x", "&token=HUNTER2")) {
        assertThat(refusal(() -> open("vfs=guarded&key=its-own" + token)))
            .contains("its token is missing, or is not the one");
      }
    }
  }
}
