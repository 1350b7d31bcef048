package io.plinth.asyncio.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class TurnsTest {
  private final AtomicLong clock = new AtomicLong();
  private final Turns turns = new Turns(clock::get);

  private void pass(long millis, boolean held) {
    turns.held(held);
    clock.addAndGet(Duration.ofMillis(millis).toNanos());
  }

  @Test
  void aTurnThatAdmitsWritersComesBeforeOneThatAdmitsOnlyReaders() {
    pass(1400, true);
    assertThat(turns.due(false)).isFalse();
    pass(200, true);
    assertThat(turns.due(false)).isTrue();
    assertThat(turns.due(true)).isFalse();
    pass(200, true);
    assertThat(turns.due(true)).isTrue();
    assertThat(Duration.ofNanos(turns.give())).isGreaterThan(Duration.ofMillis(100));
    assertThat(turns.due(false)).isFalse();
  }

  @Test
  void aLoadThatLeavesGapsIsNeverMadeToPause() {
    for (int i = 0; i < 1000; i++) {
      pass(90, true);
      assertThat(turns.due(false)).isFalse();
      pass(10, false);
    }
  }

  @Test
  void aBriefReleaseDoesNotCountAsATurn() {
    pass(1000, true);
    pass(1, false);
    pass(1000, true);
    assertThat(turns.due(false)).isTrue();
  }
}
