package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.outcome;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import io.plinth.itest.support.DatabaseFixture;
import io.plinth.itest.support.Driver;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.sqlite.BusyHandler;

/** A connection that does its own waiting has no place in the queue, and still gets to write. */
class PollingWriterIT extends DatabaseFixture {
  private static final int TRIES = 10_000;
  private static final int WRITES = 10;
  private static final String WRITE = "insert into t values('polled')";

  private volatile boolean finished;

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void thoughOthersAreAlwaysWaiting(boolean withHandler) throws Exception {
    Connection polling = open(Driver.PLINTH, "wal", "&synchronous=off&busy_timeout=0");
    run(polling, "create table t(a)");
    int[] left = {TRIES};
    if (withHandler) {
      BusyHandler.setHandler(
          polling,
          new BusyHandler() {
            @Override
            protected int callback(int calls) {
              LockSupport.parkNanos(1_000_000);
              return --left[0] > 0 ? 1 : 0;
            }
          });
    }
    CountDownLatch busy = new CountDownLatch(20);
    List<Background<Boolean>> others = new ArrayList<>();
    for (int i = 0; i < 8; i++) {
      Connection other = open(Driver.PLINTH, "wal", "&synchronous=off" + PATIENT);
      others.add(Background.start(() -> keepWriting(other, busy)));
    }
    try {
      busy.await();
      for (int written = 0; written < WRITES && left[0] > 0; left[0]--) {
        written += outcome(polling, WRITE).equals("done") ? 1 : 0;
        Thread.sleep(1);
      }
    } finally {
      finished = true;
      for (Background<Boolean> other : others) {
        other.get();
      }
    }
    assertThat(one(polling, "select count(*) from t where a='polled'")).isEqualTo("" + WRITES);
  }

  private boolean keepWriting(Connection connection, CountDownLatch busy) throws Exception {
    while (!finished) {
      run(connection, "begin; insert into t values('queued')");
      Thread.sleep(5);
      run(connection, "commit");
      busy.countDown();
      Thread.sleep(2);
    }
    return true;
  }
}
