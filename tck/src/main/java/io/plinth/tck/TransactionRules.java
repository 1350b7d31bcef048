package io.plinth.tck;

import static io.plinth.tck.Checks.dirty;
import static io.plinth.tck.Checks.pattern;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** The part of {@link JournalContract} about one connection. */
abstract class TransactionRules extends JournalFixture {
  /** More than a journal may keep in memory. */
  static final int BIG = 9 << 20;

  @Test
  protected void namesAreInLowerCase() {
    Checks.assertNamed(journal());
  }

  @Test
  protected void commitsGrowChangeAndShrinkTheImageAtAnyPageSize() throws Exception {
    for (Settings settings : modes()) {
      for (int pageSize : new int[] {512, 4096, 65_536}) {
        Image image = initial(pageSize);
        SimulatedDisk disk = diskWith(image);
        Stack stack = process(disk);
        Session session = connect(stack, settings);
        session.assertSees(image, "of a new database");
        for (int[] step : new int[][] {{5, 1}, {5, 3}, {2, 2}, {7, 1}}) {
          Image next = image.next(step[0], step[1]);
          session.begin();
          session.change(image, next);
          session.assertSees(next, "before the commit");
          session.commit();
          assertEquals(LockLevel.SHARED, session.level(), "the lock after a commit");
          session.assertSees(next, "after the commit");
          session.end();
          connect(stack).assertSees(next, "of a new connection");
          image = next;
        }
        stack.close();
        assertArrayEquals(image.bytes(), disk.bytes(Stack.PATH), "the file after the last close");
      }
    }
  }

  @Test
  protected void rollbackUndoesWritesAndTruncationEvenAfterPrepare() throws Exception {
    List<Settings> modes = new ArrayList<>(modes());
    modes.add(PLAIN.withRollbackMode(RollbackMode.MEMORY));
    modes.add(PLAIN.withSynchronous(Synchronous.OFF));
    for (Settings settings : modes) {
      Image image = initial(PAGE).next(6);
      SimulatedDisk disk = diskWith(image);
      Session session = connect(process(disk), settings);
      session.beginRead();
      session.pager().rollback();
      for (int round = 0; round < 4; round++) {
        session.beginWrite(false);
        session.pager().lockForCommit();
        session.change(image, image.rewritten(round % 2 == 0 ? 9 : 3));
        if (round >= 2) {
          session.pager().prepare(null);
        }
        session.pager().rollback();
        assertEquals(LockLevel.SHARED, session.level(), "the lock after a rollback");
        session.assertSees(image, "after a rollback");
        connect(process(disk.kill())).assertSees(image, "after a rollback and a kill");
      }
      session.end();
      Image next = session.transact(image, image.next(6, 2));
      connect(process(disk)).assertSees(next, "after a commit that follows a rollback");
    }
  }

  @Test
  protected void oneReadTransactionMayHoldSeveralCommitsAndEmptyOnes() throws Exception {
    Image image = initial(PAGE).next(3);
    Stack stack = process(diskWith(image));
    Session session = connect(stack);
    session.beginRead();
    for (int round = 0; round < 5; round++) {
      Image next = round % 2 == 0 ? image : image.next(3 + round, 2);
      assertFalse(session.beginWrite(false), "the snapshot moved");
      session.pager().lockForCommit();
      session.change(image, next);
      session.commit();
      session.assertSees(next, "after commit " + round);
      image = next;
    }
    session.end();
    connect(stack).assertSees(image, "of a new connection");
  }

  @Test
  protected void anyRangeCanBeReadAndPastTheEndIsZeros() throws Exception {
    Image first = initial(PAGE).next(8);
    Session session = connect(process(diskWith(first)));
    Image second = session.transact(first, first.next(8, 2, 7));
    Image third = second.next(5, 3);
    session.begin();
    session.change(second, third);
    for (int round = 0; round < 2; round++) {
      byte[] padded = Arrays.copyOf(third.bytes(), 20 * PAGE);
      for (int[] range : new int[][] {{24, 16}, {1000, 2500}, {5000, 3000}, {9000, 10}}) {
        try (Arena arena = Arena.ofConfined()) {
          MemorySegment into = arena.allocate(range[1] + 1L).asSlice(1).fill((byte) 0x55);
          session.pager().read(range[0], into);
          assertArrayEquals(
              Arrays.copyOfRange(padded, range[0], range[0] + range[1]),
              into.toArray(JAVA_BYTE),
              range[1] + " bytes at " + range[0]);
        }
      }
      if (round == 0) {
        session.commit();
      }
    }
  }

