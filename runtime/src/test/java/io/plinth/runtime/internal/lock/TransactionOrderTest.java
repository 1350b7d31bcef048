package io.plinth.runtime.internal.lock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.runtime.internal.lock.TransactionOrder.Place;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class TransactionOrderTest {
  private static final Duration LONG = Duration.ofMinutes(1);
  private static final Duration ENDLESS = Duration.ofDays(1);

  private final TransactionOrder order = new TransactionOrder();

  /** A transaction that reads and then writes is waiting behind the series. */
  @Test
  void aSeriesOfCommitsKeepsItsPlaceForAWhileEvenDuringItsSyncs() throws Exception {
    Place updater = order.new Place(() -> false);
    updater.enter(7, LONG, LONG, false);
    updater.write();
    updater.leave();

    long start = System.nanoTime();
    Place series = order.new Place(() -> false);
    series.enter(0, LONG, LONG, false);
    series.renew(LONG, false);
    FutureTask<Long> next =
        new FutureTask<>(
            () -> {
              updater.enter(7, LONG, LONG, false);
              long admitted = System.nanoTime();
              updater.leave();
              return admitted;
            });
    Thread.ofPlatform().daemon().start(next);
    while (!next.isDone()) {
      series.write();
      series.leaveToSync();
      Thread.sleep(1);
      series.renew(LONG, false);
    }

    assertThat(Duration.ofNanos(next.get() - start)).isGreaterThan(Duration.ofMillis(100));
  }

  /** Enters on a new thread, so that all transactions are of one kind. Returns once it waits. */
  private static Thread enter(Place place, Duration limit) {
    Thread thread = Thread.ofPlatform().daemon().start(() -> place.enter(7, limit, limit, false));
    await(thread, Thread.State.TIMED_WAITING);
    return thread;
  }

  private static void await(Thread thread, Thread.State state) {
    while (thread.isAlive() && thread.getState() != state) {
      Thread.onSpinWait();
    }
  }

  @Test
  void onlyAKindThatSometimesJustReadsGoesByTheShorterLimit() throws Exception {
    List<Boolean> waitedForItsTurn = new ArrayList<>();
    Place place = order.new Place(() -> false);
    for (int round = 0; round < 3; round++) {
      Place ahead = order.new Place(() -> false);
      enter(ahead, Duration.ZERO).join();
      place.enter(8, LONG, Duration.ZERO, false);
      waitedForItsTurn.add(place.leads());
      if (round == 0) {
        place.write();
      }
      place.leave();
      ahead.write();
      ahead.leave();
    }
    assertThat(waitedForItsTurn).containsExactly(false, true, false);
  }

  @Test
  void oneThatIsLetGoAsAReaderStartsThoughItsKindHasJustWritten() throws Exception {
    Place reader = order.new Place(() -> false);
    Place writer = order.new Place(() -> false);
    enter(reader, Duration.ZERO).join();
    enter(writer, Duration.ZERO).join();
    Thread waiter = enter(order.new Place(() -> false), ENDLESS);
    synchronized (order) {
      await(waiter, Thread.State.BLOCKED);
      reader.leave();
      writer.write();
    }
    writer.leave();
    assertThat(waiter.join(LONG)).as("it has started").isTrue();
  }

  @Test
  void oneThatIsPassedOverBeforeItWakesStartsAllTheSame() throws Exception {
    Place first = order.new Place(() -> false);
    enter(first, Duration.ZERO).join();
    first.write();
    Thread waiter = enter(order.new Place(() -> false), ENDLESS);
    synchronized (order) {
      await(waiter, Thread.State.BLOCKED); // As a pause of the JVM or the container would hold it.
      first.leave();
      Place next = order.new Place(() -> false);
      next.enter(0, LONG, LONG, false);
      next.leave();
    }
    assertThat(waiter.join(LONG)).as("it has started").isTrue();
  }
}
