package io.plinth.vfs.windows;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class LockGateTest {
  private final LockGate gate = new LockGate();
  private final List<String> calls = new CopyOnWriteArrayList<>();

  private static Thread atRest(Callable<?> work) {
    Thread thread = Thread.ofPlatform().daemon().start(new FutureTask<>(work));
    while (thread.isAlive() && thread.getState() != Thread.State.WAITING) {
      Thread.onSpinWait();
    }
    return thread;
  }

  @Test
  void transfersOverlapEachOtherButNoLockCall() throws Exception {
    CompletableFuture<String> read = new CompletableFuture<>();
    Thread slow = atRest(() -> gate.transfer(() -> calls.add(read.join())));
    var _ = gate.transfer(() -> calls.add("quick read"));
    Thread lock =
        atRest(
            () -> {
              Thread.currentThread().interrupt();
              return gate.alone(() -> calls.add("lock, interrupted: " + Thread.interrupted()));
            });
    Thread later = atRest(() -> gate.transfer(() -> calls.add("later read")));
    assertThat(calls).containsExactly("quick read");

    read.complete("slow read");
    for (Thread thread : List.of(slow, lock, later)) {
      thread.join();
    }
    assertThat(calls)
        .containsExactly("quick read", "slow read", "lock, interrupted: true", "later read");
  }

  @Test
  void aCallThatFailsHoldsNoOtherUp() throws Exception {
    LockGate.Call<Boolean> failing =
        () -> {
          throw new IOException("the network is down");
        };
    atRest(() -> gate.transfer(failing)).join();
    atRest(() -> gate.alone(failing)).join();
    assertThat(gate.alone(() -> "locked") + gate.transfer(() -> ", read"))
        .isEqualTo("locked, read");
  }
}
