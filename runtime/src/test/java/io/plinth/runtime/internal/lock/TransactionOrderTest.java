package io.plinth.runtime.internal.lock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.runtime.internal.lock.TransactionOrder.Place;
import java.time.Duration;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class TransactionOrderTest {
  private static final Duration LONG = Duration.ofMinutes(1);

  /** A transaction that reads and then writes is waiting behind the series. */
  @Test
  void aSeriesOfCommitsKeepsItsPlaceForAWhileEvenDuringItsSyncs() throws Exception {
    TransactionOrder order = new TransactionOrder();
    Place updater = order.new Place();
    updater.enter(7, LONG);
    updater.write();
    updater.leave();

    long start = System.nanoTime();
    Place series = order.new Place();
    series.enter(0, LONG);
    series.renew(LONG);
    FutureTask<Long> next =
        new FutureTask<>(
            () -> {
              updater.enter(7, LONG);
              long admitted = System.nanoTime();
              updater.leave();
              return admitted;
            });
    Thread.ofPlatform().daemon().start(next);
    while (!next.isDone()) {
      series.write();
      series.leaveToSync();
      Thread.sleep(1);
      series.renew(LONG);
    }

    assertThat(Duration.ofNanos(next.get() - start)).isGreaterThan(Duration.ofMillis(100));
  }
}
