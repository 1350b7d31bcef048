package io.plinth.itest.threads;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.plinth;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.stock;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.itest.Sql;
import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.Background;
import io.plinth.runtime.DatabaseInfo;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.BusyHandler;
import org.sqlite.SQLiteException;

/** Virtual threads wait for locks as platform threads do, and a thousand can share two carriers. */
@Timeout(600)
class VirtualThreadsIT {
  @TempDir Path folder;

  @Test
  @Tag("slow")
  void aThousandShareTwoCarriersAndLoseNothing() throws Exception {
    String[] stacks = {
      "journal=wal&wal_autocheckpoint=200",
      "journal=rollback&synchronous=off",
      "vfs=async&journal=wal",
      "vfs=async&journal=rollback&synchronous=off"
    };
    Jvm jvm =
        Jvm.run(
            folder,
            List.of(
                Jvm.NATIVE_ACCESS,
                "-Djdk.virtualThreadScheduler.parallelism=2",
                "-Djdk.virtualThreadScheduler.maxPoolSize=2"),
            VirtualThreadLoad.class.getName(),
            stacks);
    System.out.print(jvm.output());
    assertThat(jvm.status()).as(jvm.output()).isZero();
    for (String stack : stacks) {
      assertThat(jvm.output()).contains(stack + ": 1600 entries");
    }
  }

  private static <T> Future<T> virtually(Callable<T> work) {
    FutureTask<T> task = new FutureTask<>(work);
    Thread.startVirtualThread(task);
    return task;
  }

