package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.fail;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/**
 * The tests that every {@link io.plinth.api.Journal} must pass: transactions, isolation within a
 * store and between two, power cuts and kills at every call, and a failure of every call. They play
 * the runtime's part, on a {@link SimulatedDisk}. A journal may keep at most 8 MB of a transaction
 * in memory.
 *
 * <p>With the system property {@code plinth.soak=true} they try many more crash images.
 */
public abstract class JournalContract extends CrashRules {
  /** For subclasses. */
  protected JournalContract() {}

  @Test
  protected void oneFailedCallLosesNothing() throws Exception {
    for (Settings settings : modes()) {
      failEachCall(settings, nth -> FaultPlan.once(nth).partialWrites());
    }
  }

  @Test
  protected void aChangeThatFailsYetTakesEffectLosesNothing() throws Exception {
    Operation[] changes = {Operation.WRITE, Operation.TRUNCATE, Operation.SYNC, Operation.DELETE};
    for (Settings settings : modes()) {
      failEachCall(settings, nth -> FaultPlan.once(nth).only(changes).afterTakingEffect());
    }
  }

  @Test
  protected void callsThatKeepFailingLoseNothing() throws Exception {
    failEachCall(PLAIN, FaultPlan::from);
  }

  @Test
  protected void aFullDiskLosesNothing() throws Exception {
    failEachCall(PLAIN, nth -> FaultPlan.from(nth).diskFull().partialWrites());
  }

  @Test
  protected void anErrorThrownByTheVfsLosesNothing() throws Exception {
    failEachCall(PLAIN, nth -> FaultPlan.once(nth).throwing(InjectedError::new));
  }

  private void failEachCall(Settings mode, LongFunction<FaultPlan> plans) throws Exception {
    Settings settings = mode.withSynchronous(Synchronous.EXTRA).withAutoCheckpoint(6);
    for (long nth = 1; ; nth++) {
      FaultPlan plan = plans.apply(nth);
      try {
        survive(settings, plan);
      } catch (StorageException | RuntimeException | AssertionError e) {
        throw new AssertionError(plan + ", in mode " + mode.rollbackMode() + ": " + e, e);
      }
      if (!plan.fired()) {
        return;
      }
    }
  }

  private void survive(Settings settings, FaultPlan plan) throws StorageException {
    Image first = initial(PAGE).next(5);
    SimulatedDisk disk = new SimulatedDisk();
    disk.put(Stack.PATH, first.bytes());
    FaultyVfs faults = new FaultyVfs();
    Image last;
    try (Stack stack = new Stack(journal(), parameters(), faults.wrap(disk.volume()), true, 0)) {
      Session session = stack.connect(settings);
      faults.hook(plan);
      List<Image> allowed = runUntilFailure(session, first, plan);
      faults.hook(IoHook.NONE);
      assertSurvivesCuts(disk, allowed, settings, "after the failure");
      Image found = assertOneOf(allowed, session.read(), "once calls work again");
      Image next = found.next(found.pages(), 3);
      try {
        session.transact(found, next);
      } catch (StorageException late) {
        // Work that no caller waited for, such as a checkpoint, may report its failure now.
        assertInjected(late, plan);
        session.abandon();
        session.transact(found, next);
      }
      assertSurvivesCuts(disk, List.of(next), settings, "after the next commit");
      // Another process gets through only if no lock has leaked.
      try (Stack other = open(disk, IoHook.NONE)) {
        last = other.connect(settings).transact(next, next.next(next.pages(), 2));
      }
      session.assertSees(last, "after another process's commit");
    }
    disk.assertNothingOpen();
    assertSurvivesCuts(disk, List.of(last), settings, "after closing");
  }

  /** Returns the states that the database may be in afterwards. */
  private static List<Image> runUntilFailure(Session session, Image first, FaultPlan plan) {
    List<Image> allowed = List.of(first);
    try {
      Image image = first;
      for (int pages : new int[] {6, 3, 4}) {
        Image next = image.next(pages, 2, 3);
        session.begin();
        session.change(image, next);
        session.pager().prepare(null);
        try {
          session.pager().commit();
        } catch (StorageException e) {
          allowed = e.outcomeUnknown() ? List.of(image, next) : allowed;
          throw e;
        } catch (InjectedError e) {
          // It has no way to say what became of the commit.
          allowed = List.of(image, next);
          throw e;
        }
        allowed = List.of(image, next);
        session.pager().awaitDurable();
        allowed = List.of(next);
        session.end();
        image = next;
      }
      session.checkpoint(CheckpointMode.TRUNCATE);
    } catch (StorageException | InjectedError failure) {
      assertInjected(failure, plan);
      try {
        session.abandon();
      } catch (StorageException | InjectedError another) {
        // A rollback may fail too. Whoever reads next must then finish it.
        failure.addSuppressed(another);
      }
    }
    return allowed;
  }

  /** A failure must lead back to its cause, and keep the cause's code. */
  private static void assertInjected(Throwable failure, FaultPlan plan) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof InjectedError) {
        return;
      }
      if (cause instanceof StorageException injected
          && injected.getCause() == null
          && injected.getMessage().startsWith(IoCall.INJECTED)
          && failure instanceof StorageException reported
          && reported.code() == injected.code()) {
        return;
      }
    }
    fail("the error hides the cause, or the code, of " + plan + ": " + failure, failure);
  }

  private void assertSurvivesCuts(
      SimulatedDisk disk, List<Image> allowed, Settings settings, String when)
      throws StorageException {
    int changes = disk.unsyncedChanges();
    // All lost, all kept, and all but the last, which may be the one that took a commit back.
    IntStream few = IntStream.of(0, 1, changes * 8 - 6).limit(changes + 1L);
    for (int seed : (Checks.SOAK ? IntStream.range(0, 32) : few).toArray()) {
      try (Stack stack = open(disk.crash(seed), IoHook.NONE)) {
        byte[] found = stack.connect(settings).read();
        assertOneOf(allowed, found, when + " and a power cut with seed " + seed);
      }
    }
  }

  private static final class InjectedError extends Error {
    InjectedError(IoCall call) {
      super(IoCall.INJECTED + call);
    }
  }
}
