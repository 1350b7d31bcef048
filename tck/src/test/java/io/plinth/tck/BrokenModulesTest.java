package io.plinth.tck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import io.plinth.api.Journal;
import io.plinth.api.LockService;
import io.plinth.api.Provider;
import io.plinth.api.Vfs;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.junit.platform.launcher.listeners.TestExecutionSummary;

/**
 * Runs contract tests against modules with one flaw each. The same tests pass in the classes named
 * {@code ...ContractTest}, where the modules have none.
 */
class BrokenModulesTest {
  private static final AtomicReference<Provider> MODULE = new AtomicReference<>();

  static class BrokenVfs extends VfsContract {
    @Override
    protected Vfs vfs() {
      return (Vfs) module();
    }
  }

  static class BrokenLock extends LockContract {
    @Override
    protected LockService lockService() {
      return (LockService) module();
    }
  }

  static class BrokenJournal extends JournalContract {
    @Override
    protected Journal journal() {
      return (Journal) module();
    }
  }

  private static Provider module() {
    assumeTrue(MODULE.get() != null, "runs only inside BrokenModulesTest");
    return MODULE.get();
  }

  private static void assertCaught(Class<?> contract, Provider module, String test) {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    MODULE.set(module);
    try {
      LauncherFactory.create()
          .execute(
              LauncherDiscoveryRequestBuilder.request()
                  .selectors(selectMethod(contract, test))
                  .build(),
              listener);
    } finally {
      MODULE.set(null);
    }
    assertThat(listener.getSummary().getFailures())
        .singleElement()
        .extracting(TestExecutionSummary.Failure::getException)
        .isInstanceOf(AssertionError.class);
  }

  @ParameterizedTest
  @EnumSource
  void theVfsContractCatches(FlawedVfs.Flaw flaw) {
    String test =
        switch (flaw) {
          case SHORT_READ_LEAVES_THE_BUFFER -> "aShortReadCountsWhatWasThereAndZeroesTheRest";
          case OFFSETS_WRAP -> "offsetsPastFourGibibytesDoNotWrap";
          case TRUNCATE_NEVER_EXTENDS -> "truncationCutsAndExtendsWithZeros";
          case SKIPS_SYNC -> "syncsReachASimulatedBase";
          case SYNCS_ONLY_ITS_OWN_WRITES, SYNCS_ONLY_DATABASES ->
              "aSyncCoversOtherHandlesWritesInEveryKindOfFile";
          case HIDES_A_FAILED_SYNC -> "aFailedWriteOrSyncOfTheBaseReachesTheCaller";
          case NEVER_MOVED -> "aFileHasMovedOnceItIsDeletedOrReplaced";
          case CLEARS_THE_INTERRUPT -> "anInterruptAbortsNothing";
          case CREATE_NEW_OPENS_ANYTHING -> "exactlyOneRacerCreatesAFileOrADirectory";
          case MAPS_A_COPY -> "mappingsOfAFileAreOneMemory";
          case LEAKS_HANDLES -> "aGapReadsAsZeros";
        };
    assertCaught(BrokenVfs.class, new FlawedVfs(flaw), test);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "NONE")
  void theLockContractCatches(FlawedLocking.Flaw flaw) {
    String test =
        switch (flaw) {
          case NONE -> throw new IllegalArgumentException();
          case SKIPS_RESERVED, CLAIMS_ONE_PROCESS ->
              "eachLevelExcludesWhatItShouldOnTheWayUpAndDown";
          case ASKING_DROPS_THE_LOCK -> "askingAboutOthersKeepsTheCallersLock";
          case NEVER_SEES_A_WRITER -> "aReaderSeesAWritersReservationAndKeepsItsOwnLock";
          case RECOVERY_RESERVES -> "recoveryStepsFromSharedToExclusiveWithoutReserving";
          case LEAKS_ON_CLOSE -> "closingReleasesEverythingAndOnlyOnce";
          case ERROR_MEANS_BUSY -> "aFailedCallIsReportedAndLeaksNothing";
          case ALLOWS_ANY_STEP -> "illegalStepsAreRejected";
        };
    assertCaught(BrokenLock.class, new FlawedLocking(flaw), test);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "NONE")
  void theJournalContractCatches(CopyJournal.Flaw flaw) {
    String test =
        switch (flaw) {
          case NONE -> throw new IllegalArgumentException();
          case NO_JOURNAL_SYNC,
              NO_JOURNAL_DIRECTORY_SYNC,
              NO_DATABASE_SYNC,
              NO_COMMIT_DIRECTORY_SYNC,
              NO_CHECKSUM ->
              "aPowerCutAtAnyCallLeavesACommitAsRecentAsPromised";
          case NO_RECOVERY_SYNC -> "aPowerCutDuringRecoveryIsSurvived";
          case NO_EXCLUSIVE_LOCK -> "aReaderKeepsItsSnapshotOrTheWriterWaits";
          case MISSES_CHANGES -> "aPagerNoticesEveryCommitOfAnother";
          case IGNORES_SUPER_JOURNAL -> "deletingTheSuperJournalIsWhatCommits";
          case RETRIES_SYNC, HIDES_UNKNOWN_OUTCOME -> "oneFailedCallLosesNothing";
          case KEEPS_SIZE_ON_ROLLBACK -> "rollbackUndoesWritesAndTruncationEvenAfterPrepare";
        };
    assertCaught(BrokenJournal.class, new CopyJournal(flaw), test);
  }
}