  @Test
  protected void aBigTransactionSpillsRewritesRollsBackAndCommits() throws Exception {
    int pages = BIG / 16_384;
    Image before = initial(16_384).next(pages / 2);
    Image draft = before.rewritten(pages);
    Image after = draft.next(pages - 5, 2, 3, pages / 2, pages - 6);
    SimulatedDisk disk = diskWith(before);
    AtomicLong written = new AtomicLong();
    IoHook meter =
        call -> {
          written.addAndGet(call.operation() == Operation.WRITE ? call.length() : 0);
          return Verdict.PROCEED;
        };
    Session session = connect(process(new FaultyVfs(meter).wrap(disk.volume()), true));
    session.begin();
    session.change(before, draft);
    assertTrue(written.get() >= 1 << 20, "more than 8 MB of pages were kept in memory");
    session.change(draft, after);
    session.assertSees(after, "after rewriting spilled pages");
    try (Stack recovered = open(disk.kill(), IoHook.NONE)) {
      recovered.connect(PLAIN).assertSees(before, "after a spill and a kill");
    }
    session.abandon();
    session.assertSees(before, "after rolling back a spill");
    session.begin();
    session.change(before, draft);
    session.change(draft, after);
    session.commit();
    session.end();
    try (Stack recovered = open(disk.kill(), IoHook.NONE)) {
      assertOneOf(List.of(after), recovered.connect(PLAIN).read(), "after a big commit and a kill");
    }
  }

  @Test
  protected void pagesBeyondFourGibibytesWorkAndTheLockPageIsLeftAlone() throws Exception {
    long lockPage = 1L << 30;
    List<Long> positions = List.of(lockPage - PAGE, lockPage + PAGE, (1L << 32) + PAGE);
    long size = positions.getLast() + PAGE;
    Image image = initial(PAGE).next(2);
    SimulatedDisk disk = diskWith(image);
    // The file starts out large, since a log may refuse to grow it by more than the log holds.
    try (VfsFile file = disk.volume().open(Stack.PATH, FileKind.DATABASE, OpenMode.WRITE, null)) {
      file.write(0, image.firstPageClaiming((int) (size / PAGE) - 1));
      file.truncate(size - PAGE);
    }
    IoHook guard =
        call -> {
          assertFalse(
              call.operation() == Operation.WRITE
                  && call.kind() == FileKind.DATABASE
                  && call.offset() < lockPage + PAGE
                  && call.offset() + call.length() > lockPage,
              "the lock page was written");
          return Verdict.PROCEED;
        };
    try (Stack stack = open(disk, guard)) {
      Session session = stack.connect(PLAIN);
      session.begin();
      session.pager().write(0, image.next(2, 1).firstPageClaiming((int) (size / PAGE)));
      for (long position : positions) {
        session.pager().write(position, MemorySegment.ofArray(pattern(position, PAGE)));
      }
      session.commit();
      session.end();
    }
    Session session = connect(process(disk));
    session.beginRead();
    assertEquals(size, session.pager().size());
    for (long position : positions) {
      byte[] page = dirty(PAGE);
      session.pager().read(position, MemorySegment.ofArray(page));
      assertArrayEquals(pattern(position, PAGE), page, "the page at " + position);
    }
  }

  @Test
  protected void theRollbackFormatCanChangeItsPageSize() throws Exception {
    assumeTrue(!isLog(), "a log has one page size");
    Image image = initial(PAGE).next(8);
    Session session = connect(process(diskWith(image)));
    for (int pageSize : new int[] {4096, 512}) {
      image = session.transact(image, image.repaged(pageSize, 8));
      session.begin();
      session.change(image, image.rewritten(9));
      session.pager().prepare(null);
      session.abandon();
      session.assertSees(image, "with pages of " + pageSize);
    }
  }

  @Test
  protected void aFullCheckpointPutsEveryCommitInTheFile() throws Exception {
    Image image = initial(PAGE);
    SimulatedDisk disk = diskWith(image);
    Session session = connect(process(disk));
    for (CheckpointMode mode : CheckpointMode.values()) {
      image = session.transact(image, image.rewritten(image.pages() == 8 ? 5 : 8));
      Checkpointed result = session.checkpoint(mode);
      assertFalse(result.busy(), mode + " was busy with nobody in the way");
      if (mode.compareTo(CheckpointMode.FULL) >= 0) {
        assertEquals(result.logFrames(), result.copiedFrames(), "frames copied by " + mode);
        assertArrayEquals(image.bytes(), disk.bytes(Stack.PATH), "the file after " + mode);
      }
      session.assertSees(image, "after " + mode);
    }
    if (disk.paths().contains(Stack.PATH + "-wal")) {
      assertEquals(0, disk.bytes(Stack.PATH + "-wal").length, "the log after TRUNCATE");
    }
  }

  @Test
  protected void anInterruptAbortsNothingAndAStoreClosesTwice() throws Throwable {
    Image image = initial(PAGE);
    SimulatedDisk disk = diskWith(image);
    Stack stack = process(disk);
    Checks.interrupted(
        () -> {
          Session session = connect(stack);
          session.assertSees(session.transact(image, image.next(4)), "while interrupted");
          assertFalse(session.checkpoint(CheckpointMode.TRUNCATE).busy());
          stack.store().close();
          stack.close();
        });
    connect(process(disk)).assertSees(image.next(4), "after closing twice");
  }
}