  @Test
  void waitingFollowsTheBusyTimeoutTheQueryTimeoutAndTheBusyHandler() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection holder = plinth(file, "journal=wal");
        Connection waiter = plinth(file, "busy_timeout=3600000")) {
      run(holder, "create table t(a); begin immediate");
      List<Integer> calls = new ArrayList<>();
      Callable<SQLiteException> busy =
          () -> {
            run(waiter, "create temp table mine(a); insert into mine values(1)");
            try (Statement statement = waiter.createStatement()) {
              statement.setQueryTimeout(1);
              assertThat(failure(() -> statement.execute("insert into t values(1)")).getErrorCode())
                  .isEqualTo(5);
            }
            BusyHandler.setHandler(
                waiter,
                new BusyHandler() {
                  @Override
                  protected int callback(int earlier) {
                    calls.add(earlier);
                    return earlier < 2 ? 1 : 0;
                  }
                });
            assertThat(failure(() -> run(waiter, "insert into t values(1)")).getErrorCode())
                .isEqualTo(5);
            run(waiter, "pragma busy_timeout=20");
            return failure(() -> run(waiter, "insert into t values(1)"));
          };
      assertThat((Throwable) virtually(busy).get())
          .hasMessageContainingAll("SQLITE_BUSY", "database is locked", file.toString());
      assertThat(calls).containsExactly(0, 1, 2);
    }
  }

  /** Returns when the statement is waiting, on a virtual thread. */
  static Background<String> waitingOutside(Connection connection, String sql) throws Exception {
    return Background.start(Thread.ofVirtual(), () -> one(connection, sql)).atRest();
  }

  @ParameterizedTest
  @ValueSource(strings = {"select * from t", "insert into t values(1) returning a"})
  void waitingTakesNoPlatformThread(String sql) throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection holder = plinth(file, "");
        Connection waiter = plinth(file, "busy_timeout=300000")) {
      run(holder, "create table t(a); insert into t values(1)");
      run(holder, sql.startsWith("select") ? "begin exclusive" : "begin immediate");
      Background<String> waiting = waitingOutside(waiter, sql);
      List<String> threads =
          Thread.getAllStackTraces().keySet().stream().map(Thread::getName).toList();
      run(holder, "commit");
      assertThat(waiting.get()).isEqualTo("1");
      assertThat(threads).doesNotContain("plinth-call");
    }
  }

  /** The pragma counts a virtual table's columns as it is compiled, and ignores a failure. */
  @Test
  void preparingAPragmaWaitsForTheLockThatItNeeds() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection holder = plinth(file, "");
        Connection waiter = plinth(file, "busy_timeout=300000")) {
      run(holder, "create table t(a); create virtual table f using fts5(a)");
      run(waiter, "select * from t");
      run(holder, "begin exclusive");
      Background<PreparedStatement> list =
          Background.start(
                  Thread.ofVirtual(), () -> waiter.prepareStatement("pragma table_list(f)"))
              .atRest();
      boolean waited = !list.isDone();
      run(holder, "commit");
      try (PreparedStatement statement = list.get()) {
        assertThat(Sql.rows(statement.executeQuery(), false))
            .isEqualTo(Sql.rows(holder, "pragma table_list(f)"));
      }
      assertThat(waited).isTrue();
    }
  }

  /** The first one has the turn, and is refused the lock again and again. */
  @Test
  void writersKeepTheirOrderWhileStockHoldsTheLock() throws Exception {
    Path file = folder.resolve("a.db");
    List<Connection> writers = new ArrayList<>();
    try (Connection holder = stock(file, "journal_mode=wal")) {
      run(holder, "create table t(a); begin immediate");
      List<Background<String>> waiting = new ArrayList<>();
      for (int i = 0; i < 8; i++) {
        writers.add(plinth(file, "busy_timeout=300000"));
        waiting.add(waitingOutside(writers.getLast(), "insert into t values(" + i + ")"));
      }
      run(holder, "commit");
      for (Background<String> each : waiting) {
        assertThat(each.get()).isEmpty();
      }
      assertThat(one(holder, "select group_concat(a, '') from t")).isEqualTo("01234567");
    } finally {
      for (Connection writer : writers) {
        writer.close();
      }
    }
  }

  @Test
  void aWriterWhoseTimeRunsOutPassesItsTurnOn() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection holder = stock(file, "journal_mode=wal");
        Connection hasty = plinth(file, "busy_timeout=300");
        Connection patient = plinth(file, "busy_timeout=20000")) {
      run(holder, "create table t(a); begin immediate");
      Background<String> first = waitingOutside(hasty, "insert into t values(1)");
      Background<String> second = waitingOutside(patient, "insert into t values(2)");
      assertThatThrownBy(first::get).hasMessageContainingAll("SQLITE_BUSY", file.toString());
      run(holder, "commit");
      assertThat(second.get()).isEmpty();
      assertThat(one(holder, "select * from t")).isEqualTo("2");
    }
  }

  @Test
  @DisabledOnOs(OS.WINDOWS) // An open file cannot be moved there.
  void aWriterThatFailsInItsTurnPassesItOn() throws Exception {
    Path file = folder.resolve("a.db");
    try (Connection holder = plinth(file, "journal=wal");
        Connection one = plinth(file, "busy_timeout=20000");
        Connection two = plinth(file, "busy_timeout=20000")) {
      run(holder, "create table t(a); begin immediate");
      List<Background<String>> waiting =
          List.of(
              waitingOutside(one, "insert into t values(1)"),
              waitingOutside(two, "insert into t values(2)"));
      Files.move(file, folder.resolve("moved.db"));
      run(holder, "rollback");
      for (Background<String> each : waiting) {
        assertThatThrownBy(each::get).hasMessageContaining("SQLITE_READONLY_DBMOVED");
      }
    }
  }

  @Test
  void aStatementThatWaitsForTwoFilesRunsOnce() throws Exception {
    Path first = folder.resolve("a.db");
    Path second = folder.resolve("b.db");
    try (Connection a = plinth(first, "");
        Connection b = plinth(second, "");
        Connection both = plinth(first, "busy_timeout=300000")) {
      run(both, "attach '" + second + "' as b; create table t(n); create table b.u(n)");
      run(a, "begin immediate");
      run(b, "begin immediate");
      Future<Boolean> done =
          virtually(
              () -> {
                run(
                    both,
                    "begin immediate; insert into t values(1); insert into u values(2); commit");
                return true;
              });
      for (Connection holder : List.of(a, b)) {
        while (!done.isDone()
            && holder.unwrap(DatabaseInfo.class).counters().get("lock_waits") == 0) {
          LockSupport.parkNanos(100_000);
        }
        run(holder, "commit");
      }
      assertThat(done.get()).isTrue();
      assertThat(one(both, "select * from t, u")).isEqualTo("1|2");
    }
  }
}
