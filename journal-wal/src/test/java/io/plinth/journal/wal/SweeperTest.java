package io.plinth.journal.wal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class SweeperTest {
  private final Sweeper sweeper = new Sweeper(new Background());

  @Test
  void oneThreadServesEveryDatabaseThoughOneSweepKeepsThrowing() throws Exception {
    Set<Thread> threads = ConcurrentHashMap.newKeySet();
    CountDownLatch swept = new CountDownLatch(20);
    CountDownLatch retried = new CountDownLatch(1);
    sweeper.add(
        () -> {
          if (swept.getCount() > 0) {
            throw new IllegalStateException("the logger has failed");
          }
          retried.countDown();
          return false;
        });
    for (int i = 0; i < 20; i++) {
      sweeper.add(
          () -> {
            threads.add(Thread.currentThread());
            swept.countDown();
            return false;
          });
    }
    retried.await();
    assertThat(threads).hasSize(1);
  }
}
