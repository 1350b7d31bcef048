package io.plinth.itest.threads;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Interrupts, closing from another thread, and many writers, on platform threads. */
@Timeout(600)
class PlatformThreadsIT {
  private static final int SCALE = Boolean.getBoolean("plinth.soak") ? 20 : 1;

  @TempDir Path folder;

  static Stream<String> stacks() {
    return Stream.of("unix", "windows", "async")
        .flatMap(vfs -> Stream.of("rollback", "wal").map(j -> "vfs=" + vfs + "&journal=" + j));
  }

  private static Random random() {
    long seed = Long.getLong("plinth.seed", System.nanoTime());
    System.out.println("-Dplinth.seed=" + seed);
    return new Random(seed);
  }

  private static Thread start(Runnable task) {
    return Thread.ofPlatform().daemon().start(task);
  }

  @ParameterizedTest
  @MethodSource("stacks")
  void interruptsAtAnyPointAbortNothing(String stack) throws Exception {
    Ledger ledger = new Ledger(folder.resolve("a.db"), stack + "&wal_autocheckpoint=10");
    AtomicInteger noticed = new AtomicInteger();
    List<FutureTask<Boolean>> tasks = new ArrayList<>();
    for (int writer = 0; writer < 3; writer++) {
      long first = 1_000_000L * writer;
      tasks.add(
          new FutureTask<>(
              () -> {
                for (long id = first; id < first + 15L * SCALE; id++) {
                  try (Connection connection = ledger.connect("")) {
                    run(connection, Ledger.insert(id));
                    ledger.acknowledge(id);
                    noticed.addAndGet(Thread.interrupted() ? 1 : 0);
                    Ledger.checkSnapshot(connection);
                  }
                }
                return true;
              }));
    }
    List<Thread> threads = tasks.stream().map(PlatformThreadsIT::start).toList();
    Random random = random();
    while (!tasks.stream().allMatch(Future::isDone)) {
      threads.get(random.nextInt(threads.size())).interrupt();
      LockSupport.parkNanos(random.nextInt(200_000));
    }
    for (Future<Boolean> task : tasks) {
      assertThat(task.get()).isTrue();
    }
    assertThat(noticed).hasPositiveValue();
    assertThat(ledger.audit()).isEqualTo(45 * SCALE);
  }

  @ParameterizedTest
  @MethodSource("stacks")
  void anInterruptStaysSetThroughEveryCall(String stack) throws Exception {
    Ledger ledger = new Ledger(folder.resolve("a.db"), stack);
    Thread.currentThread().interrupt();
    boolean kept;
    try (Connection connection = ledger.connect("");
        Connection rival = ledger.connect("busy_timeout=20")) {
      run(connection, "begin immediate;" + Ledger.insert(1));
      assertThatThrownBy(() -> run(rival, Ledger.insert(2))).hasMessageContaining("SQLITE_BUSY");
      run(connection, "commit; vacuum; pragma wal_checkpoint(truncate)");
      ledger.acknowledge(1);
    } finally {
      kept = Thread.interrupted();
    }
    assertThat(kept).isTrue();
    assertThat(ledger.audit()).isEqualTo(1);
  }

  @ParameterizedTest
  @MethodSource("stacks")
  void closeFromAnotherThreadKeepsJustTheAcknowledgedCommits(String stack) throws Exception {
    Ledger ledger = new Ledger(folder.resolve("a.db"), stack);
    Random random = random();
    AtomicLong ids = new AtomicLong();
    int rounds = 10 * SCALE;
    for (int round = 0; round < rounds; round++) {
      Connection connection = ledger.connect("");
      CountDownLatch committed = new CountDownLatch(1);
      FutureTask<SQLException> writer =
          new FutureTask<>(
              () -> {
                try {
                  while (true) {
                    long id = ids.incrementAndGet();
                    run(connection, "begin;" + Ledger.insert(id));
                    Ledger.checkSnapshot(connection);
                    run(connection, "commit");
                    ledger.acknowledge(id);
                    committed.countDown();
                  }
                } catch (SQLException e) {
                  return e;
                } finally {
                  committed.countDown();
                }
              });
      start(writer);
      committed.await();
      LockSupport.parkNanos(random.nextInt(2_000_000));
      connection.close();
      assertThat((Throwable) writer.get()).hasMessageFindingMatch("closed|not executing");
    }
    assertThat(ledger.audit()).isGreaterThanOrEqualTo(rounds);
  }

  @Test
  void closeWaitsForAFunctionThatRunsAQueryOfItsOwn() throws Exception {
    Connection connection = new Ledger(folder.resolve("a.db"), "").connect("");
    FutureTask<Boolean> closer =
        new FutureTask<>(
            () -> {
              connection.close();
              return true;
            });
    org.sqlite.Function.create(
        connection,
        "nested",
        new org.sqlite.Function() {
          @Override
          protected void xFunc() throws SQLException {
            if (value_int(0) == 2) {
              Thread thread = start(closer);
              while (thread.getState() != Thread.State.BLOCKED) {
                LockSupport.parkNanos(100_000);
              }
            }
            result(one(connection, "select count(*) from tally"));
          }
        });
    FutureTask<Boolean> reader =
        new FutureTask<>(
            () -> {
              ResultSet rows =
                  connection
                      .createStatement()
                      .executeQuery("select nested(column1) from (values (1), (2))");
              assertThat(rows.next()).isTrue();
              return rows.next();
            });
    start(reader);
    assertThat(reader.get(1, TimeUnit.MINUTES)).isTrue();
    assertThat(closer.get(1, TimeUnit.MINUTES)).isTrue();
  }

  @DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs the unix VFS")
  @ParameterizedTest
  @ValueSource(
      strings = {
        "vfs=unix&wal_autocheckpoint=8",
        "vfs=unix&wal_autocheckpoint=101&synchronous=normal",
        "vfs=windows&wal_autocheckpoint=8&synchronous=normal",
        "vfs=async&wal_autocheckpoint=101"
      })
  void sixtyFourWritersWithFrequentCheckpointsLoseNothing(String stack) throws Exception {
    Ledger ledger = new Ledger(folder.resolve("a.db"), "journal=wal&" + stack);
    List<String> modes = List.of("passive", "full", "restart", "truncate");
    int each = 10 * SCALE;
    CountDownLatch ready = new CountDownLatch(64);
    List<Callable<Boolean>> writers = new ArrayList<>();
    for (int i = 0; i < 64; i++) {
      int writer = i;
      writers.add(
          () -> {
            ready.countDown();
            ready.await();
            try (Connection connection = ledger.connect("")) {
              for (int id = writer * each; id < (writer + 1) * each; id++) {
                run(connection, Ledger.insert(id));
                ledger.acknowledge(id);
                Ledger.checkSnapshot(connection);
                if (id % 23 == 0) {
                  assertThat(one(connection, "pragma wal_checkpoint(" + modes.get(id % 4) + ")"))
                      .matches("[01]\\|-?\\d+\\|-?\\d+");
                }
              }
            }
            return true;
          });
    }
    try (ExecutorService threads = Executors.newFixedThreadPool(64)) {
      for (Future<Boolean> writer : threads.invokeAll(writers)) {
        assertThat(writer.get()).isTrue();
      }
    }
    assertThat(ledger.audit()).isEqualTo(64 * each);
  }
}
