package io.plinth.journal.wal;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class BackoffTest {
  @Test
  void anInterruptedThreadPausesAndDoesNotSpin() {
    Backoff backoff = new Backoff(Duration.ofMillis(100));
    int pauses = 0;
    Thread.currentThread().interrupt();
    while (backoff.pause()) {
      pauses++;
    }
    assertThat(Thread.interrupted()).isTrue();
    assertThat(pauses).isLessThan(200);
  }
}
