package io.plinth.itest.interleaving;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.DatabaseFixture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/**
 * Plinth's connections and stock's take random steps on one log, while Plinth's syncs are held up
 * or fail. Each step runs until it ends or waits, so that races of microseconds last for many
 * steps.
 */
@DisabledOnOs(OS.WINDOWS)
class InterleavingIT extends DatabaseFixture {
  private static final int ROUNDS = SOAK ? 2000 : 60;

  @Test
  @Timeout(value = 1, unit = TimeUnit.HOURS, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void everyTransactionSeesOneDurableStateAndNoCommitIsLost() throws Exception {
    long first = Long.getLong("plinth.seed", SOAK ? System.nanoTime() : 1);
    System.out.println("-Dplinth.seed=" + first);
    int commits = 0;
    for (long seed = first; seed < first + ROUNDS; seed++) {
      try (Round round = new Round(folder.toRealPath().resolve(seed + ".db"), seed)) {
        commits += round.play();
      }
    }
    assertThat(commits).as("commits in all rounds").isGreaterThan(ROUNDS);
  }
}
