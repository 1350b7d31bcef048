package io.plinth.itest.osgi;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.swap.Host;
import io.plinth.itest.swap.Task;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Updates the VFS and the journal in turn, under four writers and four readers that never rest.
 *
 * <p>An update's window runs from the call of {@code Bundle.update} until it has returned and every
 * connection has completed a statement begun after that. Its <em>pause</em> is the longest time
 * that one statement took in the window. So it includes the statement's own work and its wait for
 * other writers; the same figure for windows without an update shows how much that is.
 */
class UpdatesUnderLoadIT {
  private static final int UPDATES = Boolean.getBoolean("plinth.soak") ? 1000 : 20;
  private static final int WRITERS = 4;
  private static final int READERS = 4;

  private final AtomicLong longest = new AtomicLong();
  private final AtomicLong acknowledged = new AtomicLong();
  private final AtomicLong statements = new AtomicLong();
  private final AtomicLong failed = new AtomicLong();
  private final AtomicReference<Exception> firstFailure = new AtomicReference<>();
  private final List<Worker> workers = new ArrayList<>();
  private volatile int window;
  private volatile boolean done;

  @ParameterizedTest
  @ValueSource(strings = {"wal", "rollback"})
  @Timeout(3600)
  void noStatementFailsAndNoCommitIsLost(String journal, @TempDir Path folder) throws Exception {
    Path file = folder.resolve("a.db");
    long[] pauses = new long[UPDATES];
    long[] undisturbed = new long[UPDATES];
    int swaps;
    try (Container container = Launcher.paxExam(Map.of())) {
      try {
        startWorkers(container, file, "busy_timeout=60000&journal=" + journal);
        measure(() -> {});
        for (int i = 0; i < UPDATES; i++) {
          String module = i % 2 == 0 ? "vfs-unix" : "journal-" + journal;
          pauses[i] = measure(() -> container.jar(module).update(Host.file(module)));
          undisturbed[i] = measure(() -> {});
        }
        swaps = Integer.parseInt(container.databases().replaceAll(".*swaps=(\\d+).*", "$1"));
      } finally {
        done = true;
        for (Worker worker : workers) {
          worker.task.join();
        }
      }
    }

    long lost;
    try (Connection stock = Sql.stock(file, "")) {
      assertThat(one(stock, "pragma integrity_check")).isEqualTo("ok");
      lost = acknowledged.get() - Long.parseLong(one(stock, "select count(*) from t"));
    }
    System.out.printf(
        "journal=%s: %d updates, %d statements, %d failed; %d commits, %d lost%n"
            + "  pause %s; without an update %s; load average %.1f on %d cores%n",
        journal,
        UPDATES,
        statements.get(),
        failed.get(),
        acknowledged.get(),
        lost,
        summary(pauses),
        summary(undisturbed),
        ManagementFactory.getOperatingSystemMXBean().getSystemLoadAverage(),
        Runtime.getRuntime().availableProcessors());
    assertThat(firstFailure.get()).doesNotThrowAnyException();
    assertThat(lost).isZero();
    assertThat(swaps).isGreaterThanOrEqualTo(UPDATES);
  }

  private void startWorkers(Container container, Path file, String parameters) throws Exception {
    try (Connection connection = container.connect(file, parameters)) {
      run(connection, "create table t(a); create table total as select 0 n");
      run(connection, "create trigger c after insert on t begin update total set n = n + 1; end");
    }
    for (int i = 0; i < WRITERS + READERS; i++) {
      workers.add(new Worker(container.connect(file, parameters), i < WRITERS));
    }
  }

  private long measure(Task.Work update) throws Exception {
    update.run();
    int next = window + 1;
    window = next;
    Task.await("every connection has run", () -> workers.stream().allMatch(w -> w.seen == next));
    // Each statement counts in the window in which it ends, so no time goes unmeasured.
    return longest.getAndSet(0);
  }

  private static String summary(long[] nanos) {
    long[] sorted = LongStream.of(nanos).sorted().toArray();
    return "p50 %.0f ms, p99 %.0f ms, max %.0f ms"
        .formatted(
            sorted[Math.ceilDiv(sorted.length, 2) - 1] / 1e6,
            sorted[Math.ceilDiv(sorted.length * 99, 100) - 1] / 1e6,
            sorted[sorted.length - 1] / 1e6);
  }

  /** One connection, with one prepared statement for its whole life. */
  private final class Worker {
    final Task task;
    volatile int seen;

    Worker(Connection connection, boolean writes) {
      task = Task.start(() -> work(connection, writes));
    }

    private void work(Connection connection, boolean writes) throws SQLException {
      try (connection;
          PreparedStatement statement =
              connection.prepareStatement(
                  writes
                      ? "insert into t values(randomblob(50))"
                      : "select n, (select coalesce(max(rowid), 0) from t) from total")) {
        while (!done) {
          int begunIn = window;
          long start = System.nanoTime();
          try {
            if (writes) {
              statement.executeUpdate();
              acknowledged.incrementAndGet();
            } else {
              read(statement);
            }
          } catch (SQLException | IllegalStateException e) {
            failed.incrementAndGet();
            firstFailure.compareAndSet(null, e);
          }
          longest.accumulateAndGet(System.nanoTime() - start, Math::max);
          statements.incrementAndGet();
          seen = begunIn;
        }
      }
    }

    private void read(PreparedStatement statement) throws SQLException {
      long known = acknowledged.get();
      try (ResultSet row = statement.executeQuery()) {
        if (row.getLong(1) != row.getLong(2) || row.getLong(1) < known) {
          throw new IllegalStateException(
              "after %d commits, read a total of %d with %d rows"
                  .formatted(known, row.getLong(1), row.getLong(2)));
        }
      }
    }
  }
}
