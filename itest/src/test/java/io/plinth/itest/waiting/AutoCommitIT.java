package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.rows;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.itest.swap.Task;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * When a JDBC transaction begins and ends. Stock sqlite-jdbc behaves differently, so these run on
 * Plinth alone.
 */
class AutoCommitIT extends DatabaseFixture {
  private static final String IMMEDIATE = "&transaction_mode=immediate";
  private static final String ROWS = "select a from t";

  private Connection c;
  private Connection other;

  private void start(String journal, String parameters) throws SQLException {
    c = open(Driver.PLINTH, journal, parameters);
    other = open(Driver.PLINTH, journal, IMPATIENT);
    run(c, "create table t(a unique)");
  }

  private void assertStatementsWaitForACommit() throws SQLException {
    assertThat(c.getAutoCommit()).isFalse();
    run(c, "insert into t values('undone')");
    assertThat(rows(other, ROWS)).isEmpty();
    c.rollback();
    c.prepareStatement("insert into t values('kept')").executeUpdate();
    assertThat(rows(other, ROWS)).isEmpty();
    c.commit();
    assertThat(rows(other, ROWS)).containsExactly("kept");
  }

  @OnBothJournals
  void commitReturnsWhileTheNextWriterHoldsTheLock(String journal) throws Exception {
    start(journal, IMMEDIATE + PATIENT);
    Connection batch = open(Driver.PLINTH, journal, IMMEDIATE + PATIENT);
    c.setAutoCommit(false);
    run(c, "insert into t values('payment')");
    var job =
        Background.start(
                () -> {
                  batch.setAutoCommit(false);
                  return outcome(batch, "insert into t values('batch')");
                })
            .atRest();

    var commit = Background.start(() -> catchThrowable(c::commit));
    try {
      assertThat(job.get()).isEqualTo("done");
      Task.await("commit() returns", commit::isDone);
      assertThat(commit.get()).isNull();
      c.setAutoCommit(true);
      assertThat(rows(other, ROWS)).containsExactly("payment");
    } finally {
      batch.close();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "delete,deferred",
    "delete,immediate",
    "delete,exclusive",
    "wal,deferred",
    "wal,immediate",
    "wal,exclusive"
  })
  void aConnectionBetweenTransactionsHoldsNoLock(String journal, String mode) throws Exception {
    start(journal, IMPATIENT + "&transaction_mode=" + mode);
    c.setAutoCommit(false);
    assertUnlocked(other);
    run(c, "insert into t values(1)");
    c.commit();
    assertUnlocked(other);
    run(c, "insert into t values(2)");
    c.rollback();
    assertUnlocked(other);

    // Nor does ending a transaction that has not begun need one.
    run(other, "begin exclusive");
    c.commit();
    c.rollback();
    c.setAutoCommit(true);
    assertThat(rows(other, ROWS)).containsExactly("1");
  }

  @OnBothJournals
  void anImmediateTransactionTakesTheWriteLockAtItsFirstStatement(String journal) throws Exception {
    start(journal, IMMEDIATE + IMPATIENT);
    c.setAutoCommit(false);
    PreparedStatement query = c.prepareStatement(ROWS);
    for (Task.Work statement :
        List.<Task.Work>of(
            () -> one(c, ROWS), () -> query.executeQuery().close(), c::setSavepoint)) {
      statement.run();
      assertThat(outcome(other, "begin immediate")).isEqualTo("SQLITE_BUSY");
      c.commit();
    }
  }

  @OnBothJournals
  void afterABeginThatFailedNothingCommitsByItself(String journal) throws Exception {
    start(journal, IMMEDIATE + IMPATIENT);
    run(other, "begin immediate");
    assertThatThrownBy(
            () -> {
              c.setAutoCommit(false);
              run(c, "insert into t values('refused')");
            })
        .hasMessageContaining("SQLITE_BUSY");
    run(other, "commit");
    c.setAutoCommit(false); // The application's retry.
    assertStatementsWaitForACommit();
  }

  static Stream<Arguments> undoings() {
    return Stream.of(
            "insert into t values(zeroblob(100000))",
            "insert or rollback into t values('first')",
            "insert into guarded values(1)")
        .flatMap(sql -> Stream.of(Arguments.of("delete", sql), Arguments.of("wal", sql)));
  }

