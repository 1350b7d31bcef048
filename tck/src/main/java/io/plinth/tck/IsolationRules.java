package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.CheckpointMode;
import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The part of {@link JournalContract} about several connections. */
abstract class IsolationRules extends TransactionRules {
  /** A test of connections to two stacks, which may be the same one. */
  private interface Scene {
    void run(Image image, Stack here, Stack there) throws Exception;
  }

  private void inOneProcessAndInTwo(Scene scene) throws Exception {
    for (boolean converts : new boolean[] {true, false}) {
      for (boolean two : new boolean[] {false, true}) {
        Image first = initial(PAGE).next(4);
        SimulatedDisk disk = diskWith(first).convertsLocks(converts);
        Stack here = process(disk);
        Image image = connect(here).transact(first, first.next(4, 2));
        try {
          scene.run(image, here, two ? process(disk) : here);
        } catch (AssertionError e) {
          throw new AssertionError((two ? "in two stores: " : "in one store: ") + e, e);
        }
      }
    }
  }

  @Test
  protected void oneProcessNeedsNeitherRangeLocksNorSharedMemory() throws Exception {
    for (Sharing sharing : List.of(Sharing.ONE_PROCESS, Sharing.UNGUARDED)) {
      Image image = initial(PAGE);
      SimulatedDisk disk = diskWith(image);
      for (int round = 0; round < 3; round++) {
        Stack stack = process(new BareVolume(disk.volume(), sharing), true);
        Session reader = connect(stack);
        reader.assertSees(image, "after a kill, when " + sharing);
        Session writer = connect(stack, PLAIN.withAutoCheckpoint(8));
        for (int pages : new int[] {6, 3, 5}) {
          image = writer.transact(image, image.rewritten(pages));
          assertTrue(reader.beginRead(), "a commit went unnoticed, when " + sharing);
          reader.assertSees(image, "when " + sharing);
          reader.end();
        }
        disk = disk.kill();
      }
      connect(process(disk)).assertSees(image, "with ordinary locks, after " + sharing);
    }
  }

