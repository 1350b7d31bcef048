package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.Sql.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A job commits while it reads through a cursor. If another writer gets in between, the job's next
 * write is refused. Stock's writers only poll, and so seldom do.
 */
class CursorCommitsIT extends DatabaseFixture {
  private static final int TRIALS = 10;
  private static final String INSERT = "insert into log values(1)";

  private Connection job;
  private Connection other;

  private void connect(String journal, String parameters) throws SQLException {
    job = open(Driver.PLINTH, journal, PATIENT + parameters);
    other = open(Driver.PLINTH, journal, PATIENT);
    run(job, "create table log(n); create table t as select i from " + upTo(4));
  }

  /** As in stock, a poll can still fall between two commits, so not every trial has to succeed. */
  @ParameterizedTest
  @CsvSource({
    "delete, '', false, false",
    "delete, '', true, false",
    "delete, '', false, true",
    "wal, '', false, false",
    "wal, '', true, false",
    "wal, '', false, true",
    "wal, &order_transactions=off, false, false",
    "wal, &transaction_mode=immediate, false, false"
  })
  void aWriterThatWaitsIsNotHandedTheTurnInTheMiddleOfTheJob(
      String journal, String parameters, boolean readsFirst, boolean virtual) throws Exception {
    connect(journal, parameters);
    String write = readsFirst ? "begin; select count(*) from log;" + INSERT + "; commit" : INSERT;
    int finished = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
      Background<Boolean> waiting;
      boolean ours;
      job.setAutoCommit(false);
      try (Statement query = job.createStatement();
          ResultSet rows = query.executeQuery("select i from t")) {
        run(job, INSERT);
        waiting = Background.start(Background.threads(virtual), () -> attempt(write)).atRest();
        Thread.sleep(40); // By now it polls less often.
        job.commit();
        Thread.sleep(1);
        ours = outcome(job, INSERT).equals("done");
        assertThat(rows.next()).isTrue();
      } finally {
        job.setAutoCommit(true);
      }
      finished += waiting.get() && ours ? 1 : 0;
    }
    assertThat(finished).as("trials in which both succeeded").isGreaterThan(1);
  }

  private boolean attempt(String script) throws SQLException {
    try {
      run(other, script);
      return true;
    } catch (SQLException e) {
      assertThat(e.getMessage()).contains("SQLITE_BUSY");
      var _ = outcome(other, "rollback");
      return false;
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCursorThatIsLeftOpenKeepsNoWriterOut(boolean virtual) throws Exception {
    connect("wal", "");
    try (Statement query = job.createStatement()) {
      query.executeQuery("select i from t");
      run(job, "begin;" + INSERT);
      run(other, "pragma busy_timeout=" + Integer.MAX_VALUE);
      Background<Boolean> waiting =
          Background.start(Background.threads(virtual), () -> attempt(INSERT)).atRest();
      run(job, "commit");
      assertThat(waiting.get()).isTrue();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "&order_transactions=off"})
  void aWriterThatComesAfterTheCommitDoesNotWait(String parameters) throws Exception {
    connect("wal", parameters);
    try (Statement query = job.createStatement()) {
      query.executeQuery("select i from t");
      run(job, INSERT);
      assertThat(Waits.never(() -> outcome(other, INSERT))).isEqualTo("done");
    }
  }

  @OnBothJournals
  void aStatementEndsItsOldResultSetBeforeItBeginsATransaction(String journal) throws Exception {
    connect(journal, "&transaction_mode=immediate");
    job.setAutoCommit(false);
    try (Statement statement = job.createStatement()) {
      statement.executeQuery("select i from t");
      job.commit();
      Background<Boolean> writer = Background.start(() -> attempt(INSERT)).atRest();
      statement.executeUpdate(INSERT);
      job.commit();
      assertThat(writer.get()).isTrue();
    }
    assertThat(one(job, "select count(*) from log")).isEqualTo("2");
  }
}
