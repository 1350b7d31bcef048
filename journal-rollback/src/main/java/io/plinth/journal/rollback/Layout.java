package io.plinth.journal.rollback;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The journal file's format. A journal is a run of segments, each a header padded to a sector and
 * then records of page number, original page and checksum. The name of a super-journal may end it.
 */
final class Layout {
  static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  static final ValueLayout.OfLong LONG = JAVA_LONG_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  static final long MAGIC = 0xd9d505f920a163d7L;
  static final long LOCK_BYTES = 1L << 30;

  // The fields of a segment's header, after the magic.
  static final int COUNT = 8;
  static final int NONCE = 12;
  static final int ORIGINAL_PAGES = 16;
  static final int SECTOR_SIZE = 20;
  static final int PAGE_SIZE = 24;
  static final int HEADER_SIZE = 28;

  /** The count that means "as many records as the file has". */
  static final long TO_THE_END = 0xffffffffL;

  private Layout() {}

  static String journalOf(String database) {
    return database + "-journal";
  }

  static long unsigned(MemorySegment bytes, long offset) {
    return Integer.toUnsignedLong(bytes.get(INT, offset));
  }

  /** The page size that the start of a database gives. */
  static int databasePageSize(MemorySegment header) {
    int field = header.asByteBuffer().getInt(16) >>> 16;
    return field == 1 ? 65536 : field;
  }

  static long lockPage(int pageSize) {
    return LOCK_BYTES / pageSize + 1;
  }

  static long alignUp(long offset, int unit) {
    return Math.ceilDiv(offset, unit) * unit;
  }

  static boolean powerOfTwo(int value, int least) {
    return value >= least && value <= 65536 && Integer.bitCount(value) == 1;
  }

  /** The checksum of the page that starts at an offset. */
  static int checksum(int nonce, MemorySegment bytes, long offset, int pageSize) {
    ByteBuffer page = bytes.asSlice(offset, pageSize).asByteBuffer();
    int sum = nonce;
    for (int i = pageSize - 200; i > 0; i -= 200) {
      sum += Byte.toUnsignedInt(page.get(i));
    }
    return sum;
  }
}
