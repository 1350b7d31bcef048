package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static io.plinth.itest.dropin.Trial.sameAsStock;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.BusyHandler;
import org.sqlite.SQLiteCommitListener;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteException;

/** sqlite-jdbc's own features, each run on both drivers. */
@ParameterizedClass
@ValueSource(strings = {"delete", "wal"})
@Timeout(120)
class FeaturesIT {
  private final String database;
  @TempDir Path folder;

  FeaturesIT(String mode) {
    database = "a.db?journal_mode=" + mode;
  }

  private Connection filled(Trial t) throws SQLException {
    Connection connection = t.open(database);
    run(
        connection,
        "create table t(a unique, b); insert into t select i, zeroblob(500) from " + upTo(100));
    return connection;
  }

  @Test
  void configPropertiesApply() throws Exception {
    SQLiteConfig config = new SQLiteConfig();
    config.enforceForeignKeys(true);
    config.setBusyTimeout(1234);
    config.setCacheSize(77);
    config.setSynchronous(SQLiteConfig.SynchronousMode.NORMAL);
    config.setJournalSizeLimit(9999);
    config.setLockingMode(SQLiteConfig.LockingMode.EXCLUSIVE);
    config.setUserVersion(7);
    config.setDateClass("TEXT");
    config.setTransactionMode(SQLiteConfig.TransactionMode.IMMEDIATE);
    SQLiteConfig readOnly = new SQLiteConfig();
    readOnly.setReadOnly(true);
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = t.connect(t.file(database).toString(), config.toProperties());
                  for (String name :
                      List.of(
                          "foreign_keys",
                          "busy_timeout",
                          "cache_size",
                          "synchronous",
                          "journal_size_limit",
                          "locking_mode",
                          "user_version",
                          "journal_mode")) {
                    t.sql(c, "pragma " + name);
                  }
                  t.note(c.unwrap(SQLiteConnection.class).getConnectionConfig().getDateClass());
                  t.note(
                      c.unwrap(SQLiteConnection.class).getConnectionConfig().getTransactionMode());
                  t.sql(c, "select load_extension('none')");
                  c.close();
                  Connection reader = t.connect(t.file("a.db").toString(), readOnly.toProperties());
                  t.note(reader.isReadOnly());
                  t.sql(reader, "pragma user_version", "create table t(a)");
                  t.attempt(
                      () -> t.connect(t.file("missing.db").toString(), readOnly.toProperties()));
                }))
        .contains("create table t(a) -> SQLITE_READONLY", "SQLITE_CANTOPEN");
  }

  @Test
  void functionsAndListenersAreCalled() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = filled(t);
                  org.sqlite.Function.create(
                      c,
                      "rows_above",
                      new org.sqlite.Function() {
                        @Override
                        protected void xFunc() throws SQLException {
                          result(one(c, "select count(*) from t where a > " + value_int(0)));
                        }
                      });
                  SQLiteConnection sqlite = c.unwrap(SQLiteConnection.class);
                  sqlite.addUpdateListener(
                      (type, schema, table, row) ->
                          t.note(type + " " + schema + "." + table + " " + row));
                  sqlite.addCommitListener(
                      new SQLiteCommitListener() {
                        @Override
                        public void onCommit() {
                          t.note("commit");
                        }

                        @Override
                        public void onRollback() {
                          t.note("rollback");
                        }
                      });
                  t.sql(
                      c,
                      "select rows_above(a) from t where a > 97",
                      "insert into t values(200, rows_above(0))",
                      "insert into t values(1, 1)",
                      "pragma journal_mode",
                      "begin",
                      "delete from t where a = 2",
                      "rollback");
                }))
        .contains("INSERT main.t 101", "commit", "rollback");
  }

  @Test
  void busyHandlerAndQueryTimeoutDecideHowLongToWait() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection holder = filled(t);
                  Connection waiter = t.open("a.db?busy_timeout=3600000");
                  run(holder, "begin immediate");
                  try (Statement statement = waiter.createStatement()) {
                    statement.setQueryTimeout(1);
                    t.attempt(() -> statement.executeUpdate("delete from t"));
                  }
                  BusyHandler.setHandler(
                      waiter,
                      new BusyHandler() {
                        @Override
                        protected int callback(int earlier) throws SQLException {
                          t.note("busy " + earlier);
                          if (earlier == 2) {
                            run(holder, "commit");
                          }
                          return 1;
                        }
                      });
                  t.sql(waiter, "delete from t where a > 1");
                  BusyHandler.clearHandler(waiter);
                  run(holder, "begin exclusive");
                  t.sql(
                      waiter,
                      "delete from t",
                      "pragma journal_mode=" + (database.endsWith("wal") ? "delete" : "wal"));
                }))
        .contains("SQLITE_BUSY", "busy 2", "delete from t -> SQLITE_BUSY");
  }

  @Test
  void cancelStopsAWriteAndUndoesIt() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = filled(t);
                  run(c, "pragma cache_size=5");
                  try (Statement statement = c.createStatement()) {
                    org.sqlite.Function.create(
                        c,
                        "cancel_at",
                        new org.sqlite.Function() {
                          @Override
                          protected void xFunc() throws SQLException {
                            if (value_int(0) == 500) {
                              CompletableFuture.runAsync(
                                      () ->
                                          assertThatCode(statement::cancel)
                                              .doesNotThrowAnyException())
                                  .join();
                            }
                            result(value_int(0));
                          }
                        });
                    t.attempt(
                        () ->
                            statement.execute(
                                "insert into t select -cancel_at(i), zeroblob(500) from "
                                    + upTo(100_000)));
                  }
                  t.sql(c, "select count(*) from t", "pragma integrity_check");
                }))
        .contains("SQLITE_INTERRUPT");
  }

  @ParameterizedTest
  @CsvSource({"delete,4096", "wal,4096", "delete,1024", "wal,16384"})
  void restoreTakesAnySourceThatStockTakes(String mode, int pageSize) throws Exception {
    sameAsStock(
        folder,
        t -> {
          try (Connection source = Sql.stock(t.file("source.db"), "")) {
            run(source, "pragma page_size=" + pageSize + "; pragma journal_mode=" + mode);
            run(source, "create table s as select i, zeroblob(300) from " + upTo(400));
          }
          Connection c = filled(t);
          Connection other = t.open("a.db");
          t.sql(other, "select count(*) from t");
          String restored = Sql.outcome(c, "restore from " + t.file("source.db"));
          // Stock says nothing when it fails. What the connections then see must be the same.
          if (c.getMetaData().getURL().startsWith("jdbc:plinth:")) {
            boolean done =
                !Sql.one(c, "select count(*) from sqlite_schema where name = 's'").equals("0");
            assertThat(restored).isEqualTo(done ? "done" : "SQLITE_READONLY");
          }
          for (Connection each : List.of(c, other)) {
            t.sql(
                each,
                "select name from sqlite_schema",
                "select count(*) from s",
                "pragma page_size",
                "pragma journal_mode",
                "create table if not exists more(a)",
                "pragma integrity_check");
          }
          c.close();
          other.close();
          try (Connection stock = Sql.stock(t.file("a.db"), "")) {
            t.sql(
                stock,
                "pragma integrity_check",
                "pragma journal_mode",
                "select name from sqlite_schema");
          }
        });
  }

  @Test
  void backupAndSerializeCopyEverything() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = filled(t);
                  SQLiteConnection sqlite = c.unwrap(SQLiteConnection.class);
                  t.sql(
                      c,
                      "backup to " + t.file("one.db"),
                      "vacuum into '" + t.file("three.db") + "'");
                  t.note(
                      sqlite
                          .getDatabase()
                          .backup(
                              "main",
                              t.file("two.db").toString(),
                              (left, all) -> t.note(left + "/" + all),
                              1,
                              1,
                              8));
                  Files.write(t.file("four.db"), sqlite.serialize("main"));
                  for (String name : List.of("one.db", "two.db", "three.db", "four.db")) {
                    try (Connection copy = Sql.stock(t.file(name), "")) {
                      t.sql(copy, "select sum(a) from t", "pragma integrity_check");
                    }
                  }
                  sqlite.deserialize("main", Files.readAllBytes(t.file("three.db")));
                  t.sql(
                      c,
                      "delete from t where a > 1",
                      "select count(*) from t",
                      "pragma journal_mode",
                      "select * from nothing_here");
                  t.sql(t.open("a.db"), "select count(*) from t");
                }))
        .contains("select sum(a) from t -> [sum(a):Integer=5050]");
  }

  @Test
  void returningAndGeneratedKeysWork() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = filled(t);
          Connection other = t.open("a.db");
          t.sql(c, "update t set b = a * 2 where a < 4 returning a, b");
          try (PreparedStatement insert =
              c.prepareStatement("insert into t values(?, 0), (-?1, 0) returning a")) {
            for (int value : new int[] {500, 600}) {
              insert.setInt(1, value);
              try (ResultSet rows = insert.executeQuery()) {
                t.note(rows.next() + " " + rows.getInt(1)); // Closing early commits.
              }
              t.sql(other, "select count(*) from t");
            }
          }
          try (Statement statement = c.createStatement()) {
            t.note(statement.executeUpdate("insert into t values(700, 0)"));
            t.note(Sql.rows(statement.getGeneratedKeys(), true));
          }
        });
  }

  @Test
  void dataVersionMovesOnlyForOtherConnectionsCommits() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  Connection c = filled(t);
                  Connection other = t.open("a.db");
                  run(c, "pragma cache_size=5");
                  List<Map.Entry<Connection, String>> steps =
                      List.of(
                          Map.entry(c, "delete from t where a = 1"),
                          Map.entry(other, "select * from t"),
                          Map.entry(other, "delete from t where a = 2"),
                          Map.entry(other, "begin; delete from t; rollback"),
                          Map.entry(other, "begin immediate; commit"),
                          Map.entry(c, "begin; delete from t where a = 3; rollback"),
                          Map.entry(c, "pragma journal_mode; pragma wal_checkpoint"),
                          Map.entry(other, "pragma wal_checkpoint"));
                  for (Map.Entry<Connection, String> step : steps) {
                    String before = one(c, "pragma data_version");
                    run(step.getKey(), step.getValue());
                    t.note(step.getValue() + " " + !one(c, "pragma data_version").equals(before));
                  }
                }))
        .contains("delete from t where a = 2 true");
  }

  @Test
  void anErrorInTheMiddleOfAResultKeepsItsCodeAndIsThrownOnce() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  filled(t).close();
                  byte[] bytes = Files.readAllBytes(t.file("a.db"));
                  bytes[bytes.length - 4096] = 99;
                  Files.write(t.file("a.db"), bytes);
                  try (Statement statement = t.open("a.db").createStatement();
                      ResultSet rows = statement.executeQuery("select 11, 5, b from t")) {
                    t.note(rows.next());
                    SQLiteException error = Sql.failure(() -> Sql.rows(rows, false));
                    t.note(error.getResultCode().name());
                    if (t.url("").contains("plinth")) {
                      assertThat(error.getMessage()).contains(t.file("a.db").toString());
                    }
                  }
                }))
        .containsExactly("true", "SQLITE_CORRUPT");
  }

  @Test
  void attachHonoursItsOwnParameters() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  filled(t).close();
                  for (String parameters :
                      List.of(
                          "mode=ro",
                          "immutable=1",
                          "mode=rw",
                          "mode=memory",
                          "cache=private&psow=0",
                          "vfs=memdb")) {
                    Connection c = t.open("main.db");
                    t.note(parameters);
                    t.sql(
                        c,
                        "attach 'file:" + t.file("a.db") + "?" + parameters + "' as x",
                        "select count(*) from x.t",
                        "delete from x.t where a = (select max(a) from x.t)",
                        "detach x");
                  }
                  Connection memory = t.connect(":memory:");
                  t.sql(memory, "attach 'file:" + t.file("missing.db") + "?mode=rw' as x");
                  try (PreparedStatement attach = memory.prepareStatement("attach ? as x")) {
                    attach.setString(1, t.file("a.db").toString());
                    t.note(attach.execute());
                  }
                  t.sql(
                      memory,
                      "delete from t where a = 1",
                      "select count(*) from t",
                      "pragma x.journal_mode");
                  memory.close();
                  t.note("created: " + Sql.filesIn(t.file("")).contains("missing.db"));
                }))
        .contains("created: false");
  }

  @Test
  void namesInMemoryMeanWhatTheyDoInStock() throws Exception {
    sameAsStock(
        folder,
        t -> {
          for (String name :
              List.of(
                  ":memory:",
                  "",
                  "file::memory:",
                  "file::memory:?cache=shared",
                  "file:one?mode=memory",
                  "file:two?mode=memory&cache=shared",
                  "file:/three?vfs=memdb",
                  ":memory:" + database.substring(4))) {
            try (Connection first = t.connect(name);
                Connection second = t.connect(name)) {
              t.note(name);
              t.sql(
                  first,
                  "create table t as select 1 a",
                  "pragma journal_mode",
                  "pragma wal_checkpoint",
                  "pragma journal_mode=wal",
                  "pragma locking_mode",
                  "vacuum");
              t.sql(second, "select * from t");
            }
            t.sql(t.connect(name), "select * from t");
          }
        });
  }

  @Test
  void resourcesOpenFromAFolderAndFromAJar() throws Exception {
    assertThat(
            sameAsStock(
                folder,
                t -> {
                  filled(t).close();
                  try (JarOutputStream jar =
                      new JarOutputStream(Files.newOutputStream(t.file("r 1.jar")))) {
                    jar.putNextEntry(new JarEntry("in/jar.db"));
                    jar.write(Files.readAllBytes(t.file("a.db")));
                  }
                  ClassLoader usual = Thread.currentThread().getContextClassLoader();
                  try (URLClassLoader loader =
                      new URLClassLoader(
                          new URL[] {
                            t.file("").toUri().toURL(), t.file("r 1.jar").toUri().toURL()
                          })) {
                    Thread.currentThread().setContextClassLoader(loader);
                    for (String name :
                        List.of(
                            "a.db",
                            "in/jar.db",
                            "jar:" + t.file("r 1.jar").toUri() + "!/in/jar.db",
                            "jar:file:" + t.file("r 1.jar") + "!/in/jar.db")) {
                      t.note(one(t.connect(":resource:" + name), "select sum(a) from t"));
                    }
                    assertThatThrownBy(() -> t.connect(":resource:absent.db"))
                        .hasMessageContaining("absent.db");
                  } finally {
                    Thread.currentThread().setContextClassLoader(usual);
                  }
                }))
        .containsExactly("5050", "5050", "5050", "5050");
  }

  @Test
  void aGeneratedKeyIsTheOneThatItsOwnStatementMade() throws Exception {
    sameAsStock(
        folder,
        t -> {
          for (Connection c :
              List.of(
                  t.open("a.db"),
                  t.connect(":memory:"),
                  t.open("b.db?jdbc.get_generated_keys=false"))) {
            t.sql(c, "create table k(id integer primary key)");
            try (Statement plain = c.createStatement();
                PreparedStatement prepared = c.prepareStatement("insert into k values(?)")) {
              for (long id : new long[] {Long.MIN_VALUE, Long.MAX_VALUE, 0}) {
                prepared.setLong(1, id);
                prepared.executeUpdate();
                plain.execute("replace into k values(77)");
                t.note(prepared.getGeneratedKeys().equals(prepared.getGeneratedKeys()));
                t.note(prepared.getGeneratedKeys().getMetaData().getColumnTypeName(1));
                t.note(Sql.rows(prepared.getGeneratedKeys(), true));
              }
              for (String sql :
                  List.of(
                      "\n\tINSERT into k values(5)",
                      "delete from k where id = 5",
                      "/* no key */ insert into k values(6)",
                      "with n(i) as (select 7) insert into k select i from n",
                      "insert into k values(8); insert into k values(9)",
                      "insert or ignore into k values(8)",
                      "insert into k values(8)")) {
                t.attempt(() -> plain.executeUpdate(sql));
                t.attempt(() -> Sql.rows(plain.getGeneratedKeys(), true));
              }
              ResultSet keys = prepared.getGeneratedKeys();
              prepared.close();
              t.note(keys.isClosed());
            }
          }
        });
  }

  /** Plinth learns that a prepared statement writes, and then takes the write lock first. */
  @Test
  void aStatementThatHasWrittenBeforeLocksAsItDidTheFirstTime() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = t.open(database + "&busy_timeout=20");
          Connection other = t.open("a.db?busy_timeout=20");
          t.sql(c, "create table t(a unique)");
          try (PreparedStatement insert = c.prepareStatement("insert into t values(?)");
              PreparedStatement query = c.prepareStatement("select count(*) from main.t")) {
            for (String before :
                List.of(
                    "select 1",
                    "begin immediate",
                    "commit",
                    "create index i on t(a)",
                    "delete from t")) {
              t.sql(other, before);
              t.attempt(() -> Sql.rows(query.executeQuery(), false));
              insert.setString(1, before);
              t.attempt(insert::executeUpdate);
              t.sql(other, "select count(*) from t");
              if (before.equals("create index i on t(a)")) {
                t.sql(c, "create temp table t(a)"); // From here on it does not write to the file.
              }
              if (before.equals("begin immediate")) {
                continue;
              }
              t.attempt(insert::executeUpdate);
              t.sql(other, "begin exclusive", "commit");
            }
          }
        });
  }
}
