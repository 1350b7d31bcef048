package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.CheckpointMode;
import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import io.plinth.tck.SimulatedDisk;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(value = 20, unit = TimeUnit.MINUTES, threadMode = SEPARATE_THREAD)
class PowerCutTest {
  private static final boolean SOAK = Boolean.getBoolean("plinth.soak");
  private static final long SEED = Long.getLong("plinth.seed", System.nanoTime());

  /** Batches of commits, by how many pages each adds. A shrink splits a run; one alone is plain. */
  private static final int[][] BATCHES = {{0, 2, 0, 1}, {0}, {1, 0, -3, 2, 0}, {0, 0, 0}};

  @ParameterizedTest
  @EnumSource
  void everyCutLeavesSomeWholeCommitNoOlderThanTheLastFlush(Mode mode) throws Exception {
    int images = 0;
    for (int round = 0; round < (SOAK ? 48 : 1); round++) {
      // Later rounds also leave the batches to chance, or have a small queue cut them anywhere.
      String parameters =
          switch (round % 4) {
            case 2 -> "";
            case 3 -> "&async_halt=now&async_limit=" + (3000 + 500 * round);
            default -> "&async_halt=now";
          };
      images += cutEverywhere(mode, SEED + round, parameters, round % 8 == 1);
    }
    System.out.println("PowerCutTest seed " + SEED + ", " + mode + ": " + images + " images");
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "PERSIST", "WAL"})
  void aSmallQueueThatSplitsTransactionsIsAsSafe(Mode mode) throws Exception {
    cutEverywhere(mode, SEED, "&async_halt=now&async_limit=16000", false);
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "WAL"})
  void pagesThatShareAFragileBlockSurvive(Mode mode) throws Exception {
    cutEverywhere(mode, SEED, "&async_halt=now", true);
  }

  private static int cutEverywhere(Mode mode, long seed, String parameters, boolean fragile)
      throws StorageException {

    SimulatedDisk disk = new SimulatedDisk().fragileBlock(fragile ? 4096 : 0);
    History history = new History(seed, disk, DB);
    PowerCuts cuts = new PowerCuts(disk, SOAK ? 96 : 48, seed);
    try (Machine machine = new Machine(disk)) {
      machine.faults.hook(cuts);
      try (Session session = machine.open(mode, parameters + (fragile ? "&psow=0" : ""))) {
        for (int[] batch : BATCHES) {
          for (int growth : batch) {
            history.commit(session, growth);
            assertThat(history.verify(session)).isEqualTo(history.latest());
          }
          if (batch.length != 4) {
            // In WAL mode, the next commit restarts the log.
            session.checkpoint(CheckpointMode.RESTART, Machine.WAIT);
          }
          if (batch.length != 1 || !mode.logs()) {
            session.control("async_flush", null);
            cuts.durable(mode.durable(history.latest()));
          }
        }
      }
    }
    disk.assertNothingOpen();
    for (PowerCuts.Image image : cuts.images()) {
      try {
        assertThat(history.recover(image.disk(), DB)).isGreaterThanOrEqualTo(image.oldest());
      } catch (AssertionError | StorageException e) {
        throw new AssertionError("seed " + seed + parameters + ", cut " + image.moment(), e);
      }
    }
    assertThat(history.recover(disk, DB)).isEqualTo(history.latest());
    return cuts.images().size();
  }

  @ParameterizedTest
  @EnumSource(names = {"DELETE", "PERSIST"})
  void aCommitOverTwoDatabasesStaysAtomicAmongMergedOnes(Mode mode) throws Exception {
    String other = "/data/other.db";
    SimulatedDisk disk = new SimulatedDisk();
    History one = new History(SEED, disk, DB);
    History two = new History(SEED + 1, disk, other);
    PowerCuts cuts = new PowerCuts(disk, SOAK ? 400 : 8, SEED);
    try (Machine machine = new Machine(disk);
        Session first = machine.open(DB, mode, "&async_halt=now");
        Session second = machine.open(other, mode, "&async_halt=now")) {
      machine.faults.hook(cuts);
      for (int commit = 1; commit <= 6; commit++) {
        if (commit == 4) {
          one.write(first, 0);
          two.write(second, 0);
          Session.commit(List.of(first, second));
          first.end();
          second.end();
        } else {
          one.commit(first, 2);
          two.commit(second, 2);
        }
      }
    }
    for (PowerCuts.Image image : cuts.images()) {
      assertThat(one.recover(image.disk(), DB) >= 4)
          .as("seed %d, cut %s", SEED, image.moment())
          .isEqualTo(two.recover(image.disk(), other) >= 4);
    }
  }
}
