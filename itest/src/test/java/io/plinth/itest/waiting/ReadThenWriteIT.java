package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.zaxxer.hikari.HikariDataSource;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import jakarta.persistence.Entity;
import jakarta.persistence.Id;
import jakarta.persistence.Table;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowingConsumer;
import org.hibernate.SessionFactory;
import org.hibernate.cfg.Configuration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/**
 * Transactions that read and then write wait for each other. The long busy timeout only keeps a
 * loaded machine from failing them: SQLite refuses such a transaction at once, whatever its
 * timeout. The soak leaves the default.
 */
class ReadThenWriteIT extends DatabaseFixture {
  private static final String PARAMETERS = SOAK ? "" : PATIENT;
  private static final String INSERT = "insert into events values(1)";

  static Stream<Arguments> crowds() {
    return Stream.of("delete", "wal")
        .flatMap(
            journal ->
                Stream.of(4, 16, 64)
                    .flatMap(
                        threads ->
                            Stream.of(false, true)
                                .map(virtual -> Arguments.of(journal, threads, virtual))));
  }

  /**
   * Fewer combinations, for the slower tests through libraries. Each journal, number of threads and
   * kind of thread still occurs.
   */
  static Stream<Arguments> someCrowds() {
    return SOAK
        ? crowds()
        : Stream.of(
            Arguments.of("delete", 4, false),
            Arguments.of("wal", 16, false),
            Arguments.of("delete", 16, true),
            Arguments.of("wal", 64, true));
  }

  private void assertHardlyAnyRefused(
      String journal, int threads, boolean virtual, Counter.Increment increment) throws Exception {
    Connection c = open(Driver.PLINTH, journal, "");
    run(c, Counter.CREATE);
    int each = (SOAK ? 6400 : 320) / threads;
    List<String> refusals = Counter.contend(threads, virtual, each, increment);

    int total = each * threads;
    assertThat(one(c, Counter.READ))
        .as("updates that were kept")
        .isEqualTo("" + (total - refusals.size()));
    assertThat(100.0 * refusals.size() / total)
        .as("percent refused of %d, first: %s", total, refusals.stream().findFirst())
        .isLessThan(1);
  }

