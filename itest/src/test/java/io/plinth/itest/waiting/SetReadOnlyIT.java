package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.zaxxer.hikari.HikariDataSource;
import io.plinth.itest.Sql;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.transaction.support.TransactionTemplate;

/** {@code Connection.setReadOnly} on an open connection, which stock refuses. */
class SetReadOnlyIT extends DatabaseFixture {
  private static final String WRITE = "update counter set n = n + 1";

  @OnBothJournals
  void writesAreRefusedUntilTheFlagIsCleared(String journal) throws Exception {
    Connection c = open(Driver.PLINTH, journal, "");
    run(
        c,
        Counter.CREATE
            + "; attach '"
            + file(Driver.PLINTH, "b.db")
            + "' as b; create table b.t(a)");
    PreparedStatement prepared = c.prepareStatement(WRITE);
    prepared.executeUpdate();
    for (boolean autoCommit : List.of(true, false)) {
      c.setReadOnly(true);
      c.setAutoCommit(autoCommit);
      assertThat(c.isReadOnly()).isTrue();
      for (String sql :
          List.of(
              WRITE, "create table u(a)", "insert into b.t values(1)", "pragma user_version=3")) {
        assertThat(outcome(c, sql)).as(sql).isEqualTo("SQLITE_READONLY");
      }
      assertThatThrownBy(prepared::executeUpdate).hasMessageContaining("SQLITE_READONLY");
      assertThat(one(c, Counter.READ)).isEqualTo("1");
      c.setAutoCommit(true);
      c.setReadOnly(false);
    }
    assertThat(c.isReadOnly()).isFalse();
    prepared.executeUpdate();
    assertThat(one(c, Counter.READ)).isEqualTo("2");
  }

  @ParameterizedTest
  @CsvSource({
    "delete,deferred",
    "delete,immediate",
    "wal,deferred",
    "wal,immediate",
    "wal,exclusive"
  })
  void itNeverQueuesAsAWriter(String journal, String mode) throws Exception {
    Connection writer = open(Driver.PLINTH, journal, "");
    Connection c = open(Driver.PLINTH, journal, PATIENT + "&transaction_mode=" + mode);
    run(writer, Counter.CREATE + "; begin immediate; " + WRITE);
    c.setReadOnly(true);
    Callable<String> transaction =
        () -> {
          c.setAutoCommit(false);
          String answers = one(c, Counter.READ) + " " + outcome(c, WRITE);
          c.commit();
          return answers;
        };
    assertThat(Waits.never(transaction)).isEqualTo("0 SQLITE_READONLY");
  }

  @Test
  void clearingTheFlagDoesNotOpenAReadOnlyFileForWriting() throws Exception {
    run(open(Driver.PLINTH, "delete", ""), Counter.CREATE);
    Connection c = closeLater(Sql.plinth(file(Driver.PLINTH, "a.db"), "mode=ro"));
    var _ = catchThrowable(() -> c.setReadOnly(false)); // It may refuse.
    assertThat(outcome(c, WRITE)).isEqualTo("SQLITE_READONLY");
  }

  @Test
  void theEnginesPragmaShowsTheFlagThoughItWasPreparedBefore() throws Exception {
    Connection c = open(Driver.PLINTH, "delete", "");
    for (boolean on : List.of(true, false, true, false)) {
      c.setReadOnly(on);
      assertThat(one(c, "pragma query_only")).isEqualTo(on ? "1" : "0");
    }
    try (PreparedStatement flag = c.prepareStatement("pragma query_only")) {
      c.setReadOnly(true);
      assertThat(Sql.rows(flag.executeQuery(), false)).containsExactly("1");
    }
  }

  private HikariDataSource pool(String journal) throws SQLException {
    run(open(Driver.PLINTH, journal, ""), Counter.CREATE);
    HikariDataSource pool = closeLater(new HikariDataSource());
    pool.setJdbcUrl(url(Driver.PLINTH, journal, ""));
    pool.setMaximumPoolSize(1);
    return pool;
  }

  @OnBothJournals
  void aReadOnlySpringTransactionRefusesWritesAndLeavesItsConnectionWritable(String journal)
      throws Exception {
    HikariDataSource pool = pool(journal);
    JdbcTemplate jdbc = new JdbcTemplate(pool);
    TransactionTemplate readOnly = new TransactionTemplate(new DataSourceTransactionManager(pool));
    readOnly.setReadOnly(true);
    assertThatThrownBy(() -> readOnly.execute(_ -> jdbc.update(WRITE)))
        .hasMessageContaining("SQLITE_READONLY");
    jdbc.update(WRITE);
    String count = readOnly.execute(_ -> jdbc.queryForObject(Counter.READ, String.class));
    assertThat(count).isEqualTo("1");
  }

  @OnBothJournals
  void aReadOnlyHikariPoolReadsAndRefusesWrites(String journal) throws Exception {
    HikariDataSource pool = pool(journal);
    pool.setReadOnly(true);
    try (Connection c = pool.getConnection()) {
      assertThat(one(c, Counter.READ)).isEqualTo("0");
      assertThat(outcome(c, WRITE)).isEqualTo("SQLITE_READONLY");
    }
  }
}
