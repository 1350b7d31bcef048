package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.failure;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.sqlite.SQLiteErrorCode;
import org.sqlite.SQLiteException;

/** A BUSY error says how long it waited and for whom, or why waiting could not help. */
class BusyMessageIT extends DatabaseFixture {
  private static final int TIMEOUT = 120;
  private static final String WRITE = "update counter set n = n + 1";

  private Connection start(String journal) throws SQLException {
    Connection c = open(Driver.PLINTH, journal, "&busy_timeout=" + TIMEOUT);
    run(c, Counter.CREATE);
    return c;
  }

  /** Returns the message, having checked its path and its figure for the wait. */
  private String refusal(Connection c, String sql) {
    long start = System.nanoTime();
    SQLiteException error = failure(() -> run(c, sql));
    long elapsed = Duration.ofNanos(System.nanoTime() - start).toMillis();

    assertThat(error.getErrorCode()).isEqualTo(SQLiteErrorCode.SQLITE_BUSY.code);
    assertThat((Throwable) error)
        .hasCauseInstanceOf(StorageException.class)
        .rootCause() // Code that retries looks here, where stock has its one exception.
        .isInstanceOf(SQLiteException.class)
        .hasMessageContainingAll("SQLITE_BUSY", "database is locked");
    Matcher waited = Pattern.compile("waited (\\d+) ms").matcher(error.getMessage());
    assertThat(waited.find()).as(error.getMessage()).isTrue();
    assertThat(Long.parseLong(waited.group(1))).isBetween(TIMEOUT * 3L / 4, elapsed + 1);
    assertThat(error.getMessage()).contains(file(Driver.PLINTH, "a.db").getFileName().toString());
    return error.getMessage();
  }

  @ParameterizedTest
  @CsvSource({
    "wal, false, begin immediate, " + WRITE,
    "wal, true, begin immediate, begin immediate",
    "delete, true, begin immediate, " + WRITE,
    "delete, false, begin exclusive, " + Counter.READ,
    "delete, false, begin; " + Counter.READ + ", " + WRITE,
  })
  void itNamesTheThreadInTheWayAndTheAgeOfItsTransaction(
      String journal, boolean virtual, String obstacle, String sql) throws Exception {
    Connection c = start(journal);
    Connection other = open(Driver.PLINTH, journal, "");
    CountDownLatch holding = new CountDownLatch(1);
    CountDownLatch over = new CountDownLatch(1);
    closeLater(over::countDown);
    Background.start(
        Background.threads(virtual).name("nightly-import"),
        () -> {
          run(other, obstacle);
          holding.countDown();
          return over.await(10, TimeUnit.MINUTES);
        });
    holding.await();

    String message = Background.start(Background.threads(virtual), () -> refusal(c, sql)).get();
    assertThat(message.replaceFirst("waited \\d+ ms", ""))
        .contains("nightly-import")
        .containsPattern("\\d m?s\\b");
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void itNamesTheProcessInTheWay() throws Exception {
    StockProcess other = closeLater(new StockProcess());
    Connection c = start("delete");
    for (String journal : List.of("delete", "wal")) {
      run(c, "pragma journal_mode=" + journal);
      other.open(file(Driver.PLINTH, "a.db"), PATIENT);
      assertThat(other.ask("begin immediate")).isEmpty();
      assertThat(refusal(c, WRITE)).containsPattern("process " + other.pid() + "\\b");
      assertThat(other.ask("rollback")).isEmpty();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "wal, " + WRITE + ", SQLITE_BUSY_SNAPSHOT",
    "wal, begin immediate, SQLITE_BUSY",
    "delete, begin immediate, SQLITE_BUSY"
  })
  void whereWaitingCannotHelpItGivesTheReasonAndTheCure(
      String journal, String obstacle, SQLiteErrorCode code) throws Exception {
    Connection c = start(journal);
    run(c, "begin; " + Counter.READ);
    run(open(Driver.PLINTH, journal, ""), obstacle);
    SQLiteException error = failure(() -> run(c, WRITE));
    assertThat(error.getResultCode()).isEqualTo(code);
    assertThat(error.getMessage()).containsPattern("(?i)\\bread").containsIgnoringCase("immediate");
  }
}
