package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;
import static io.plinth.asyncio.internal.Rig.JOURNAL;
import static io.plinth.asyncio.internal.Rig.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Timeout.ThreadMode.SEPARATE_THREAD;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Journals that another module might write, and that must not be merged. */
@Timeout(value = 60, threadMode = SEPARATE_THREAD)
class TransactionReaderTest {
  private static final int PAGE = 512;

  enum Oddity {
    NONE,
    PAGE_WITHOUT_A_RECORD,
    BAD_CHECKSUM,
    BYTES_AFTER_THE_RECORDS,
    NEW_PAGE_SIZE,
    PART_OF_A_PAGE,
    SHRINKS,
    SMALLER_ORIGINAL_SIZE,
    JOURNAL_NOT_SYNCED,
    ANOTHER_FILE_IN_BETWEEN
  }

  @ParameterizedTest
  @EnumSource
  void onlyOrdinaryTransactionsAreMerged(Oddity oddity) throws Exception {
    try (Rig rig = new Rig()) {
      rig.file.truncate(3 * PAGE);
      transaction(rig, Oddity.NONE, false);
      transaction(rig, oddity, false);
      rig.volume.flush();
      assertThat(rig.changes())
          .filteredOn(("SYNC " + DB)::equals)
          .hasSize(oddity == Oddity.NONE ? 1 : 2);
    }
  }

  @Test
  void theCommitPointOfAHalfWrittenTransactionIsNotTakenForTheStartOfTheNext() throws Exception {
    try (Rig rig = new Rig()) {
      rig.file.truncate(3 * PAGE);
      try (VfsFile journal = rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB)) {
        journal.write(0, bytes("a hot journal".repeat(10)));
        rig.volume.flush();
        rig.calls.clear();
        journal.write(0, MemorySegment.ofArray(new byte[28]));
        journal.sync();
      }
      transaction(rig, Oddity.NONE, true);
      transaction(rig, Oddity.NONE, true);
      rig.volume.flush();
      assertThat(rig.changes())
          .startsWith("WRITE " + JOURNAL + " 0+28", "SYNC " + JOURNAL)
          .containsOnlyOnce("SYNC " + DB);
    }
  }

  private static void transaction(Rig rig, Oddity oddity, boolean persist) throws Exception {
    ByteBuffer image =
        ByteBuffer.allocate(2 * PAGE + (oddity == Oddity.BYTES_AFTER_THE_RECORDS ? 40 : 8));
    image.putLong(0xd9d505f920a163d7L).putInt(1).putInt(7);
    image.putInt(oddity == Oddity.SMALLER_ORIGINAL_SIZE ? 2 : 3).putInt(PAGE).putInt(PAGE);
    image.putInt(PAGE, 1).putInt(2 * PAGE + 4, oddity == Oddity.BAD_CHECKSUM ? 8 : 7);
    ByteBuffer page = ByteBuffer.allocate(oddity == Oddity.PART_OF_A_PAGE ? 100 : PAGE);
    page.putShort(16, (short) (oddity == Oddity.NEW_PAGE_SIZE ? 1024 : PAGE));

    try (VfsFile journal = rig.volume.open(JOURNAL, FileKind.JOURNAL, OpenMode.CREATE, DB)) {
      journal.write(0, MemorySegment.ofArray(image.array()));
      if (oddity != Oddity.JOURNAL_NOT_SYNCED) {
        journal.sync();
      }
      long position = oddity == Oddity.PAGE_WITHOUT_A_RECORD ? PAGE : 0;
      rig.file.write(position, MemorySegment.ofArray(page.array()));
      if (oddity == Oddity.SHRINKS) {
        rig.file.truncate(PAGE);
      }
      rig.file.sync();
      if (oddity == Oddity.ANOTHER_FILE_IN_BETWEEN) {
        rig.volume.delete(DB + "-mj01");
      }
      if (persist) {
        journal.write(0, MemorySegment.ofArray(new byte[28]));
        journal.sync();
        return;
      }
    }
    rig.volume.delete(JOURNAL);
  }
}
