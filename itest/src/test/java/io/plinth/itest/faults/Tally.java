package io.plinth.itest.faults;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** What a run of checks has covered. Thread-safe. */
final class Tally {
  final LongAdder scenarios = new LongAdder();
  final LongAdder moments = new LongAdder();
  final LongAdder byStock = new LongAdder();
  final LongAdder interruptedRecoveries = new LongAdder();

  /** The digests of the images that power cuts left. */
  final Set<Long> cuts = ConcurrentHashMap.newKeySet();

  final Set<Long> kills = ConcurrentHashMap.newKeySet();

  @Override
  public String toString() {
    return ("%s scenarios, %s crash points, %d distinct power-cut images, %d distinct kill images,"
            + " %s also recovered by stock, %s recoveries interrupted in turn")
        .formatted(scenarios, moments, cuts.size(), kills.size(), byStock, interruptedRecoveries);
  }
}
