package io.plinth.itest.dropin;

import static io.plinth.itest.Sql.run;
import static io.plinth.itest.dropin.Trial.sameAsStock;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.itest.Sql;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteLimits;
import org.sqlite.core.CoreStatement;
import org.sqlite.core.DB;
import org.sqlite.core.SafeStmtPtr;

/** A connection keeps the statements that it prepares again and again, and nobody may notice. */
class StatementCacheIT {
  private static final String FILE = "a.db?journal_mode=wal&synchronous=off&busy_timeout=0";
  private static final String ALL = "select * from t";

  /** The view reads no table, so the engine runs it without checking its schema. */
  private static final String SCHEMA =
      "create table t(a, b); insert into t values(1, 'x'), (2, 'y'); create table other(n);"
          + " create view constant as select * from (select 1 as one);"
          + " create table parent(id integer primary key); insert into parent values(1);"
          + " create table child(id references parent on delete restrict);"
          + " insert into child values(1)";

  private static final String NEW_CONSTANT =
      "drop view constant; create view constant as select * from (select %d as two)";

  private static final List<String> QUERIES =
      List.of(
          ALL,
          "select * from constant",
          "select count(*) from other",
          "select a from t where b like 'X' order by a",
          "select * from t where a = ? limit ?",
          "select * from t indexed by by_a where a > 0",
          "select name from sqlite_master order by 1");

  private static final List<String> WRITES =
      List.of(
          "insert into t values(?, 'w')",
          "update t set b = ? where a = 2",
          "delete from other",
          "insert into other values(?) returning *",
          "delete from parent where id = ?",
          "insert into child values(? + 1)",
          "replace into parent values(?), (2)",
          "insert or rollback into parent values(?)",
          "delete from child");

  private static final List<String> CHANGES =
      List.of(
          "alter table t add column c",
          "alter table t drop column b",
          "alter table t rename column a to z",
          "drop table t",
          "drop table if exists t; create table t(a, b, d)",
          "insert into other values(1); alter table t add column e",
          "select * from other; drop table t",
          "create index by_a on t(a)",
          "drop index if exists by_a",
          NEW_CONSTANT.formatted(2),
          "create temp table t(x)",
          "pragma short_column_names=off; pragma full_column_names=on",
          "pragma case_sensitive_like=on",
          "pragma foreign_keys=on",
          "pragma count_changes=on",
          "pragma query_only=on",
          "create trigger if not exists copy after insert on t begin insert into other values(9);"
              + " end",
          "create unique index if not exists one_a on t(a)",
          "analyze",
          "vacuum",
          "begin; alter table t add column f",
          "begin; insert into other values(1); alter table t add column g",
          "begin; insert into other values(1); drop table t; select missing",
          "savepoint s; drop table t");

  private static final List<String> HARMLESS =
      List.of(
          "begin",
          "begin immediate",
          "commit",
          "rollback",
          "rollback to s",
          "insert into other values(2)",
          "pragma foreign_keys=on; pragma query_only=off",
          "select name from sqlite_temp_master",
          "begin; pragma defer_foreign_keys=on",
          "select * from other");

  @TempDir Path folder;

  /** Notes what compiling shows apart from what running does, since an error must not move. */
  private static void observe(Trial t, Connection c, String query) throws Exception {
    t.attempt(
        () -> {
          try (PreparedStatement statement = c.prepareStatement(query)) {
            int columns = columnsOf(statement);
            int parameters = statement.getParameterMetaData().getParameterCount();
            t.note(query + ": " + columns + " columns and " + parameters + " parameters");
            for (int i = 1; i <= columns; i++) {
              t.note(statement.getMetaData().getColumnName(i));
            }
            for (int i = 1; i <= parameters; i++) {
              statement.setInt(i, i);
            }
            if (statement.execute()) {
              return Sql.rows(statement.getResultSet(), true);
            }
            return statement.getUpdateCount() + " " + Sql.rows(statement.getGeneratedKeys(), true);
          }
        });
  }

