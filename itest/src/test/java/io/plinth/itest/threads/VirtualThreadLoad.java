package io.plinth.itest.threads;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;

/**
 * A program that puts 1,000 virtual threads on a database at once, each with its own connection.
 */
final class VirtualThreadLoad {
  static final int THREADS = 1000;

  private final Ledger ledger;
  private final CountDownLatch connected = new CountDownLatch(THREADS);

  private VirtualThreadLoad(Ledger ledger) {
    this.ledger = ledger;
  }

  /** Takes the parameters of each database to try. */
  public static void main(String[] stacks) throws Exception {
    for (int i = 0; i < stacks.length; i++) {
      Ledger ledger = new Ledger(Path.of(i + ".db").toAbsolutePath(), stacks[i]);
      VirtualThreadLoad load = new VirtualThreadLoad(ledger);
      long start = System.nanoTime();
      try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
        List<Callable<Boolean>> tasks =
            IntStream.range(0, THREADS)
                .<Callable<Boolean>>mapToObj(n -> () -> load.visit(n))
                .toList();
        for (Future<Boolean> each : threads.invokeAll(tasks)) {
          assertThat(each.get()).isTrue();
        }
      }
      System.out.printf(
          "%s: %d entries in %d ms%n",
          stacks[i], ledger.audit(), (System.nanoTime() - start) / 1_000_000);
    }
  }

  private boolean visit(int number) throws Exception {
    int role = number % 10;
    String settings =
        role == 4 ? "transaction_mode=immediate" : role == 5 ? "jdbc.explicit_readonly=true" : "";
    Connection opened;
    try {
      opened = ledger.connect(settings);
    } finally {
      connected.countDown();
    }
    try (Connection connection = opened) {
      connected.await();
      if (role < 8) {
        write(connection, role, 2L * number, 2L * number + 1);
        ledger.acknowledge(2L * number);
        ledger.acknowledge(2L * number + 1);
      } else {
        read(connection, role == 8);
      }
    }
    try (Connection latecomer = ledger.connect("")) {
      Ledger.checkSnapshot(latecomer);
    }
    return true;
  }

  /** Each role adds two entries in its own way. Sleeping or yielding gives the carrier up. */
  private static void write(Connection connection, int role, long a, long b) throws Exception {
    switch (role) {
      case 0 -> {
        one(connection, Ledger.insert(a) + " returning id");
        one(connection, "with unused as (select 1) " + Ledger.insert(b));
      }
      case 1 -> run(connection, Ledger.insert(a) + ";" + Ledger.insert(b));
      case 2 -> {
        run(connection, "begin immediate;" + Ledger.insert(a));
        Thread.sleep(1);
        run(connection, Ledger.insert(b) + "; commit");
      }
      case 3, 4, 5 -> {
        connection.setAutoCommit(false);
        one(connection, Ledger.insert(a));
        Thread.sleep(Duration.ofNanos(1));
        connection.commit();
        one(connection, Ledger.insert(b));
        yieldCarrier();
        connection.setAutoCommit(true);
      }
      case 6 -> {
        try (PreparedStatement insert =
            connection.prepareStatement("insert into entry values(?, 0)")) {
          for (long id : List.of(a, b)) {
            insert.setLong(1, id);
            insert.addBatch();
          }
          assertThat(insert.executeBatch()).containsExactly(1, 1);
        }
      }
      default -> {
        try (Statement statement = connection.createStatement()) {
          statement.addBatch(Ledger.insert(a));
          statement.addBatch(Ledger.insert(b));
          assertThat(statement.executeBatch()).containsExactly(1, 1);
        }
        one(
            connection,
            a % 200 == 14 ? "pragma wal_checkpoint(truncate)" : "pragma wal_checkpoint");
      }
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // It is what is being tested.
  private static void yieldCarrier() {
    Thread.yield();
  }

  private static void read(Connection connection, boolean inTransaction) throws Exception {
    connection.setAutoCommit(!inTransaction);
    String count = one(connection, "select n from tally");
    Thread.sleep(1);
    Ledger.checkSnapshot(connection);
    if (inTransaction) {
      assertThat(one(connection, "select count(*) from entry")).isEqualTo(count);
      connection.commit();
    }
  }
}
