package io.plinth.runtime.internal.lock;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.runtime.internal.lock.WriterQueue.Ticket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class WriterQueueTest {
  private final WriterQueue queue = new WriterQueue();
  private final List<String> served = new CopyOnWriteArrayList<>();

  private Thread waiter(String name, Ticket ticket) {
    Thread thread =
        Thread.ofPlatform()
            .start(
                () -> {
                  if (queue.take(ticket, new Deadline(Duration.ofMinutes(1)))) {
                    served.add(name);
                    queue.release(ticket, false);
                  }
                });
    while (thread.getState() != Thread.State.TIMED_WAITING) {
      Thread.onSpinWait();
    }
    return thread;
  }

  @Test
  void servesInOrderOfFirstArrivalThroughTimeoutsAndInterrupts() throws Exception {
    Ticket holder = new Ticket();
    Ticket returning = new Ticket();
    assertThat(queue.take(holder, Deadline.NOW)).isTrue();
    assertThat(queue.take(returning, new Deadline(Duration.ofMillis(50)))).isFalse();

    List<Thread> threads =
        List.of(waiter("b", new Ticket()), waiter("c", new Ticket()), waiter("a", returning));
    threads.getFirst().interrupt();
    queue.release(holder, false);
    for (Thread thread : threads) {
      thread.join();
    }

    assertThat(served).containsExactly("a", "b", "c");
    assertThat(queue.take(holder, Deadline.NOW)).isTrue();
  }

  /** The monitor keeps the waiter from withdrawing, as the lack of a carrier would. */
  @Test
  void passesOverAWaiterWhoseTimeIsUp() throws Exception {
    Ticket holder = new Ticket();
    assertThat(queue.take(holder, Deadline.NOW)).isTrue();
    Deadline limit = new Deadline(Duration.ofMillis(500));
    FutureTask<Boolean> late = new FutureTask<>(() -> queue.take(new Ticket(), limit));
    Thread.ofPlatform().start(late);
    while (!queue.hasWaiters() && !late.isDone()) {
      Thread.onSpinWait();
    }
    synchronized (queue) {
      while (limit.pause()) {}
      queue.release(holder, false);
      assertThat(queue.take(holder, Deadline.NOW)).isTrue();
    }
    assertThat(late.get()).isFalse();
  }

  @Test
  void aTurnThatIsNotClaimedGoesToAWriterThatIsRunningAndThenBack() throws Exception {
    Ticket asleep = new Ticket();
    Ticket running = new Ticket();
    assertThat(queue.take(asleep, Deadline.NOW)).isTrue();
    queue.stepAside(asleep);
    while (!queue.take(running, new Deadline(Duration.ofMillis(10)))) {}

    queue.release(asleep, false); // It has nothing to release.
    assertThat(queue.take(asleep, Deadline.NOW)).isFalse();
    List<Thread> threads = List.of(waiter("later", new Ticket()), waiter("first", asleep));
    queue.release(running, false);
    for (Thread thread : threads) {
      thread.join();
    }
    assertThat(served).containsExactly("first", "later");
  }

  @Test
  void aSessionThatPollsDoesNotLetTheLastHolderKeepTheTurn() throws Exception {
    Ticket job = new Ticket();
    Ticket polling = new Ticket();
    assertThat(queue.take(job, Deadline.NOW)).isTrue();
    Thread request = waiter("request", new Ticket());
    for (int turn = 0; turn < 2 && served.isEmpty(); turn++) {
      Thread.sleep(20);
      synchronized (queue) { // As if the job were always the quickest to come back.
        queue.notePoll(polling);
        queue.notePoll(polling);
        queue.release(job, false);
        if (!queue.take(job, Deadline.NOW)) {
          break;
        }
      }
    }
    assertThat(request.join(Duration.ofSeconds(30))).isTrue();
    assertThat(served).containsExactly("request");
  }

  @Test
  void aPollerThatTookItsChanceCanComeBackToATurnThatItLeftFree() throws Exception {
    Ticket job = new Ticket();
    Ticket polling = new Ticket();
    assertThat(queue.take(job, Deadline.NOW)).isTrue();
    Thread request = waiter("request", new Ticket());
    Thread.sleep(20);
    synchronized (queue) {
      queue.notePoll(polling);
      queue.notePoll(polling);
      queue.release(job, false);
      assertThat(queue.take(polling, Deadline.NOW)).isTrue();
      queue.leaveFree(polling, false);
      assertThat(queue.take(polling, Deadline.NOW)).isTrue();
      queue.release(polling, false);
    }
    request.join();
    assertThat(served).containsExactly("request");
  }

  @Test
  void aTurnThatIsClaimedStays() {
    Ticket holder = new Ticket();
    assertThat(queue.take(holder, Deadline.NOW)).isTrue();
    queue.stepAside(holder);
    assertThat(queue.take(holder, Deadline.NOW)).isTrue();
    assertThat(queue.take(new Ticket(), new Deadline(Duration.ofMillis(100)))).isFalse();
    assertThat(queue.take(new Ticket(), Deadline.NOW)).isFalse();
  }

  @Test
  void onlyTurnsThatChangeHandsEarnOtherProcessesAGap() {
    Ticket first = new Ticket();
    assertThat(queue.take(first, Deadline.NOW)).isTrue();
    for (Deadline longTurn = new Deadline(Duration.ofMillis(25)); longTurn.pause(); ) {}
    assertThat(queue.endRunIfLong()).isFalse();
    queue.release(first, false);
    assertThat(queue.take(first, Deadline.NOW)).isTrue();
    for (Deadline longTurn = new Deadline(Duration.ofMillis(25)); longTurn.pause(); ) {}
    assertThat(queue.endRunIfLong()).isFalse();

    queue.releaseToSync(first);
    assertThat(queue.take(new Ticket(), Deadline.NOW)).isTrue();
    for (Deadline longTurn = new Deadline(Duration.ofMillis(25)); longTurn.pause(); ) {}
    assertThat(queue.endRunIfLong()).isTrue();
  }

  @Test
  void aTurnDuringAnothersSyncCountsThoughItChangesNoHands() {
    Ticket syncing = new Ticket();
    Ticket repeating = new Ticket();
    assertThat(queue.take(syncing, Deadline.NOW)).isTrue();
    queue.releaseToSync(syncing);
    assertThat(queue.take(repeating, Deadline.NOW)).isTrue();
    var _ = queue.endRunIfLong(); // On a loaded machine those turns may have been long.
    queue.release(repeating, false);
    assertThat(queue.take(repeating, Deadline.NOW)).isTrue();
    for (Deadline longTurn = new Deadline(Duration.ofMillis(25)); longTurn.pause(); ) {}
    assertThat(queue.endRunIfLong()).isTrue();
  }

  @Test
  void timeSpentInASyncIsNoGapForOtherProcesses() {
    Ticket earlier = new Ticket();
    assertThat(queue.take(earlier, Deadline.NOW)).isTrue();
    queue.release(earlier, false);
    Ticket first = new Ticket();
    assertThat(queue.take(first, Deadline.NOW)).isTrue();
    queue.releaseToSync(first);
    for (Deadline slowSync = new Deadline(Duration.ofMillis(25)); slowSync.pause(); ) {}
    assertThat(queue.take(new Ticket(), Deadline.NOW)).isTrue();
    assertThat(queue.endRunIfLong()).isTrue();
  }

  @Test
  void aWaiterGivesUpInTimeThoughTheTurnIsLeftFreeAgainAndAgain() throws Exception {
    Ticket job = new Ticket();
    assertThat(queue.take(job, Deadline.NOW)).isTrue();
    FutureTask<Boolean> waiter =
        new FutureTask<>(() -> queue.take(new Ticket(), new Deadline(Duration.ofMillis(200))));
    Thread.ofPlatform().daemon().start(waiter);
    while (!queue.hasWaiters() && !waiter.isDone()) {
      Thread.onSpinWait();
    }
    for (int i = 0; i < 3000 && !waiter.isDone(); i++) {
      synchronized (queue) {
        var _ = queue.take(job, Deadline.NOW);
        queue.leaveFree(job, false);
      }
      Thread.sleep(10);
    }
    assertThat(waiter).isDone();
  }

  @Test
  void theNextWaiterWatchesAFreeTurnIfTheFirstWithdraws() throws Exception {
    Ticket job = new Ticket();
    assertThat(queue.take(job, Deadline.NOW)).isTrue();
    Deadline limit = new Deadline(Duration.ofMillis(300));
    Thread first = Thread.ofPlatform().start(() -> queue.take(new Ticket(), limit));
    while (!queue.hasWaiters() && first.isAlive()) {
      Thread.onSpinWait();
    }
    Thread second = waiter("second", new Ticket());
    synchronized (queue) {
      while (first.isAlive() && first.getState() != Thread.State.BLOCKED) {
        Thread.onSpinWait();
      }
      queue.leaveFree(job, false);
    }
    assertThat(second.join(Duration.ofSeconds(30))).isTrue();
    assertThat(served).containsExactly("second");
  }
}
