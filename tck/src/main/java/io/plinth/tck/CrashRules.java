package io.plinth.tck;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.CheckpointMode;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.tck.PowerCuts.Cut;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** The part of {@link JournalContract} about power cuts and kills. */
abstract class CrashRules extends IsolationRules {
  private static final int SINGLES = Checks.SOAK ? 40 : 2;

  /** Runs a bit of everything that a journal does, and returns the images taken on the way. */
  private PowerCuts workload(Settings settings, int pageSize, int fragileBlock, int singles)
      throws StorageException {
    boolean durable =
        settings.synchronous() == Synchronous.EXTRA
            || (settings.synchronous() == Synchronous.FULL
                && (isLog() || settings.rollbackMode() != RollbackMode.DELETE));
    Image image = initial(pageSize);
    SimulatedDisk disk = diskWith(image).fragileBlock(fragileBlock);
    PowerCuts cuts = new PowerCuts(disk, List.of(image), singles);
    try (Stack stack = open(disk, cuts)) {
      Session session = stack.connect(settings.withAutoCheckpoint(8));
      // The page count, then the pages to rewrite.
      for (int[] step : new int[][] {{5}, {6, 2, 4}, {6, 3}, {3, 2}, {4, 1}}) {
        Image next = image.next(step[0], Arrays.copyOfRange(step, 1, step.length));
        if (step[0] == 3) {
          // Whether a prepared transaction survives a cut is open until it is rolled back.
          Image undone = image.rewritten(7);
          session.begin();
          session.change(image, undone);
          cuts.allow(undone);
          session.pager().prepare(null);
          session.abandon();
          cuts.forbid(undone);
        } else if (step[0] == 4) {
          session.checkpoint(CheckpointMode.TRUNCATE);
        }
        session.begin();
        session.change(image, next);
        cuts.allow(next);
        session.commit();
        if (durable) {
          cuts.require(next);
        }
        session.end();
        image = next;
      }
    }
    return cuts;
  }

  private Image assertRecovers(Cut cut, Settings settings, IoHook hook, boolean thenWrite) {
    String when =
        "%s, in mode %s with synchronous=%s"
            .formatted(cut.when(), settings.rollbackMode(), settings.synchronous());
    try (Stack stack = open(cut.disk(), hook)) {
      Session session = stack.connect(settings);
      Image found = assertOneOf(cut.allowed(), session.read(), when);
      if (thenWrite) {
        Image next = session.transact(found, found.next(found.pages() + 1));
        try (Stack later = open(cut.disk().kill(), IoHook.NONE)) {
          assertOneOf(List.of(next), later.connect(settings).read(), "in a commit " + when);
        }
      }
      return found;
    } catch (StorageException e) {
      throw new AssertionError("cannot recover " + when, e);
    }
  }

  private void assertAllRecover(PowerCuts cuts, Settings settings) {
    int count = 0;
    for (Cut cut : cuts.cuts()) {
      assertRecovers(cut, settings, IoHook.NONE, Checks.SOAK || count++ % 8 == 0);
      cut.disk().assertNothingOpen();
    }
  }

  @Test
  protected void aPowerCutAtAnyCallLeavesACommitAsRecentAsPromised() throws Exception {
    for (Settings mode : modes()) {
      for (Synchronous level : List.of(Synchronous.NORMAL, Synchronous.FULL, Synchronous.EXTRA)) {
        // The two upper levels differ only for a journal that is deleted.
        boolean deletes = !isLog() && mode.rollbackMode() == RollbackMode.DELETE;
        if (Checks.SOAK || level != (deletes ? Synchronous.FULL : Synchronous.EXTRA)) {
          Settings settings = mode.withSynchronous(level);
          assertAllRecover(workload(settings, PAGE, 0, SINGLES), settings);
        }
      }
    }
  }

  @Test
  protected void aPowerCutThatDamagesWholeBlocksIsSurvivedToo() throws Exception {
    Settings settings = PLAIN.withSynchronous(Synchronous.EXTRA);
    // A log holds no copy of a page's neighbours, so its pages must be as large as a block.
    assertAllRecover(workload(settings, isLog() ? 4096 : PAGE, 4096, SINGLES), settings);
  }

  @Test
  protected void aPowerCutWhileALogRestartsRevivesNoOldCommit() throws Exception {
    assumeTrue(isLog(), "only a log restarts");
    Image image = initial(PAGE).next(12);
    SimulatedDisk disk = diskWith(image);
    PowerCuts cuts = new PowerCuts(disk, List.of(image), Math.max(SINGLES, 24));
    FaultyVfs faults = new FaultyVfs();
    try (Stack stack = new Stack(journal(), parameters(), faults.wrap(disk.volume()), true, 0)) {
      Session session = stack.connect(PLAIN);
      // A short commit at the start of the old log is the likeliest to outlast a torn overwrite.
      image = session.transact(image, image.next(12, 2));
      image = session.transact(image, image.rewritten(12));
      session.checkpoint(CheckpointMode.RESTART);
      Image next = image.rewritten(12);
      cuts.require(image);
      cuts.allow(next);
      faults.hook(cuts);
      session.transact(image, next);
      faults.hook(IoHook.NONE);
    }
    assertAllRecover(cuts, PLAIN);
  }