  /** sqlite-jdbc throws when it is asked for the number of no columns. */
  private static int columnsOf(PreparedStatement statement) throws SQLException {
    return statement.unwrap(CoreStatement.class).pointer.safeRunInt(DB::column_count) == 0
        ? 0
        : statement.getMetaData().getColumnCount();
  }

  private static void repeat(Trial t, Connection c, String query) throws Exception {
    for (int i = 0; i < 4; i++) {
      observe(t, c, query);
    }
  }

  private static void script(Trial t, Connection c, String sql) throws Exception {
    t.attempt(
        () -> {
          run(c, sql);
          return sql;
        });
  }

  private static Connection open(Trial t) throws Exception {
    Connection c = t.open(FILE);
    run(c, SCHEMA);
    repeat(t, c, ALL);
    return c;
  }

  /** How many compiled statements sqlite-jdbc has not closed yet. */
  private static int compiled(Connection c) throws Exception {
    Field statements = DB.class.getDeclaredField("stmts");
    statements.setAccessible(true);
    try (var any = c.createStatement()) {
      return ((Set<?>) statements.get(any.unwrap(CoreStatement.class).getDatabase())).size();
    }
  }

  private static void prepareOften(Connection c, String query) throws SQLException {
    for (int i = 0; i < 3; i++) {
      try (PreparedStatement statement = c.prepareStatement(query)) {
        statement.execute();
      }
    }
  }

  @Test
  void onlyRepeatedStatementsAreKeptAndOnlySoMany() throws Exception {
    try (Connection c = Sql.plinth(folder.resolve("a.db"), "")) {
      run(c, SCHEMA);
      prepareOften(c, "explain " + ALL);
      prepareOften(c, ALL);
      c.prepareStatement("select a from t").close();
      assertThat(compiled(c)).isOne();
      try (PreparedStatement _ = c.prepareStatement(ALL)) {
        assertThat(compiled(c)).isOne();
      }
      try (PreparedStatement _ = c.prepareStatement(ALL);
          PreparedStatement _ = c.prepareStatement(ALL)) {
        assertThat(compiled(c)).isEqualTo(2);
      }
      for (int i = 0; i < 3; i++) {
        try (PreparedStatement plannedForAValue = c.prepareStatement(ALL + " where b like ?")) {
          plannedForAValue.setString(1, "x%");
          plannedForAValue.execute();
        }
      }
      assertThat(compiled(c)).isOne();
      for (int i = 0; i < 1000; i++) {
        prepareOften(c, ALL + " where a = " + i);
      }
      assertThat(compiled(c)).isBetween(20, 300);
    }
  }

  @Test
  void queriesAreKeptFromOneReadOnlyTransactionToTheNext() throws Exception {
    try (Connection c = Sql.plinth(folder.resolve("a.db"), "")) {
      run(c, SCHEMA);
      c.setReadOnly(true);
      prepareOften(c, ALL);
      c.setReadOnly(false);
      c.setReadOnly(true);
      prepareOften(c, "select a from t");
      assertThat(compiled(c)).isEqualTo(2);
      assertThat(Sql.outcome(c, "delete from t")).isEqualTo("SQLITE_READONLY");
    }
  }

  @ParameterizedTest
  @FieldSource("CHANGES")
  void aQueryFollowsAChange(String change) throws Exception {
    for (boolean elsewhere : List.of(false, true)) {
      for (String query : QUERIES.subList(0, 4)) {
        sameAsStock(
            folder,
            t -> {
              Connection c = open(t);
              Connection changer = elsewhere ? t.open(FILE) : c;
              repeat(t, c, query);
              script(t, changer, change);
              t.sql(c, elsewhere ? "select * from other" : "values(1)");
              repeat(t, c, query);
              t.sql(changer, "rollback");
              repeat(t, c, query);
            });
      }
    }
  }

