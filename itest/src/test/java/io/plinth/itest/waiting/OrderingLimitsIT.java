package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import io.plinth.itest.support.OnBothDrivers;
import io.plinth.itest.support.OnBothJournals;
import io.plinth.itest.swap.Task;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/**
 * Ordering may delay a transaction briefly, and do nothing else. The connections have just
 * contended for writes with the same query, so Plinth has learnt that this query leads to a write,
 * and orders the transactions that run it.
 */
class OrderingLimitsIT extends DatabaseFixture {
  private final List<Connection> pool = new ArrayList<>();
  private Connection first;
  private Connection second;

  private void contend(Driver driver, String journal, String parameters) throws Exception {
    for (int i = 0; i < 4; i++) {
      pool.add(open(driver, journal, "&synchronous=off" + PATIENT + parameters));
    }
    first = pool.get(0);
    second = pool.get(1);
    run(first, Counter.CREATE);
    Counter.contend(4, false, 10, thread -> Counter.increment(pool.get(thread)));
    run(first, "update counter set n = 0");
    Thread.sleep(60); // Outlasts any gap that those writers have left for other processes.
  }

  private static String beginAndRead(Connection c) throws SQLException {
    c.setAutoCommit(false);
    return one(c, Counter.READ);
  }

  private static void inBackground(Task.Work work) throws Exception {
    Background.start(
            () -> {
              work.run();
              return true;
            })
        .get();
  }

  @OnBothDrivers
  void aTransactionThatHasOnlyReadRefusesNobody(Driver driver, String journal) throws Exception {
    contend(driver, journal, "");
    run(second, "pragma busy_timeout=0");
    beginAndRead(first);
    inBackground(
        () -> {
          assertThat(beginAndRead(second)).isEqualTo("0");
          run(second, "update counter set n = 1");
          second.rollback();
          second.setAutoCommit(true);
          run(second, "begin immediate; rollback");
        });
    run(first, "update counter set n = 2");
    first.commit();
    assertThat(one(second, Counter.READ)).isEqualTo("2");
  }