  /** Returns false if the call was refused as busy. */
  private static boolean proceeds(FaultyVfs.Action call) throws StorageException {
    try {
      call.run();
      return true;
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        return false;
      }
      throw e;
    }
  }

  @Test
  protected void aPagerNoticesEveryCommitOfAnother() throws Exception {
    inOneProcessAndInTwo(
        (image, here, there) -> {
          Session writer = connect(here);
          Session reader = connect(there);
          assertTrue(reader.beginRead(), "a first read found nothing new");
          reader.end();
          // Commits of one size, around a restart, leave a log just as long as it was.
          for (int round = 0; round < 6; round++) {
            image = writer.transact(image, image.next(4, 3));
            if (round == 3) {
              writer.checkpoint(CheckpointMode.TRUNCATE);
            }
            assertTrue(reader.beginRead(), "commit " + round + " went unnoticed");
            reader.assertSees(image, "after another's commit " + round);
            reader.end();
            if (round < 3) {
              writer.checkpoint(CheckpointMode.RESTART);
            }
          }
        });
  }

  @Test
  protected void thereIsOneWriterAtATime() throws Exception {
    inOneProcessAndInTwo(
        (image, here, there) -> {
          Session first = connect(here);
          Session second = connect(there);
          first.beginRead();
          second.beginRead();
          first.beginWrite(false);
          assertBusy(() -> second.beginWrite(false));
          second.assertSees(image, "after being refused");
          first.abandon();
          second.beginWrite(false);
          second.pager().lockForCommit();
          second.change(image, image.next(5));
          second.commit();
          first.beginRead();
          first.beginWrite(false);
          first.assertSees(image.next(5), "of the next writer");
        });
  }

  @Test
  protected void nobodySeesOrUndoesAnUncommittedWrite() throws Exception {
    inOneProcessAndInTwo(
        (image, here, there) -> {
          Session writer = connect(here);
          Session reader = connect(there);
          Image next = image.rewritten(6);
          writer.begin();
          writer.change(image, next);
          writer.pager().prepare(null);
          boolean admitted = proceeds(() -> reader.assertSees(image, "beside a prepared write"));
          assertTrue(admitted || !isLog(), "a log's writer kept a reader out");
          writer.pager().commit();
          writer.pager().awaitDurable();
          reader.assertSees(next, "after the commit");
        });
  }

  @Test
  protected void aReaderKeepsItsSnapshotOrTheWriterWaits() throws Exception {
    inOneProcessAndInTwo(
        (image, here, there) -> {
          Session writer = connect(here, PLAIN.withAutoCheckpoint(1));
          Session reader = connect(there);
          Image next = image.rewritten(3);
          reader.beginRead();
          writer.beginRead();
          writer.beginWrite(false);
          if (!proceeds(writer.pager()::lockForCommit)) {
            assertFalse(isLog(), "a log's reader kept a writer out");
            reader.assertSees(image, "while a writer waits");
            reader.end();
            writer.pager().lockForCommit();
            writer.change(image, next);
            writer.commit();
          } else {
            writer.change(image, next);
            writer.commit();
            writer.end();
            for (int round = 0; round < 3; round++) {
              writer.checkpoint(CheckpointMode.PASSIVE);
              next = writer.transact(next, next.rewritten(5));
              reader.assertSees(image, "of an old reader");
            }
            reader.end();
          }
          reader.assertSees(next, "of a new reader");
        });
  }

  @Test
  protected void aStaleSnapshotWritesOnlyIfItMayAdvance() throws Exception {
    assumeTrue(isLog(), "without a log, a snapshot never goes stale");
    inOneProcessAndInTwo(
        (image, here, there) -> {
          Session stale = connect(there);
          Session movable = connect(there);
          stale.beginRead();
          stale.assertSees(image, "at first");
          movable.beginRead();
          Image next = connect(here).transact(image, image.next(5, 2));
          Checks.assertFails(ResultCode.BUSY_SNAPSHOT, () -> stale.beginWrite(false));
          stale.assertSees(image, "after BUSY_SNAPSHOT");
          assertTrue(movable.beginWrite(true), "the snapshot moved without saying so");
          movable.assertSees(next, "after advancing");
        });
  }

  @Test
  protected void aLogIsNeitherConvertedNorRemovedUnderAnotherProcess() throws Exception {
    assumeTrue(isLog(), "only a log outlives its transactions");
    Image first = initial(PAGE);
    SimulatedDisk disk = diskWith(first);
    Stack leaver = process(disk);
    Image second = connect(leaver).transact(first, first.next(4));
    Stack stayer = process(disk);
    Session session = connect(stayer);
    session.assertSees(second, "of a second process");
    leaver.close();
    DatabaseLock converter = process(disk).lock();
    assertTrue(converter.lock(LockLevel.SHARED));
    assertFalse(converter.lock(LockLevel.EXCLUSIVE), "an idle store does not hold SHARED");
    converter.close();
    Image third = session.transact(second, second.next(5, 2));
    connect(process(disk.crash(0))).assertSees(third, "after another process closed");
    stayer.close();
    assertEquals(List.of(Stack.PATH), disk.paths(), "the files after the last close");
  }

  @Test
  protected void racingConnectionsLoseNoCommitAndSeeOnlyWholeOnes() throws Exception {
    int commits = Checks.SOAK ? 20_000 : 200;
    List<Image> history = new CopyOnWriteArrayList<>(List.of(initial(PAGE).next(4)));
    SimulatedDisk disk = diskWith(history.getFirst());
    List<Stack> stacks = List.of(process(disk), process(disk));
    AtomicBoolean failed = new AtomicBoolean();
    Checks.race(
        4,
        thread -> {
          // Plinth's log checkpoints in the background above 100 frames, and at once otherwise.
          Settings settings = PLAIN.withAutoCheckpoint(thread % 2 == 0 ? 110 : 100);
          Session session = connect(stacks.get(thread % 2), settings);
          try {
            while (history.size() <= commits && !failed.get()) {
              if (!proceeds(() -> takeTurn(session, history))) {
                session.abandon();
                LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(300_000));
              }
            }
            return true;
          } catch (StorageException | RuntimeException | Error e) {
            failed.set(true);
            throw e;
          }
        });
    connect(process(disk)).assertSees(history.getLast(), "after the race");
  }

  private static void takeTurn(Session session, List<Image> history) throws StorageException {
    // Each of the other three threads may have a commit that is not visible yet.
    int oldest = Math.max(0, history.size() - 4);
    byte[] seen = session.read();
    List<Image> recent = IntStream.range(oldest, history.size()).mapToObj(history::get).toList();
    assertOneOf(recent, seen, "during the race");
    session.begin();
    Image last = history.getLast();
    session.assertSees(last, "of the one writer");
    Image next = last.next(3 + history.size() % 3, 2, 3);
    history.add(next);
    session.change(last, next);
    session.commit();
    session.end();
  }
}