  @ParameterizedTest
  @FieldSource("CHANGES")
  void aWriteFollowsAChange(String change) throws Exception {
    for (boolean elsewhere : List.of(false, true)) {
      sameAsStock(
          folder,
          t -> {
            Connection c = open(t);
            Connection changer = elsewhere ? t.open(FILE) : c;
            for (String write : WRITES.subList(0, 4)) {
              repeat(t, c, write);
            }
            script(t, changer, change);
            for (String write : WRITES) {
              repeat(t, c, write);
            }
            t.sql(changer, "rollback");
            for (String write : WRITES) {
              repeat(t, c, write);
            }
            t.sql(c, ALL, "select * from other", "select * from parent", "select * from child");
          });
    }
  }

  @Test
  void aConnectionThatOnlyWritesKeepsItsStatements() throws Exception {
    try (Connection c = Sql.plinth(folder.resolve("a.db"), "")) {
      run(c, SCHEMA);
      prepareOften(c, "insert into other values(1)");
      assertThat(compiled(c)).isOne();
      c.setReadOnly(true);
      assertThat(Sql.failure(() -> prepareOften(c, "insert into other values(1)")).getResultCode())
          .isEqualTo(SQLiteErrorCode.SQLITE_READONLY);
      assertThat(Sql.one(c, "select count(*) from other")).isEqualTo("3");
    }
  }

  /** The pragma goes off by itself at the end of the transaction. */
  @ParameterizedTest
  @ValueSource(strings = {"commit", "rollback"})
  void aWriteThatWasCompiledWithDeferredKeysIsNotKept(String end) throws Exception {
    String replace = "replace into parent select id from parent where id = ? and id in other";
    List<String> notes =
        sameAsStock(
            folder,
            t -> {
              Connection c = open(t);
              t.sql(c, "pragma foreign_keys=on", "begin", "pragma defer_foreign_keys=on");
              repeat(t, c, ALL);
              for (int i = 0; i < 4; i++) {
                c.prepareStatement(replace).close();
              }
              t.sql(c, "select * from pragma_defer_foreign_keys", end);
              t.sql(c, "insert into other values(1)");
              observe(t, c, replace);
            });
    assertThat(notes).last().isEqualTo("SQLITE_CONSTRAINT_TRIGGER");
  }

  /** Compiling the trigger connects the FTS table, whose own query switches the pragma off. */
  @Test
  void aWriteWhoseCompilingEndedTheDeferringIsNotKept() throws Exception {
    String insert = "insert into other values(1)";
    List<String> notes =
        sameAsStock(
            folder,
            t -> {
              Connection c = open(t);
              run(
                  c,
                  "pragma foreign_keys=on; create virtual table f using fts5(a);"
                      + " create trigger g after insert on other begin delete from parent;"
                      + " insert into parent values(1); insert into f values(5); end");
              repeat(t, c, ALL);
              c.prepareStatement(insert).close();
              run(t.open(FILE), "create table makes_the_schema_load_again(a)");
              t.sql(c, ALL);
              run(c, "pragma defer_foreign_keys=on");
              try (Statement cursor = c.createStatement()) {
                cursor.execute(ALL);
                c.prepareStatement(insert).close();
              }
              observe(t, c, insert);
            });
    assertThat(notes).last().isEqualTo("SQLITE_CONSTRAINT_TRIGGER");
  }

