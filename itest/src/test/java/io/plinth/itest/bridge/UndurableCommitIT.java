package io.plinth.itest.bridge;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.itest.faults.Machine;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.HeldSync;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.assertj.core.api.ThrowingConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.Function;
import org.sqlite.SQLiteConnection;

/**
 * One connection's commit of order 42 is held in its sync, while another writer tries to pass the
 * order on. It may get out only if the sync succeeds.
 */
class UndurableCommitIT extends DatabaseFixture {
  private static final String PARAMETERS = "vfs=faulty&base=sim" + PATIENT;

  enum Exit {
    ROLLBACK_FILE("insert into rolled.shipped select id from orders"),
    WAL_FILE("insert into logged.shipped select id from orders"),
    TEMP_TABLE("insert into temp.shipped select id from orders"),
    MEMORY_TABLE("insert into memory.shipped select id from orders"),
    FUNCTION_IN_QUERY("select ship(id) from orders"),
    FUNCTION_IN_WRITE("insert into runs select ship(id) from orders"),
    ROWS("select id from orders"),
    RETURNING("insert into runs select id from orders returning n"),
    SERIALIZE("");

    final String sql;

    Exit(String sql) {
      this.sql = sql;
    }
  }

  private final HeldSync sync = new HeldSync("/a.db-wal");
  private final List<String> seen = new CopyOnWriteArrayList<>();

  @ParameterizedTest
  @EnumSource
  void aCommitWhoseSyncFailsReachesNothing(Exit exit) throws Exception {
    assertThat(shipped(exit, true)).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void aCommitWhoseSyncSucceedsIsPassedOn(Exit exit) throws Exception {
    assertThat(shipped(exit, false)).containsExactly("42");
  }

  /** Listing the tables opens TEMP, which an immediate transaction then writes to as well. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aConnectionThatHasListedItsTablesBuildsOnTheCommitAndSharesItsFate(boolean failing)
      throws Exception {
    sync.failOnRelease(failing);
    Machine machine = closeLater(sync.newMachine());
    Connection first = closeLater(machine.connect("/a.db", PARAMETERS + "&journal_mode=wal"));
    run(first, "create table orders(id)");
    Connection second = closeLater(machine.connect("/a.db", PARAMETERS + "&temp_store=memory"));
    second.getMetaData().getColumns(null, null, "%", null).close();
    run(second, "create table templates(temperature)");

    Background<String> order = orderHeldInItsSync(first);
    Background<String> commit;
    try {
      for (String sql : List.of("begin immediate", "insert into templates select id from orders")) {
        assertThat(Background.start(() -> outcome(second, sql)).atRest().isDone()).as(sql).isTrue();
      }
      commit = Background.start(() -> outcome(second, "commit")).atRest();
      assertThat(commit.isDone()).isFalse();
    } finally {
      sync.release();
    }
    assertThat(List.of(order.get(), commit.get()))
        .containsOnly(failing ? "SQLITE_IOERR_FSYNC" : "done");
    assertThat(one(second, "select * from templates")).isEqualTo(failing ? "" : "42");
    run(second, "begin immediate; insert into orders values(43); commit");
    assertThat(one(first, "select max(id) from orders")).isEqualTo("43");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "create temp table shipped(id)",
        "CREATE/**/TEMPORARY TABLE shipped(id)",
        "create table \"Temp\".shipped(id)",
        "create table [temp].shipped(id)",
        "delete from orders; create table 'temp'.shipped(id)",
        "analyze sqlite_temp_master",
        "analyze sqlite_temp_schema"
      })
  void aConnectionWithATemporaryTableWaitsForTheSync(String creation) throws Exception {
    assertWaitsForTheSync(c -> run(c, creation));
  }

  @Test
  void soDoesOneThatCouldWriteToTheSchemaOfTemp() throws Exception {
    assertWaitsForTheSync(
        c -> {
          c.prepareStatement("pragma writable_schema=on").close(); // Compiling it is enough.
          one(c, "select * from sqlite_temp_master");
        });
  }

  private void assertWaitsForTheSync(ThrowingConsumer<Connection> setUp) throws Exception {
    Machine machine = closeLater(sync.newMachine());
    Connection first = closeLater(machine.connect("/a.db", PARAMETERS + "&journal_mode=wal"));
    run(first, "create table orders(id)");
    Connection second = closeLater(machine.connect("/a.db", PARAMETERS));
    setUp.accept(second);

    Background<String> order = orderHeldInItsSync(first);
    Background<String> begin;
    try {
      begin = Background.start(() -> outcome(second, "begin immediate")).atRest();
      assertThat(begin.isDone()).isFalse();
    } finally {
      sync.release();
    }
    assertThat(List.of(order.get(), begin.get())).containsOnly("done");
  }

  private Background<String> orderHeldInItsSync(Connection c) throws Exception {
    sync.holdNext();
    var order = Background.start(() -> outcome(c, "insert into orders values(42)"));
    sync.awaitHeld();
    return order;
  }

  private List<String> shipped(Exit exit, boolean failing) throws Exception {
    sync.failOnRelease(failing);
    Machine machine = closeLater(sync.newMachine());
    Connection first = closeLater(machine.connect("/a.db", PARAMETERS + "&journal_mode=wal"));
    run(first, "create table orders(id); create table runs(n)");
    Connection second = shipper(machine);

    Background<String> order = orderHeldInItsSync(first);
    Background<Throwable> shipping;
    try {
      shipping = Background.start(() -> catchThrowable(() -> ship(second, exit))).atRest();
      assertThat(seen).as("what got out during the sync").isEmpty();
    } finally {
      sync.release();
    }
    assertThat(order.get()).isEqualTo(failing ? "SQLITE_IOERR_FSYNC" : "done");
    Throwable error = shipping.get();
    if (error != null) {
      assertThat(error).as("the second writer's error").hasMessageContaining("injected");
      outcome(second, "rollback");
    }
    assertThat(one(first, "select id from orders")).isEqualTo(failing ? "" : "42");
    for (String schema : List.of("rolled", "logged", "temp", "memory")) {
      seen.addAll(rows(second, "select id from " + schema + ".shipped"));
    }
    return seen;
  }

  private Connection shipper(Machine machine) throws SQLException {
    Connection c = closeLater(machine.connect("/main.db", PARAMETERS));
    run(c, "attach '/b.db' as rolled; attach '/c.db' as logged; pragma logged.journal_mode=wal");
    run(c, "attach ':memory:' as memory; attach '/a.db' as a");
    for (String schema : List.of("rolled", "logged", "temp", "memory")) {
      run(c, "create table " + schema + ".shipped(id)");
    }
    Function.create(
        c,
        "ship",
        new Function() {
          @Override
          protected void xFunc() throws SQLException {
            seen.add(value_text(0));
          }
        });
    return c;
  }

  private void ship(Connection c, Exit exit) throws SQLException {
    run(c, "begin immediate");
    if (exit == Exit.SERIALIZE) {
      seen.addAll(ordersIn(c.unwrap(SQLiteConnection.class).serialize("a")));
    } else {
      rows(c, exit.sql).stream().filter("42"::equals).forEach(seen::add);
    }
    run(c, "insert into runs values(1); commit");
  }

  private List<String> ordersIn(byte[] image) throws SQLException {
    if (image == null || image.length == 0) {
      return List.of(); // That is how serialize fails.
    }
    try (Connection copy = Driver.STOCK.connect(":memory:")) {
      image[18] = 1; // A database in memory cannot have a log.
      image[19] = 1;
      copy.unwrap(SQLiteConnection.class).deserialize("main", image);
      return rows(copy, "select id from orders");
    }
  }
}
