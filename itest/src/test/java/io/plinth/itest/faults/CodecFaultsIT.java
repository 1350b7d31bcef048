package io.plinth.itest.faults;

import static io.plinth.api.Settings.Synchronous.EXTRA;
import static io.plinth.api.Settings.Synchronous.FULL;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.faults.Checker.Effort;
import io.plinth.itest.faults.Config.Medium;
import io.plinth.tck.IoHook;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The power cuts of {@link PowerLossIT} and the faults of {@link IoErrorIT}, under each codec. */
class CodecFaultsIT {
  private static final String SQLCIPHER = "codec=sqlcipher&key=k&kdf_iter=1&cipher_page_size=1024";
  private static final String CHECKSUM = "codec=checksum";

  /** Each workload that a codec allows: in one configuration, or in the soak in all. */
  private static List<Scenario> scenarios(String codec) {
    Random random = new Random(Scenario.SEED + codec.length());
    List<Scenario> scenarios = new ArrayList<>();
    for (Workload workload : Workload.values()) {
      List<Config> configs = new ArrayList<>();
      for (Medium medium : Medium.values()) {
        Config.JOURNALS.forEach(journal -> configs.add(new Config(journal, EXTRA, medium, codec)));
      }
      configs.removeIf(config -> !workload.suits(config));
      Collections.shuffle(configs, random);
      if (workload != Workload.PAGE_SIZE && !workload.spills()) {
        configs.stream()
            .limit(Scenario.SOAK ? configs.size() : 1)
            .forEach(config -> scenarios.add(new Scenario(workload, config)));
      }
    }
    return scenarios;
  }

  @ParameterizedTest
  @ValueSource(strings = {SQLCIPHER, CHECKSUM})
  void everyCrashLeavesACommittedStateNoOlderThanPromised(String codec) {
    Tally tally = new Tally();
    Effort effort = new Effort(1, Scenario.SOAK ? 1 : 0.15, 0.02, 0.05);
    Scenario.each(scenarios(codec), each -> new Checker(each, effort, IoHook.NONE, tally).run());
    System.out.println("Power loss with " + codec + ", seed " + Scenario.SEED + ": " + tally);
    assertThat(tally.cuts).isNotEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {SQLCIPHER, CHECKSUM})
  void aFaultIsReportedAndLosesNothing(String codec) {
    LongAdder runs = new LongAdder();
    List<Scenario> scenarios = new ArrayList<>();

    for (String journal : List.of("delete", "wal")) {
      scenarios.add(new Scenario(Workload.COMMIT, new Config(journal, FULL, Medium.PLAIN, codec)));
    }
    Scenario.each(
        scenarios,
        each -> {
          for (Fault fault : Fault.values()) {
            int stride = Scenario.SOAK || fault == Fault.READ ? 1 : fault.strikesChanges() ? 4 : 19;
            runs.add(Trial.sweep(each, fault, false, stride, IoHook.NONE));
          }
        });
    assertThat(runs.sum()).as("runs that met a fault").isPositive();
  }
}