  @Test
  void aLimitOnTheLengthOfSqlConcernsOnlyTheApplicationsOwn() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          c.unwrap(SQLiteConnection.class).setLimit(SQLiteLimits.SQLITE_LIMIT_SQL_LENGTH, 24);
          repeat(t, c, "update t set a = 1");
        });
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aStatementFollowsAWriteThatIsRolledBackAsItCloses(boolean fetched) throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          run(
              c,
              "pragma foreign_keys=on; create virtual table f using fts3(a);"
                  + " create table late(id references parent deferrable initially deferred);"
                  + " create trigger g after insert on late"
                  + " begin insert into f(f) values('automerge=2'); end");
          PreparedStatement write = c.prepareStatement("insert into late values(2) returning id");
          assertThat(fetched ? write.executeQuery().next() : write.execute()).isTrue();
          repeat(t, c, "select * from f_stat");
          var _ = catchThrowable(write::close); // Stock reports it only if no row was fetched.
          observe(t, c, "select * from f_stat");
        });
  }

  @Test
  void aWriteThatIsClosedBeforeItsLastRowIsCommitted() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          Connection reader = t.open(FILE);
          for (int i = 0; i < 4; i++) {
            try (PreparedStatement insert =
                c.prepareStatement("insert into other values(1), (2) returning n")) {
              t.note(insert.executeQuery().next());
            }
            t.sql(reader, "select count(*) from other");
          }
        });
  }

  @Test
  void aWriteHasNoValuesOrBatchFromItsLastUse() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          for (int i = 0; i < 9; i++) {
            try (PreparedStatement insert = c.prepareStatement("insert into other values(?)")) {
              if (i % 3 == 0) {
                t.note(insert.executeUpdate());
                continue;
              }
              insert.setInt(1, i);
              insert.addBatch();
              t.note(i % 3 == 1 ? "abandoned" : Arrays.toString(insert.executeBatch()));
            }
          }
          t.sql(c, "select * from other");
        });
  }

  /** BEGIN IMMEDIATE reads the new first page, but leaves the engine with its old schema. */
  @Test
  void aQueryThatWasCompiledOnAnOldSchemaIsNotKept() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          run(t.open(FILE), NEW_CONSTANT.formatted(2));
          run(c, "begin immediate");
          repeat(t, c, "select * from constant");
          t.sql(c, "select * from other");
          repeat(t, c, "select * from constant");
        });
  }

  @Test
  void aQueryFollowsAChangeThatIsNoStatement() throws Exception {
    List<Change> changes =
        List.of(
            c -> c.setLimit(SQLiteLimits.SQLITE_LIMIT_COLUMN, 1),
            c -> c.prepareStatement("pragma short_column_names=off").close(),
            c -> c.getDatabase().exec("drop table t", true),
            c -> c.deserialize("main", anotherDatabase()));
    for (Change change : changes) {
      sameAsStock(
          folder,
          t -> {
            Connection c = open(t);
            repeat(t, c, "select t.a, t.b from t");
            change.make(c.unwrap(SQLiteConnection.class));
            repeat(t, c, "select t.a, t.b from t");
          });
    }
  }

  /** Setting the isolation makes the engine compile its statements again when they next run. */
  @Test
  void aQueryIsCompiledWhenItIsPreparedAndNoLater() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          repeat(t, c, "select * from constant");
          c.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE);
          try (PreparedStatement query = c.prepareStatement("select * from constant")) {
            run(c, "drop view constant");
            t.attempt(() -> Sql.rows(query.executeQuery(), true));
          }
        });
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "rollback",
        "rollback to s",
        "insert or rollback into u values(1), (1)",
      })
  void aQueryFollowsTheRollbackOfATableThatAnInsertMade(String undo) throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          run(c, "create virtual table f using fts3(a); create table u(a unique)");
          repeat(t, c, ALL);
          t.sql(c, "savepoint s", "insert into f(f) values('automerge=2')");
          repeat(t, c, "select * from f_stat");
          t.sql(c, undo);
          repeat(t, c, "select * from f_stat");
        });
  }

  private interface Change {
    void make(SQLiteConnection connection) throws SQLException;
  }

  private byte[] anotherDatabase() throws SQLException {
    try (Connection c = Sql.stock(folder.resolve("another.db"), "")) {
      run(c, "create table if not exists u(a)");
      return c.unwrap(SQLiteConnection.class).serialize("main");
    }
  }

  @Test
  void aQueryFollowsAChangeToAnAttachedFile() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          Connection changer = t.open("b.db");
          run(changer, "create table u(a)");
          run(c, "attach '" + t.file("b.db") + "' as b");
          repeat(t, c, ALL);
          repeat(t, c, "select * from u");
          run(changer, "alter table u add column b");
          t.sql(c, "select a from u");
          repeat(t, c, "select * from u");
        });
  }

  @Test
  void aQueryFollowsAFileThatWasEmptied() throws Exception {
    sameAsStock(
        folder,
        t -> {
          Connection c = t.open("a.db");
          run(c, SCHEMA);
          repeat(t, c, ALL);
          Files.write(t.file("a.db"), new byte[0]);
          t.sql(c, "select * from sqlite_master");
          repeat(t, c, ALL);
        });
  }

  @Test
  void aStatementStartsAfreshAndHasItsQueryToItself() throws Exception {
    String query = "select a, ? from t";
    sameAsStock(
        folder,
        t -> {
          Connection c = open(t);
          repeat(t, c, query);
          try (PreparedStatement first = c.prepareStatement(query);
              PreparedStatement second = c.prepareStatement(query)) {
            ResultSet unfinished = first.executeQuery();
            t.note(unfinished.next() + " " + unfinished.getString(2) + " " + first);
            second.setString(1, "second");
            t.note(Sql.rows(second.executeQuery(), true));
            t.note(Sql.rows(unfinished, true));
          }
          prepareOften(c, query); // Each is closed in the middle of its rows.
          t.sql(t.open(FILE), "insert into t values(3, 'z')", "pragma wal_checkpoint(truncate)");
          repeat(t, c, query);
        });
  }

  @Test
  void aClosedStatementCannotReachTheQueryThatAnotherHasNow() throws Exception {
    try (Connection c = Sql.plinth(folder.resolve("a.db"), "")) {
      run(c, SCHEMA);
      prepareOften(c, ALL);
      PreparedStatement closed = c.prepareStatement(ALL);
      SafeStmtPtr handle = closed.unwrap(CoreStatement.class).pointer;
      closed.close();
      try (PreparedStatement open = c.prepareStatement(ALL)) {
        ResultSet rows = open.executeQuery();
        closed.close();
        assertThat(handle.close()).isZero();
        assertThatThrownBy(closed::executeQuery).hasMessage("statement is not executing");
        assertThatThrownBy(() -> handle.safeRunInt(DB::step)).hasMessage("stmt pointer is closed");
        assertThat(Sql.rows(rows, false)).containsExactly("1|x", "2|y");
      }
    }
  }

  @Test
  void randomChangesAndStatementsGiveWhatStockGives() throws Exception {
    for (int i = 0; i < (Boolean.getBoolean("plinth.soak") ? 3000 : 30); i++) {
      int seed = i;
      try {
        sameAsStock(folder, t -> play(t, new Random(seed)));
      } catch (AssertionError e) {
        throw new AssertionError("seed " + seed, e);
      }
    }
  }

  private static void play(Trial t, Random random) throws Exception {
    List<Connection> connections = List.of(open(t), t.open(FILE));
    for (int step = 0; step < 150; step++) {
      Connection c = any(connections, random);
      switch (random.nextInt(20)) {
        case 0 -> script(t, c, any(CHANGES, random));
        case 1 -> script(t, c, NEW_CONSTANT.formatted(step));
        case 2, 3, 4, 5, 6 -> script(t, c, any(HARMLESS, random));
        case 7, 8, 9 -> repeat(t, c, any(QUERIES, random));
        case 10, 11, 12 -> repeat(t, c, any(WRITES, random));
        case 13, 14, 15 -> observe(t, c, any(WRITES, random));
        default -> observe(t, c, any(QUERIES, random));
      }
    }
    t.sql(connections.getFirst(), ALL, "select * from parent", "select * from child");
  }

  private static <T> T any(List<T> choices, Random random) {
    return choices.get(random.nextInt(choices.size()));
  }
}