  private List<Connection> connections(String journal, int count, String parameters)
      throws SQLException {
    List<Connection> connections = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      connections.add(open(Driver.PLINTH, journal, parameters));
    }
    return connections;
  }

  private HikariDataSource pool(String journal) throws SQLException {
    open(Driver.PLINTH, journal, ""); // Converts the file before the pool's threads open it.
    HikariDataSource pool = closeLater(new HikariDataSource());
    pool.setJdbcUrl(url(Driver.PLINTH, journal, PARAMETERS));
    pool.setConnectionTimeout(Duration.ofMinutes(10).toMillis());
    return pool;
  }

  @ParameterizedTest
  @MethodSource("crowds")
  void hardlyAnyAreRefusedThroughJdbc(String journal, int threads, boolean virtual)
      throws Exception {
    List<Connection> pool = connections(journal, threads, PARAMETERS);
    assertHardlyAnyRefused(
        journal, threads, virtual, thread -> Counter.increment(pool.get(thread)));
  }

  @ParameterizedTest
  @MethodSource("someCrowds")
  void hardlyAnyAreRefusedThroughHikariAndSpring(String journal, int threads, boolean virtual)
      throws Exception {
    HikariDataSource pool = pool(journal);
    JdbcTemplate jdbc = new JdbcTemplate(pool);
    TransactionTemplate transactions =
        new TransactionTemplate(new DataSourceTransactionManager(pool));
    assertHardlyAnyRefused(
        journal,
        threads,
        virtual,
        _ ->
            transactions.executeWithoutResult(
                _ ->
                    jdbc.update(
                        "update counter set n = ?",
                        jdbc.queryForObject(Counter.READ, Integer.class) + 1)));
  }

  @Entity(name = "Count")
  @Table(name = "counter")
  static class Count {
    @Id int id;
    int n;
  }

  @ParameterizedTest
  @MethodSource("someCrowds")
  void hardlyAnyAreRefusedThroughHikariAndHibernate(String journal, int threads, boolean virtual)
      throws Exception {
    Configuration configuration = new Configuration().addAnnotatedClass(Count.class);
    configuration.getProperties().put("jakarta.persistence.nonJtaDataSource", pool(journal));
    SessionFactory factory = closeLater(configuration.buildSessionFactory());
    assertHardlyAnyRefused(
        journal,
        threads,
        virtual,
        _ -> factory.inTransaction(session -> session.find(Count.class, 1).n++));
  }

  /** The writers wait behind it, and are let go at the moment when it asks for the write lock. */
  @OnBothJournals
  void noneIsRefusedBesideTransactionsThatStartByWriting(String journal) throws Exception {
    assertNoneRefusedBeside(journal, "off", 500, c -> run(c, INSERT));
  }

  /** At FULL, a commit gives its place up before its sync. */
  @Test
  void noneIsRefusedBesideBatchesThatCommitEachEntry() throws Exception {
    assertNoneRefusedBeside(
        "wal",
        "full",
        100,
        c -> {
          try (PreparedStatement insert = c.prepareStatement(INSERT)) {
            for (int i = 0; i < 3; i++) {
              insert.addBatch();
            }
            insert.executeBatch();
          }
        });
  }

  @Test
  void noneIsRefusedBesideScriptsThatCommitEachStatement() throws Exception {
    assertNoneRefusedBeside(
        "wal", "full", 100, c -> run(c, "select 1;" + (INSERT + ";").repeat(3)));
  }

  @OnBothJournals
  void noneIsRefusedBesideWritesThatCommitAsTheirResultSetEnds(String journal) throws Exception {
    assertNoneRefusedBeside(
        journal,
        "off",
        100,
        c -> {
          try (Statement insert = c.createStatement();
              ResultSet key = insert.executeQuery(INSERT + " returning rowid")) {
            assertThat(key.next()).isTrue();
            LockSupport.parkNanos(200_000);
          }
        });
  }

  @Test
  void noneIsRefusedBesideWritesThatCommitAsTheyRunAgain() throws Exception {
    assertNoneRefusedBeside(
        "wal",
        "off",
        100,
        c -> {
          try (PreparedStatement insert = c.prepareStatement(INSERT + " returning rowid")) {
            for (int i = 0; i < 3; i++) {
              assertThat(insert.executeQuery().next()).isTrue();
              LockSupport.parkNanos(200_000);
            }
          }
        });
  }

  private void assertNoneRefusedBeside(
      String journal, String synchronous, int each, ThrowingConsumer<Connection> write)
      throws Exception {
    List<Connection> pool = connections(journal, 4, PATIENT + "&synchronous=" + synchronous);
    run(pool.getFirst(), Counter.CREATE + "; create table events(a)");
    List<String> refusals =
        Counter.contend(
            pool.size(),
            false,
            SOAK ? 10 * each : each,
            thread -> {
              if (thread == 0) {
                incrementUnlessStalled(pool.getFirst());
              } else {
                write.accept(pool.get(thread));
              }
            });
    assertThat(refusals).isEmpty();
  }

  /** Nobody waits for a transaction that a loaded machine has held up past the limit. */
  private static void incrementUnlessStalled(Connection c) throws SQLException {
    long start = System.nanoTime();
    try {
      Counter.increment(c, () -> LockSupport.parkNanos(1_000_000));
    } catch (SQLException refused) {
      if (System.nanoTime() - start < Duration.ofMillis(300).toNanos()) {
        throw refused;
      }
    }
  }

  @OnBothJournals
  void withOrderingOffManyAreRefusedAndNoUpdateIsLost(String journal) throws Exception {
    List<Connection> pool = connections(journal, 4, PATIENT + "&order_transactions=off");
    run(pool.getFirst(), Counter.CREATE);
    List<String> refusals =
        Counter.contend(
            4,
            false,
            25,
            thread -> Counter.increment(pool.get(thread), () -> LockSupport.parkNanos(2_000_000)));
    assertThat(refusals).hasSizeGreaterThan(5);
    assertThat(one(pool.getFirst(), Counter.READ)).isEqualTo("" + (100 - refusals.size()));
  }

  @Test
  void theSwitchRefusesAValueThatIsNoBoolean() {
    assertThatThrownBy(() -> open(Driver.PLINTH, "wal", "&order_transactions=perhaps"))
        .hasMessageContainingAll("order_transactions", "perhaps");
  }
}