  @OnBothJournals
  @EnabledOnOs(OS.LINUX) // Where stock in this JVM meets Plinth's locks as another process would.
  void aTransactionThatHasOnlyReadHoldsNoWriteLockOnTheFile(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "");
    beginAndRead(first);
    Connection outsider = closeLater(Sql.stock(file(Driver.PLINTH, "a.db"), "busy_timeout=0"));
    assertThat(outcome(outsider, "begin immediate")).isEqualTo("done");
  }

  @ParameterizedTest
  @EnumSource
  void aLongReportKeepsItsSnapshotWhileWritersGoOn(Driver driver) throws Exception {
    contend(driver, "wal", "");
    assertThat(beginAndRead(first)).isEqualTo("0");
    inBackground(
        () -> {
          Counter.increment(second); // This one may be delayed. The report has then had its time.
          for (int i = 0; i < 20; i++) {
            Waits.neverHere(
                () -> {
                  Counter.increment(second);
                  return true;
                });
          }
        });
    assertThat(one(first, Counter.READ)).isEqualTo("0");
    assertThat(outcome(first, "update counter set n = -1")).isEqualTo("SQLITE_BUSY_SNAPSHOT");
    first.rollback();
    assertThat(one(first, Counter.READ)).isEqualTo("21");
  }

  @OnBothDrivers
  void oneThreadWithTwoOpenTransactionsDoesNotWaitForItself(Driver driver, String journal)
      throws Exception {
    contend(driver, journal, "");
    Waits.never(
        () -> {
          beginAndRead(first);
          beginAndRead(second);
          run(first, "update counter set n = 1");
          assertThat(one(second, Counter.READ)).isEqualTo("0");
          second.commit();
          assertThat(one(second, Counter.READ)).isEqualTo("0");
          second.commit();
          return true;
        });
    first.commit();
    assertThat(one(second, Counter.READ)).isEqualTo("1");
  }

  @ParameterizedTest
  @EnumSource
  void aThreadWhoseResultSetHoldsUpAWriterDoesNotWaitForThatWriter(Driver driver) throws Exception {
    contend(driver, "delete", "");
    Connection writer = pool.get(2);
    inBackground(() -> run(writer, "begin; update counter set n = 1"));
    Waits.never(
        () -> {
          try (Statement outer = first.createStatement();
              ResultSet rows = outer.executeQuery("select * from counter")) {
            assertThat(rows.next()).isTrue();
            assertThat(beginAndRead(second)).isEqualTo("0");
            second.commit();
          }
          return true;
        });
    run(writer, "commit");
  }

  @OnBothJournals
  void norDoesAConnectionWaitForThoseThatItHasLockedOut(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "");
    run(first, "pragma locking_mode=exclusive; update counter set n = 1");
    Background<String> lockedOut =
        Background.start(Thread.ofVirtual(), () -> outcome(second, "update counter set n = n + 5"))
            .atRest();
    try {
      Waits.never(
          () -> {
            beginAndRead(first);
            run(first, "update counter set n = 2");
            first.setAutoCommit(true);
            return true;
          });
    } finally {
      first.close();
    }
    assertThat(lockedOut.get()).isEqualTo("done");
    assertThat(one(second, Counter.READ)).isEqualTo("7");
  }

  @ParameterizedTest
  @CsvSource({"false, deferred", "false, immediate", "true, deferred", "true, immediate"})
  void aCancelIsNotLostDuringTheWait(boolean virtual, String mode) throws Exception {
    contend(Driver.PLINTH, "wal", "&transaction_mode=" + mode);
    second.setAutoCommit(false);
    Statement statement = closeLater(second.createStatement());
    run(first, "begin; update counter set n = 1");
    Background<SQLiteException> cancelled =
        Background.start(
                Background.threads(virtual),
                () -> failure(() -> statement.execute("update counter set n = n + 5")))
            .atRest();
    statement.cancel();
    run(first, "commit");
    assertThat(cancelled.get().getResultCode()).isEqualTo(SQLiteErrorCode.SQLITE_INTERRUPT);
    second.rollback();
    assertThat(one(second, Counter.READ)).isEqualTo("1");
  }

  @OnBothDrivers
  void transactionsThatOnlyReadAreAllOpenAtOnce(Driver driver, String journal) throws Exception {
    contend(driver, journal, "");
    CyclicBarrier allInside = new CyclicBarrier(pool.size());
    Counter.Increment read =
        thread -> {
          assertThat(beginAndRead(pool.get(thread))).isEqualTo("0");
          allInside.await(2, TimeUnit.MINUTES);
          pool.get(thread).setAutoCommit(true);
        };
    assertThat(Counter.contend(pool.size(), false, 3, read)).isEmpty();
  }

  @OnBothDrivers
  void aQueryThatIsKnownOnlyToReadNeverWaits(Driver driver, String journal) throws Exception {
    Connection pioneer = open(driver, journal, "");
    run(pioneer, Counter.CREATE);
    beginAndRead(pioneer);
    pioneer.commit();
    for (int i = 0; i < 4; i++) {
      Connection c = open(driver, journal, PATIENT);
      assertThat(Waits.never(() -> beginAndRead(c))).isEqualTo("0");
    }
  }

  @OnBothJournals
  void aWriteGivesItsPlaceUpAsItsResultSetEnds(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "");
    assertThat(one(first, "update counter set n = 1 returning n")).isEqualTo("1");
    assertThat(Waits.never(() -> beginAndRead(second))).isEqualTo("1");
  }

  /** The two methods and their lambdas start with the same bytecode, as a service's often do. */
  @OnBothJournals
  void aReaderIsNotTakenForTheMethodBesideItThatWrites(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "");
    Callable<String> view = () -> view(first);
    Callable<String> approve = () -> approve(first);
    for (Callable<String> each : List.of(approve, view, view)) {
      Waits.never(each);
    }
    run(second, "begin immediate");
    assertThat(Waits.never(view)).isEqualTo("1");
  }

  private static String view(Connection c) throws SQLException {
    String found = beginAndRead(c);
    c.commit();
    return found;
  }

  private static String approve(Connection c) throws SQLException {
    String found = beginAndRead(c);
    run(c, "update counter set n = 1");
    c.commit();
    return found;
  }

  @OnBothJournals
  void aReadOnlyTransactionNeverWaitsItsTurnNorTakesOne(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "");
    Connection reader = pool.get(2);
    reader.setReadOnly(true);
    beginAndRead(reader);
    assertThat(Waits.never(() -> beginAndRead(first))).isEqualTo("0");
    run(first, "update counter set n = 1");
    second.setReadOnly(true);
    assertThat(Waits.never(() -> beginAndRead(second))).isEqualTo("0");
  }

  @OnBothJournals
  void withOrderingOffNoReadWaits(String journal) throws Exception {
    contend(Driver.PLINTH, journal, "&order_transactions=off");
    beginAndRead(first);
    assertThat(Waits.never(() -> beginAndRead(second))).isEqualTo("0");
  }
}