  @Test
  protected void aKillAtAnyCallIsSurvivedEvenWithoutSyncs() throws Exception {
    Settings settings = PLAIN.withSynchronous(Synchronous.OFF);
    Image first = initial(PAGE).next(5);
    Image second = first.next(6, 2);
    Image third = second.next(3, 3);
    SimulatedDisk disk = diskWith(first);
    PowerCuts cuts = new PowerCuts(disk, List.of(first, second), 0);
    try (Stack stack = open(disk, cuts)) {
      Session session = stack.connect(settings);
      cuts.require(session.transact(first, second));
      cuts.allow(third);
      cuts.require(session.transact(second, third));
    }
    for (Cut kill : cuts.kills()) {
      assertRecovers(kill, settings, IoHook.NONE, true);
    }
  }

  @Test
  protected void aPowerCutDuringRecoveryIsSurvived() throws Exception {
    Settings settings = PLAIN.withSynchronous(Synchronous.EXTRA);
    for (Cut kill : workload(settings, PAGE, 0, 0).kills()) {
      PowerCuts cuts = new PowerCuts(kill.disk(), kill.allowed(), Checks.SOAK ? SINGLES : 1);
      assertRecovers(kill, settings, cuts, false);
      for (Cut cut : cuts.cuts()) {
        String when = cut.when() + " of the recovery " + kill.when();
        assertRecovers(new Cut(cut.disk(), cut.allowed(), when), settings, IoHook.NONE, false);
      }
    }
  }

  @Test
  protected void aPowerCutDuringABigTransactionIsSurvived() throws Exception {
    Settings settings = PLAIN.withSynchronous(Synchronous.EXTRA);
    // Few pages are old, and they are rewritten on both sides of a spill.
    Image before = initial(65_536).next(4);
    Image draft = before.next(BIG / 65_536, 2);
    Image after = draft.next(4, 2, 3);
    SimulatedDisk disk = diskWith(before);
    List<Cut> cuts = new CopyOnWriteArrayList<>();
    IoHook beforeSyncs =
        call -> {
          // Seed 2 loses the oldest change alone, which may be the journal's creation.
          for (long seed :
              call.operation() == Operation.SYNC ? List.of(2, 7) : List.<Integer>of()) {
            String when = "after a power cut with seed " + seed + " at " + call;
            cuts.add(new Cut(disk.crash(seed), List.of(before, after), when));
          }
          return Verdict.PROCEED;
        };
    try (Stack stack = open(disk, beforeSyncs)) {
      Session session = stack.connect(settings);
      session.begin();
      session.change(before, draft);
      session.change(draft, after);
      session.commit();
      session.end();
      cuts.add(new Cut(disk.crash(0), List.of(after), "after a big commit and a power cut"));
    }
    for (Cut cut : cuts) {
      assertRecovers(cut, settings, IoHook.NONE, false);
    }
  }

  @Test
  protected void deletingTheSuperJournalIsWhatCommits() throws Exception {
    String superJournal = "/data/other.db-mj12345690A";
    for (Settings settings : modes()) {
      Image before = initial(PAGE).next(5);
      Image after = before.next(6, 2);
      SimulatedDisk disk = diskWith(before);
      PowerCuts cuts = new PowerCuts(disk, List.of(before), SINGLES);
      try (Stack stack = open(disk, cuts)) {
        Session session = stack.connect(settings);
        session.begin();
        session.change(before, after);
        Optional<String> member = session.pager().journalPath();
        if (member.isEmpty()) {
          session.abandon();
        }
        assumeTrue(member.isPresent(), "this journal takes no part in a super-journal");
        disk.put(superJournal, (member.orElseThrow() + "\0").getBytes(UTF_8));
        session.pager().prepare(superJournal);
        cuts.require(before);
        disk.volume().delete(superJournal);
        disk.volume().syncDirectory(superJournal);
        cuts.require(after);
        session.pager().commit();
        session.pager().awaitDurable();
        session.end();
      }
      assertAllRecover(cuts, settings);
    }
  }

  @Test
  protected void inspectingAndReadOnlyAccessLeaveACrashedDatabaseAsItIs() throws Exception {
    Set<Operation> harmless =
        EnumSet.of(
            Operation.OPEN, Operation.EXISTS, Operation.READ, Operation.SIZE, Operation.CLOSE);
    IoHook observer =
        call -> {
          assertTrue(harmless.contains(call.operation()), "inspect made the call " + call);
          return Verdict.PROCEED;
        };
    Settings settings = PLAIN.withSynchronous(Synchronous.EXTRA);
    for (Cut kill : workload(settings, PAGE, 0, 0).kills()) {
      SimulatedDisk disk = kill.disk();
      List<String> paths = disk.paths();
      byte[] bytes = disk.bytes(Stack.PATH);
      journal().inspect(new FaultyVfs(observer).wrap(disk.volume()), Stack.PATH);
      assertEquals(paths, disk.paths(), "the files after inspect");
      try (Stack stack = new Stack(journal(), parameters(), disk.volume(), false, 0)) {
        byte[] seen = stack.connect(settings.withReadOnly(true)).read();
        assertOneOf(kill.allowed(), seen, "by a read-only connection " + kill.when());
      } catch (StorageException e) {
        assertEquals(ResultCode.READONLY.value(), e.code().value() & 0xff, e + " " + kill.when());
      }
      assertArrayEquals(bytes, disk.bytes(Stack.PATH), "the file after read-only access");
      disk.assertNothingOpen();
      assertRecovers(kill, settings, IoHook.NONE, false);
    }
  }
}
