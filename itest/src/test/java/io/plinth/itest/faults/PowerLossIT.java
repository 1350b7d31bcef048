package io.plinth.itest.faults;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.plinth.api.Settings.Synchronous;
import io.plinth.itest.faults.Checker.Effort;
import io.plinth.tck.IoHook;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Cuts the power, and kills the process, at every call of every workload. */
class PowerLossIT {
  private static final int SOAK_IMAGES = 100_000;
  private static final Tally TALLY = new Tally();

  @AfterAll
  static void report() {
    System.out.println("Power loss, seed " + Scenario.SEED + ": " + TALLY);
  }

  @ParameterizedTest
  @EnumSource
  void everyCrashLeavesACommittedStateNoOlderThanPromised(Workload workload) {
    check(scenarios(workload));
    // RANDOM, the last workload, differs with each seed. The soak repeats it until enough images
    // have been checked.
    for (long seed = Scenario.SEED + 1;
        Scenario.SOAK && workload == Workload.RANDOM && TALLY.cuts.size() < SOAK_IMAGES;
        seed++) {
      List<Scenario> more = new ArrayList<>();
      for (Config config : Config.all()) {
        more.add(new Scenario(workload, config, seed));
      }
      check(more);
    }
  }

  private static void check(List<Scenario> scenarios) {
    Scenario.each(
        scenarios, each -> new Checker(each, effort(each.workload()), IoHook.NONE, TALLY).run());
  }

  @ParameterizedTest
  @CsvSource({"delete, OFF", "wal, OFF", "memory, FULL", "off, FULL"})
  void whereNothingIsPromisedACutDoesDamage(String journal, Synchronous level) throws Exception {
    Config config = Config.of(journal, level);
    Checker checker =
        new Checker(
            new Scenario(Workload.COMMIT, config),
            effort(Workload.COMMIT),
            IoHook.NONE,
            new Tally());
    List<Recorder.Moment> moments = checker.record();

    assertThatThrownBy(
            () -> {
              for (Recorder.Moment moment : moments) {
                for (int seed = 0; seed < 64; seed++) {
                  Recovery.byPlinth(moment.disk().crash(seed), config, false);
                }
              }
            })
        .isInstanceOf(Violation.class);
  }

  private static Effort effort(Workload workload) {
    if (workload.spills()) {
      return new Effort(1, Scenario.SOAK ? 0.4 : 0.1, 0, 0.05);
    }
    return Scenario.SOAK ? new Effort(2, 1, 0.05, 0.05) : new Effort(1, 0.4, 0.02, 0.05);
  }

  /** Every configuration. Where that takes too long, a few that between them use each setting. */
  @SuppressWarnings("EnumOrdinal") // It only varies a seed.
  private static List<Scenario> scenarios(Workload workload) {
    List<Config> configs = new ArrayList<>(Config.all());
    configs.removeIf(config -> !workload.suits(config));
    Collections.shuffle(configs, new Random(Scenario.SEED + workload.ordinal()));
    if (workload.spills() || (!Scenario.SOAK && workload != Workload.COMMIT)) {
      Set<Object> covered = new HashSet<>();
      configs.removeIf(
          config ->
              config.level() == Synchronous.OFF
                  || !covered.addAll(
                      workload.spills() && !Scenario.SOAK
                          ? List.of(config.wal())
                          : List.of(config.journal(), config.level(), config.medium())));
    }
    return configs.stream().map(config -> new Scenario(workload, config)).toList();
  }
}
