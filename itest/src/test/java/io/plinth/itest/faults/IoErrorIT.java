package io.plinth.itest.faults;

import static io.plinth.api.Settings.Synchronous.EXTRA;
import static io.plinth.api.Settings.Synchronous.FULL;
import static io.plinth.api.Settings.Synchronous.NORMAL;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.faults.Config.Medium;
import io.plinth.tck.IoHook;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Fails the Nth call of a workload, either alone or with every later call. {@link Trial} says what
 * must hold then.
 */
class IoErrorIT {
  private static final LongAdder RUNS = new LongAdder();

  /** Workloads that always meet a full disk, with both journals. */
  private static final Set<Workload> SHAPES =
      Set.of(
          Workload.BESIDE_MEMORY,
          Workload.MIXED_JOURNALS,
          Workload.FREE_PAGES,
          Workload.OPEN_CURSOR);

  private record Sweep(Scenario scenario, boolean persistent, int stride) {
    @Override
    public String toString() {
      return scenario.toString();
    }
  }

  @AfterAll
  static void report() {
    System.out.println("I/O errors, seed " + Scenario.SEED + ": " + RUNS + " runs met a fault");
  }

  @ParameterizedTest
  @EnumSource
  @SuppressWarnings("EnumOrdinal") // It only varies a seed.
  void aFaultIsReportedAndLosesNothing(Fault fault) {
    Random random = new Random(Scenario.SEED + fault.ordinal());
    List<Sweep> sweeps = new ArrayList<>();
    for (Workload workload : Workload.values()) {
      for (Config config : configs(workload, fault, random)) {
        Scenario scenario = new Scenario(workload, config);
        sweeps.add(new Sweep(scenario, false, stride(scenario, fault)));
        sweeps.add(new Sweep(scenario, true, stride(scenario, fault)));
      }
    }

    long before = RUNS.sum();
    Scenario.each(
        sweeps,
        sweep ->
            RUNS.add(
                Trial.sweep(
                    sweep.scenario(), fault, sweep.persistent(), sweep.stride(), IoHook.NONE)));
    assertThat(RUNS.sum()).as("runs that met a fault").isGreaterThan(before);
  }

  /** The engine ignores I/O errors during a rollback, so Plinth has to report them itself. */
  @ParameterizedTest
  @ValueSource(strings = {"delete", "wal"})
  void aFaultInARollbackIsReportedToo(String journal) throws Exception {
    Scenario scenario = new Scenario(Workload.SAVEPOINT, Config.of(journal, FULL));
    assertThat(Trial.sweep(scenario, Fault.READ, false, 1, IoHook.NONE)).isPositive();
  }

  private static List<Config> configs(Workload workload, Fault fault, Random random) {
    if (workload == Workload.COMMIT) {
      return List.of(
          Config.of("delete", FULL),
          Config.of("wal", FULL),
          Config.of("truncate", NORMAL),
          Config.of("persist", FULL),
          Config.of("wal", NORMAL),
          new Config("delete", EXTRA, Medium.ASYNC),
          new Config("wal", FULL, Medium.ASYNC));
    }
    if (workload == Workload.CHECKPOINTS && fault == Fault.SYNC) {
      return List.of(Config.of("wal", NORMAL), Config.of("wal", FULL));
    }
    if (SHAPES.contains(workload) && fault == Fault.DISK_FULL) {
      return List.of(Config.of("delete", FULL), Config.of("wal", EXTRA));
    }
    Config rollback =
        Config.of(Config.JOURNALS.get(random.nextInt(3)), random.nextBoolean() ? FULL : EXTRA);
    List<Config> configs =
        new ArrayList<>(
            List.of(
                rollback, Config.of("wal", workload == Workload.MIXED_JOURNALS ? EXTRA : FULL)));
    configs.removeIf(config -> !workload.suits(config));
    Collections.shuffle(configs, random);
    if (workload.spills()) {
      return Scenario.SOAK && fault.strikesChanges() ? configs.subList(0, 1) : List.of();
    }
    return Scenario.SOAK ? configs : configs.subList(0, random.nextInt(3) == 0 ? 1 : 0);
  }

  /**
   * The distance between the calls that a sweep fails: 1 means every call. Faults that can strike
   * most calls take many runs, so they get a longer stride.
   */
  private static int stride(Scenario scenario, Fault fault) {
    Workload workload = scenario.workload();
    if (Scenario.SOAK) {
      boolean lengthy =
          workload.spills()
              || workload == Workload.BACKGROUND_CHECKPOINT
              || workload == Workload.RANDOM;
      return (fault.strikesChanges() || fault == Fault.ANY || fault == Fault.MAP ? 1 : 7)
          * (lengthy ? 11 : 1);
    }
    boolean central =
        workload == Workload.COMMIT
            && List.of(Config.of("delete", FULL), Config.of("wal", FULL))
                .contains(scenario.config());
    if (fault.strikesChanges() || fault == Fault.MAP) {
      return central ? 1 : 5;
    }
    return !central ? 59 : fault == Fault.ANY ? 1 : 13;
  }
}
