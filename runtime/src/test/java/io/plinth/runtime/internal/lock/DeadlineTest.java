package io.plinth.runtime.internal.lock;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class DeadlineTest {
  @Test
  void anInterruptedThreadPausesAndDoesNotSpin() {
    Deadline deadline = new Deadline(Duration.ofMillis(100));
    int pauses = 0;
    Thread.currentThread().interrupt();
    while (deadline.pause()) {
      pauses++;
    }
    assertThat(Thread.interrupted()).isTrue();
    assertThat(pauses).isLessThan(200);
  }
}
