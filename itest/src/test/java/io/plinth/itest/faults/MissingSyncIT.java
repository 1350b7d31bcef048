package io.plinth.itest.faults;

import static io.plinth.api.Settings.Synchronous.EXTRA;
import static io.plinth.api.Settings.Synchronous.FULL;
import static io.plinth.api.Settings.Synchronous.NORMAL;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Settings.Synchronous;
import io.plinth.itest.faults.Checker.Effort;
import io.plinth.itest.faults.Config.Medium;
import io.plinth.itest.faults.Syncs.Site;
import io.plinth.tck.IoHook;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.Test;

/** Checks the checker: leaves out each sync of the product in turn, and expects a violation. */
class MissingSyncIT {
  /** Fixed, because each probe has to find its violation every time. */
  private static final long SEED = 1;

  /** The write that makes a rollback journal valid. */
  private static final String SEAL = "-journal 0+12";

  /** The classes that sync. If the probes stop reaching one, they prove less than they seem to. */
  private static final List<String> SYNCING =
      List.of(
          "JournalFile",
          "Transaction",
          "RollbackPager",
          "HotJournal",
          "Log",
          "Commits",
          "Checkpoint",
          "FrameWriter",
          "SuperJournal",
          "SideFiles",
          "Writer",
          "MergedCommit",
          "LogRun");

  /** A check that passes, unless its hook leaves out a sync that it depends on. */
  private record Probe(String name, Scenario.Task<IoHook> check) {
    @Override
    public String toString() {
      return name;
    }
  }

  private static final List<Probe> PROBES =
      List.of(
          tornJournal(Medium.PLAIN),
          tornJournal(Medium.ASYNC),
          cuts(Workload.CREATE, "delete", EXTRA, Medium.PLAIN),
          cuts(Workload.COMMIT, "persist", FULL, Medium.PLAIN),
          cuts(Workload.VACUUM, "delete", FULL, Medium.PLAIN),
          cuts(Workload.CHECKPOINTS, "wal", FULL, Medium.PLAIN),
          cuts(Workload.CHECKPOINTS, "wal", NORMAL, Medium.PLAIN),
          cuts(Workload.COMMIT, "delete", EXTRA, Medium.ASYNC),
          cuts(Workload.COMMIT, "persist", FULL, Medium.ASYNC),
          cuts(Workload.COMMIT, "wal", FULL, Medium.ASYNC),
          cuts(Workload.CREATE, "delete", EXTRA, Medium.ASYNC),
          cuts(Workload.CONVERSION, "delete", EXTRA, Medium.ASYNC),
          cuts(Workload.VACUUM, "delete", EXTRA, Medium.ASYNC),
          cutsAt("WRITE main.db ", Workload.COMMIT, Medium.PLAIN, new Effort(3, 1, 1, 0)),
          cutsAt(SEAL, Workload.COMMIT, Medium.FRAGILE, new Effort(3, 1, 1, 0)),
          cutsAt("DELETE main.db-mj", Workload.ATTACHED, Medium.PLAIN, new Effort(3, 1, 1, 0)),
          cutsAt("DELETE main.db-journal", Workload.ATTACHED, Medium.PLAIN, new Effort(3, 1, 0, 0)),
          cutsAt("SYNC aux.db", Workload.ATTACHED, Medium.PLAIN, new Effort(3, 1, 0, 1)),
          cutsAt("SYNC main.db)", Workload.ATTACHED_SPILL, Medium.PLAIN, new Effort(1, 1, 0, 0)),
          reusedJournal(Medium.PLAIN),
          reusedJournal(Medium.ASYNC),
          new Probe("a log beside an empty database", OrphanLogIT::check),
          new Probe("writes that land and fail", MissingSyncIT::lateFailures));

  private static Probe cuts(Workload workload, String journal, Synchronous level, Medium medium) {
    Scenario scenario = new Scenario(workload, new Config(journal, level, medium), SEED);
    return probe(scenario, "", Integer.MAX_VALUE, new Effort(3, 1, 0, 0));
  }

  /** Looks only at the first moment whose name holds some text, and so can look harder. */
  private static Probe cutsAt(String call, Workload workload, Medium medium, Effort effort) {
    return probe(new Scenario(workload, new Config("delete", FULL, medium), SEED), call, 1, effort);
  }

  /** It takes hundreds of tries to tear a record just where its checksum does not look. */
  private static Probe tornJournal(Medium medium) {
    return cutsAt(SEAL, Workload.COMMIT, medium, new Effort(3000, 1, 0, 0));
  }

  /** A writer is killed as it retires its journal, and the next one writes over that. */
  private static Probe reusedJournal(Medium medium) {
    Scenario scenario = new Scenario(Workload.COMMIT, new Config("persist", FULL, medium), SEED);
    return probe(scenario, "-journal 0+28", 2, new Effort(12, 1, 1, 0));
  }

  private static Probe probe(Scenario scenario, String call, int most, Effort effort) {
    return new Probe(
        scenario.workload() + " " + scenario.config(),
        hook -> {
          Checker checker = new Checker(scenario, effort, hook, new Tally());
          checker.check(
              checker.record().stream()
                  .filter(moment -> moment.name().contains(call))
                  .limit(most)
                  .toList());
        });
  }

  private static void lateFailures(IoHook hook) throws Exception {
    Scenario scenario = new Scenario(Workload.COMMIT, Config.of("wal", FULL), SEED);
    Trial.sweep(scenario, Fault.LATE, false, 1, hook);
  }

  @Test
  void leavingOutAnyOneSyncBreaksAPromise() {
    Map<Probe, Set<Site>> reached = new ConcurrentHashMap<>();
    Scenario.each(
        PROBES,
        probe -> {
          Syncs syncs = new Syncs(null);
          probe.check().run(syncs);
          reached.put(probe, syncs.seen());
        });
    List<Site> sites = reached.values().stream().flatMap(Set::stream).distinct().toList();

    Set<Site> unnoticed = ConcurrentHashMap.newKeySet();
    Scenario.each(
        sites,
        site -> {
          for (Probe probe : PROBES) {
            if (reached.get(probe).contains(site) && notices(probe, site)) {
              return;
            }
          }
          unnoticed.add(site);
        });

    // One sync may go unnoticed: the second folder sync in setOrphanAside, which makes an orphaned
    // log's deletion durable. Both standard journals sync the folder again before the database has
    // content, so it matters only under a third journal.
    assertThat(unnoticed)
        .as("syncs that are needless, or that no check depends on")
        .extracting(Site::name)
        .isSubsetOf("SideFiles.setOrphanAside folder")
        .hasSizeLessThan(2);
    assertThat(sites)
        .extracting(site -> site.method().replaceAll("\\..*", ""))
        .containsAll(SYNCING);
    System.out.println(
        "Missing syncs: " + (sites.size() - unnoticed.size()) + " of " + sites.size() + " noticed");
  }

  private static boolean notices(Probe probe, Site site) throws Exception {
    try {
      probe.check().run(new Syncs(site));
      return false;
    } catch (Violation noticed) {
      return true;
    }
  }
}
