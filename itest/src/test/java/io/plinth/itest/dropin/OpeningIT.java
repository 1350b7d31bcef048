package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.filesIn;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Journal;
import io.plinth.api.Vfs;
import io.plinth.itest.Sql;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Plinth;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteException;

/** What people type, and what they are told when it is wrong. */
class OpeningIT {
  @TempDir Path folder;

  private static Connection connect(String name) throws SQLException {
    return DriverManager.getConnection("jdbc:plinth:" + name);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "two words.db",
        "100%.db",
        "a%20b.db",
        "no#1.db",
        "why?.db",
        "a&b=c;.db",
        "it's.db",
        "caf\u00e9 \u6570\u636e \ud83d\ude00.db"
      })
  void oddNamesOpenAsPathsAndAsUris(String name) throws Exception {
    try (Connection c = connect(folder + "/" + name + "?journal=wal")) {
      run(c, "create table t as select 7");
    }
    StringBuilder escaped = new StringBuilder();
    for (byte b : name.getBytes(UTF_8)) {
      escaped.append('%').append(HexFormat.of().toHexDigits(b));
    }
    String uri = "file://" + folder + "/" + escaped + "?mode=rw";
    for (String url :
        List.of("jdbc:plinth:" + uri, "jdbc:sqlite:" + uri, "JDBC:Plinth:" + folder + "/" + name)) {
      try (Connection c = DriverManager.getConnection(url)) {
        assertThat(one(c, "select * from t")).isEqualTo("7");
        assertThat(one(c, "select file from pragma_database_list")).isEqualTo(folder + "/" + name);
      }
    }
    assertThat(filesIn(folder)).hasSize(1);
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs the unix VFS")
  @ParameterizedTest
  @CsvSource({
    "vfs=nolock,vfs=nolock",
    "VFS=Windows&Journal=WAL&,vfs=windows journal=wal",
    "nolock=true,vfs=nolock",
    "nolock=YES,vfs=nolock",
    "&&nolock=On&,vfs=nolock",
    "nolock=no&MODE=RWC,vfs=unix",
    "journal_mode=Wal&synchronous=NORMAL&transaction_mode=immediate,journal=wal"
  })
  void parametersAreReadInAnySpellingAndStayOutOfTheName(String parameters, String stack)
      throws Exception {
    try (Connection c = plinth(folder.resolve("app.db"), parameters)) {
      run(c, "create table t(a)");
      assertThat(c.unwrap(DatabaseInfo.class).stack()).contains(stack);
    }
    assertThat(filesIn(folder)).containsExactly("app.db");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "a.db?jounral=wal|Did you mean journal?",
        "a.db?busy_timout=5|Did you mean busy_timeout?",
        "a.db?vfs=unx|unix",
        "a.db?journal=wall|rollback",
        "a.db?lock=flock|dotfile",
        "a.db?journal_mode=wall|not one of",
        "a.db?synchronous=ful|not one of",
        "a.db?foreign_keys=ture|foreign_keys=ture",
        "a.db?cache=common|cache=common",
        "a.db?busy_timeout=soon|soon",
        "a.db?nolock=maybe|nolock=maybe",
        "a.db?mode=rw|no such file",
        "a.db?journal=wal&journal_mode=delete|contradicts",
        "absent/a.db|absent",
        ".|directory"
      })
  void aMistakeIsExplainedAndCreatesNothing(String name, String explanation) throws Exception {
    SQLiteException error = failure(() -> connect(folder + "/" + name));
    assertThat(error.getMessage()).contains("SQLITE_CANTOPEN", folder.toString(), explanation);
    assertThat(filesIn(folder)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"C:\\data\\app.db", "file:C:/data/app.db", "file:///C:/data/app.db"})
  void aWindowsPathIsExplainedOnUnix(String name) {
    assertThat(failure(() -> connect(name)).getMessage()).contains("Windows");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "journal=wal",
        "journal_mode=truncate",
        "vfs=windows",
        "vfs=async&journal=wal"
      })
  void aFileThatIsNoDatabaseIsLeftAlone(String parameters) throws Exception {
    for (String text : List.of("short", "name,age\n".repeat(1000))) {
      Path file = Files.writeString(folder.resolve("people.csv"), text);
      SQLiteException error =
          failure(
              () -> {
                try (Connection c = plinth(file, parameters)) {
                  run(c, "create table t(a)");
                }
              });
      assertThat(error.getMessage()).contains("SQLITE_NOTADB", file.toString());
      assertThat(file).hasContent(text);
      assertThat(filesIn(folder)).containsExactly("people.csv");
    }
  }

  @Test
  void noSuchTableExplainsAnEmptyDatabase() throws Exception {
    try (Connection c = plinth(folder.resolve("files.db"), "")) {
      run(c, "create table t(a)");
      assertThat(failure(() -> one(c, "select * from u")).getMessage())
          .endsWith("(no such table: u)");
    }
    Path wrong = folder.resolve("Files.db");
    try (Connection c = connect(Path.of("").toAbsolutePath().relativize(wrong).toString())) {
      assertThat(failure(() -> c.prepareStatement("select * from t")).getMessage())
          .contains(
              "no such table: t",
              wrong.toString(),
              "this connection created it",
              "files.db",
              "mode=rw");
    }
    try (Connection c = plinth(wrong, "journal=wal")) {
      assertThat(failure(() -> run(c, "delete from t")).getMessage()).contains("was there before");
    }
  }

  @ParameterizedTest
  @CsvSource({"wal,wal,-wal", "delete,rollback,-journal"})
  void aFileThatNeedsAMissingJournalIsRefusedByName(String mode, String module, String suffix)
      throws Exception {
    Path crashed = folder.resolve("crashed.db");
    try (Connection stock =
        Sql.stock(folder.resolve("a.db"), "cache_size=5&journal_mode=" + mode)) {
      run(
          stock,
          "create table t as select 1 a; begin; insert into t select zeroblob(3000) from "
              + Sql.upTo(50));
      Files.copy(folder.resolve("a.db"), crashed);
      Files.copy(folder.resolve("a.db" + suffix), Path.of(crashed + suffix));
    }
    byte[] database = Files.readAllBytes(crashed);
    byte[] side = Files.readAllBytes(Path.of(crashed + suffix));
    try (Plinth runtime = Plinth.create(Map.of("plinth.swap.grace", "0")::get)) {
      ServiceLoader.load(Vfs.class).forEach(vfs -> runtime.register(vfs, 0));
      for (Journal journal : ServiceLoader.load(Journal.class)) {
        if (!journal.name().equals(module)) {
          runtime.register(journal, 0);
        }
      }
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:" + crashed);
      SQLiteException error =
          failure(
              () -> {
                try (Connection c = source.getConnection()) {
                  one(c, "select count(*) from t");
                }
              });
      assertThat(error.getMessage())
          .contains("SQLITE_CANTOPEN", crashed.toString(), "\"" + module + "\"");
    }
    assertThat(crashed).hasBinaryContent(database);
    assertThat(Path.of(crashed + suffix)).hasBinaryContent(side);
    try (Connection c = plinth(crashed, "")) {
      assertThat(one(c, "select count(*) from t")).isEqualTo("1");
    }
  }

  @Test
  void aDataSourcesDefaultsDoNotOverrideItsUrlButItsSettersDo() throws SQLException {
    PlinthDataSource source = new PlinthDataSource();
    source.setUrl("jdbc:plinth:" + folder.resolve("a.db") + "?busy_timeout=60000");
    try (Connection connection = source.getConnection()) {
      assertThat(one(connection, "pragma busy_timeout")).isEqualTo("60000");
    }
    source.setBusyTimeout(70);
    try (Connection connection = source.getConnection()) {
      assertThat(one(connection, "pragma busy_timeout")).isEqualTo("70");
    }
  }

  @Test
  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "no file name has a question mark there")
  void aBareNameThatSoundsLikeMemoryFindsTheFileThatStockMadeOfIt() throws Exception {
    String name = folder + "/app.db?mode=memory";
    try (Connection stock = DriverManager.getConnection("jdbc:sqlite:" + name)) {
      run(stock, "create table t as select 7");
    }
    try (Connection c = connect(name)) {
      assertThat(one(c, "select * from t")).isEqualTo("7");
    }
    Properties key = new Properties();
    key.putAll(Map.of("codec", "sqlcipher", "key", "secret"));
    assertThat(failure(() -> DriverManager.getConnection("jdbc:plinth:" + name, key)).getMessage())
        .contains("is not encrypted");
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void aSlashAfterTheNameOfAFileIsIgnored() throws Exception {
    for (String driver : new String[] {"sqlite", "plinth"}) {
      Files.createFile(folder.resolve(driver));
      try (Connection c =
          DriverManager.getConnection("jdbc:%s:%s/%1$s/".formatted(driver, folder))) {
        run(c, "create table t(a)");
      }
      assertThat(folder.resolve(driver)).isNotEmptyFile();
    }
  }
}