  private void haveTheEngineUndoATransaction(String journal, String sql) throws SQLException {
    start(journal, IMPATIENT);
    run(c, "create table guarded(a); pragma max_page_count=10");
    run(c, "create trigger guard before insert on guarded begin select raise(rollback, 'no'); end");
    c.setAutoCommit(false);
    run(c, "insert into t values('first')");
    assertThat(outcome(c, sql)).startsWith("SQLITE_");
  }

  @ParameterizedTest
  @MethodSource("undoings")
  void aTransactionThatTheEngineUndidCanStillBeRolledBack(String journal, String sql)
      throws Exception {
    haveTheEngineUndoATransaction(journal, sql);
    c.rollback();
    assertStatementsWaitForACommit();
  }

  @ParameterizedTest
  @MethodSource("undoings")
  void afterTheEngineUndidATransactionNothingCommitsByItself(String journal, String sql)
      throws Exception {
    haveTheEngineUndoATransaction(journal, sql);
    // Each may be refused, or begin a new transaction.
    outcome(c, "insert into t values('statement')");
    var _ =
        catchThrowable(
            () -> run(c, "insert into t values('script'); insert into t values('its end')"));
    var _ =
        catchThrowable(
            () -> {
              PreparedStatement batch = c.prepareStatement("insert into t values('batch')");
              batch.addBatch();
              batch.executeBatch();
            });
    assertThat(rows(other, ROWS)).isEmpty();
    c.rollback();
    assertStatementsWaitForACommit();
  }

  @ParameterizedTest
  @MethodSource("undoings")
  void commitDoesNotClaimSuccessForWhatTheEngineUndid(String journal, String sql) throws Exception {
    haveTheEngineUndoATransaction(journal, sql);
    assertThatThrownBy(c::commit).isInstanceOf(SQLException.class);
    c.rollback();
    assertStatementsWaitForACommit();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void commitDoesNotClaimSuccessForAnUndoneFirstBatchOrScript(boolean batch) throws Exception {
    start("delete", IMPATIENT);
    String sql = "insert or rollback into t values(1)";
    c.setAutoCommit(false);
    try (PreparedStatement twice = c.prepareStatement(sql)) {
      twice.addBatch();
      twice.addBatch();
      assertThatThrownBy(batch ? twice::executeBatch : () -> run(c, sql + ";" + sql))
          .hasMessageContaining("SQLITE_CONSTRAINT");
    }
    run(c, "insert into t values('the other half')");
    assertThatThrownBy(c::commit).hasMessageContaining("an earlier error rolled it back");
    assertStatementsWaitForACommit();
  }

  @ParameterizedTest
  @ValueSource(strings = {"select 1", "begin"})
  void aTransactionGoesOnOrBeginsAfreshIfOnlyItsFirstStatementWasUndone(String next)
      throws Exception {
    start("delete", IMPATIENT);
    c.setAutoCommit(false);
    assertThat(outcome(c, "insert or rollback into t values(1), (1)")).contains("CONSTRAINT");
    run(c, next);
    run(c, "insert into t values(2)");
    c.commit();
    assertThat(rows(other, ROWS)).containsExactly("2");
    assertThat(outcome(c, "begin")).isEqualTo("SQLITE_ERROR");
  }

  @Test
  void theFlagStaysOffWhenTheCommitThatWouldTurnItOnFails() throws Exception {
    start("delete", IMPATIENT);
    run(other, "begin; select * from t");
    c.setAutoCommit(false);
    run(c, "insert into t values('pending')");
    assertThatThrownBy(() -> c.setAutoCommit(true)).hasMessageContaining("SQLITE_BUSY");
    run(other, "commit");
    assertThat(c.getAutoCommit()).isFalse();
    c.rollback();
    assertStatementsWaitForACommit();
  }

  @OnBothJournals
  void aSavepointAsTheFirstStatementCommitsNothingWhenReleased(String journal) throws Exception {
    start(journal, IMPATIENT);
    c.setAutoCommit(false);
    Savepoint savepoint = c.setSavepoint();
    run(c, "insert into t values('released')");
    c.releaseSavepoint(savepoint);
    c.rollback();
    assertStatementsWaitForACommit();
  }
}
