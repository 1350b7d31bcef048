package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.itest.swap.Task;
import java.io.IOException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/**
 * To a stock process, an application on Plinth is no worse than the same one on stock. Each
 * workload runs on both. Waits are counted in the application's transactions, which a loaded
 * machine slows too.
 */
@Tag("slow")
class NeighbourIT extends DatabaseFixture {
  /** Long enough for a driver to conclude that it has the database to itself. */
  private static final Duration QUIET = Duration.ofMillis(1200);

  private static final String TABLES =
      Counter.CREATE + "; create table big(id integer primary key, b)";
  private static final String TRUNCATE = "pragma wal_checkpoint(truncate)";
  private static final int MEGABYTE = 1 << 20;

  private static StockProcess neighbour;

  @BeforeAll
  static void start() throws IOException {
    neighbour = new StockProcess();
  }

  @AfterAll
  static void stop() throws IOException {
    neighbour.close();
  }

  private interface Work {
    void on(Connection c, Random random) throws Exception;
  }

  /** Threads that repeat some work, each on a connection of its own. */
  private final class Application implements AutoCloseable {
    private final AtomicInteger done = new AtomicInteger();
    private final List<Background<?>> threads = new ArrayList<>();
    private volatile boolean running = true;

    Application(Driver driver, String journal, Work... works) throws SQLException, IOException {
      run(open(driver, journal, ""), TABLES);
      neighbour.open(file(driver, "a.db"), "&busy_timeout=20000");
      for (Work work : works) {
        Connection c = open(driver, journal, "&synchronous=normal" + PATIENT);
        Random random = new Random(threads.size());
        threads.add(
            Background.start(
                () -> {
                  while (running) {
                    work.on(c, random);
                    done.incrementAndGet();
                  }
                  return true;
                }));
      }
    }

    void awaitTransactions(int count) throws Exception {
      int target = done.get() + count;
      Task.await(
          "the application goes on",
          () -> done.get() >= target || threads.stream().anyMatch(Background::isDone));
    }

    @Override
    public void close() throws Exception {
      running = false;
      for (Background<?> thread : threads) {
        thread.get();
      }
    }
  }

  /** What the neighbour suffered. */
  private record Harm(int failures, long log) {}

  private static void assertNoWorseThanStock(long slack, Observation<Harm> workload)
      throws Exception {
    Harm stock = workload.on(Driver.STOCK);
    Harm plinth = workload.on(Driver.PLINTH);
    assertThat(plinth.failures())
        .as("failures; beside stock, %s", stock)
        .isLessThanOrEqualTo(stock.failures());
    assertThat(plinth.log())
        .as("the log's size; beside stock, %s", stock)
        .isLessThanOrEqualTo(stock.log() + slack);
  }

  private long log(Driver driver) {
    return file(driver, "a.db-wal").toFile().length();
  }

  private static int failed(String answer) {
    return answer.startsWith("SQLITE_") || answer.startsWith("1|") ? 1 : 0;
  }

  private static void readFor(Connection c, Duration time) throws SQLException {
    try (PreparedStatement query = c.prepareStatement(Counter.READ)) {
      long end = System.nanoTime() + time.toNanos();
      do {
        LockSupport.parkNanos(200_000);
        query.executeQuery().close();
      } while (end - System.nanoTime() > 0);
    }
  }

