package io.plinth.runtime.internal.wiring;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Provider;
import io.plinth.api.Vfs;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/**
 * What a virtual thread asks outside the engine. If it were next in line for one of these monitors
 * and found no carrier, no platform thread could enter, and opening and closing would hang.
 */
class LockFreeReadsTest {
  private final Registry registry = new Registry(Duration.ZERO, Duration.ZERO);

  private static <T> T askWhileHolding(Object monitor, Callable<T> question) throws Exception {
    FutureTask<T> answer = new FutureTask<>(question);
    synchronized (monitor) {
      Thread.startVirtualThread(answer);
      return answer.get(20, TimeUnit.SECONDS);
    }
  }

  @Test
  void whetherASwapIsPendingNeedsNoMonitor() throws Exception {
    StackPlan plan = StackPlan.of(DatabaseUri.parse("a.db"));
    Database database = new Database("a.db", plan, registry, (_, _, _, _) -> {});
    assertThat(askWhileHolding(database, database::isRetiring)).isFalse();
  }

  @Test
  void theModulesNamesAndSecretsNeedNoMonitor() throws Exception {
    assertThat(askWhileHolding(registry, () -> registry.secrets(Provider.class))).isEmpty();
    assertThat(askWhileHolding(registry, () -> registry.knows(Vfs.class, "unix"))).isFalse();
    assertThat(askWhileHolding(registry, () -> registry.parameters(Vfs.class))).isEmpty();
    assertThat(askWhileHolding(registry, () -> registry.names(Vfs.class))).isEmpty();
  }
}