  /** Stock in this JVM can act in the very instant after a read, which leaves nothing to chance. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  @EnabledOnOs(OS.LINUX)
  void betweenItsTransactionsAReaderIsInNoCheckpointsWay(boolean neighbourComesLate)
      throws Exception {
    Connection reader = open(Driver.PLINTH, "wal", "");
    run(reader, TABLES);
    Callable<Connection> opening =
        () -> closeLater(Sql.stock(file(Driver.PLINTH, "a.db"), "busy_timeout=0&synchronous=off"));
    Connection stock = neighbourComesLate ? null : opening.call();
    if (stock != null) {
      one(stock, Counter.READ);
    }
    readFor(reader, QUIET);
    stock = neighbourComesLate ? opening.call() : stock;
    one(stock, Counter.READ);
    for (int i = 0; i < 20; i++) {
      readFor(reader, Duration.ofMillis(2));
      run(stock, "update counter set n = n + 1");
      assertThat(one(stock, TRUNCATE)).as("checkpoint %d", i).isEqualTo("0|0|0");
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aReaderDoesNotMakeAStockWritersLogGrow() throws Exception {
    assertNoWorseThanStock(
        MEGABYTE / 16,
        driver -> {
          Connection reader = open(driver, "wal", "");
          run(reader, TABLES);
          Connection writer =
              closeLater(Sql.stock(file(driver, "a.db"), "busy_timeout=0&synchronous=off"));
          run(writer, "pragma wal_autocheckpoint=10");
          for (int i = 0; i < (SOAK ? 14 : 3); i++) {
            run(writer, "begin; replace into big values(1, randomblob(" + MEGABYTE / 8 + "))");
            readFor(reader, driver == Driver.PLINTH ? QUIET : Duration.ZERO);
            run(writer, "commit");
          }
          return new Harm(0, log(driver));
        });
  }

  @Test
  void aTruncatingCheckpointGetsThroughBesideReadsAndWrites() throws Exception {
    Work read = (c, _) -> readFor(c, Duration.ofMillis(5));
    Work write =
        (c, _) -> {
          run(c, "pragma wal_autocheckpoint=0; update counter set n = n + 1");
          LockSupport.parkNanos(500_000);
        };
    assertNoWorseThanStock(
        0,
        driver -> {
          int failures = 0;
          try (Application application = new Application(driver, "wal", read, write)) {
            for (int i = 0; i < (SOAK ? 16 : 2); i++) {
              application.awaitTransactions(10);
              Thread.sleep(driver == Driver.PLINTH || SOAK ? QUIET : Duration.ZERO);
              failures += failed(neighbour.ask(TRUNCATE));
            }
          }
          return new Harm(failures, 0);
        });
  }

  @ParameterizedTest
  @CsvSource({"wal, 0, commit", "wal, 1, rollback", "delete, 0, commit"})
  void writeTransactionsThatLeaveNoChangeStarveNobody(String journal, int rows, String ending)
      throws Exception {
    Work poll =
        (c, _) -> {
          run(c, "begin immediate; update counter set n = n + 1 where id = " + rows);
          Thread.sleep(30);
          run(c, ending);
          Thread.sleep(40);
        };
    assertNoWorseThanStock(
        MEGABYTE,
        driver -> {
          int failures = 0;
          try (Application application = new Application(driver, journal, poll, poll, poll)) {
            for (int i = 0; i < (SOAK ? 24 : 4) && failures < 2; i++) {
              application.awaitTransactions(3);
              int before = application.done.get();
              int refused = failed(neighbour.ask("insert into big values(null, 1)"));
              // A hundred transactions take three seconds, the default busy timeout, so a longer
              // wait counts as a failure.
              failures += application.done.get() - before > 100 ? 1 : refused;
            }
          }
          return new Harm(failures, log(driver));
        });
  }

  private static void mix(Connection c, Random random) throws Exception {
    try {
      switch (random.nextInt(8)) {
        case 0 -> Counter.increment(c);
        case 1 -> run(c, "update counter set n = n + 1");
        case 2 -> run(c, "begin immediate; update counter set n = 0 where 0; commit");
        case 3 -> run(c, "begin immediate; delete from counter; rollback");
        case 4 -> run(c, "begin; select count(*) from big; select * from counter; commit");
        default -> one(c, Counter.READ);
      }
    } catch (SQLiteException e) {
      // Any driver must refuse a transaction that has read, once another process writes.
      assertThat(e.getErrorCode()).as(e.getMessage()).isEqualTo(SQLiteErrorCode.SQLITE_BUSY.code);
    }
    Thread.sleep(1 + random.nextInt(6));
  }

  @OnBothJournals
  void aMixedWorkloadDoesNoMoreHarmThanOnStock(String journal) throws Exception {
    int rounds = SOAK ? 600 : 40;
    int size = MEGABYTE / 4;
    assertNoWorseThanStock(
        // Chance decides how many of the neighbour's checkpoints meet a reader.
        (long) Math.min(rounds / 2, 100) * size,
        driver -> {
          int failures = 0;
          long log = 0;
          Work mix = NeighbourIT::mix;
          try (Application application = new Application(driver, journal, mix, mix, mix)) {
            neighbour.ask("pragma wal_autocheckpoint=50");
            for (int i = 0; i < rounds; i++) {
              application.awaitTransactions(6);
              failures +=
                  failed(neighbour.ask("replace into big values(1, randomblob(" + size + "))"));
              failures += failed(neighbour.ask("select count(*) > 1 from big"));
              log = Math.max(log, log(driver));
            }
            failures += failed(neighbour.ask(TRUNCATE));
          }
          assertThat(neighbour.ask("pragma integrity_check")).isEqualTo("ok");
          return new Harm(failures, log);
        });
  }
}
