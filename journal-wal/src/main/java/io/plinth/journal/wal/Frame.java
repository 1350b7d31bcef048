package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;

/** The layout of the log: a 32-byte header, then frames of a 24-byte header and a page. */
final class Frame {
  static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  static final ValueLayout.OfLong LONG = JAVA_LONG_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  static final boolean NATIVE_BIG_ENDIAN = ByteOrder.nativeOrder() == ByteOrder.BIG_ENDIAN;

  /** The page at this position in the database is for locks, and is never logged. */
  static final long LOCK_BYTES = 1L << 30;

  // The fields of a frame's header.
  static final int PAGE = 0;
  static final int COMMIT_PAGES = 4;
  static final int SALTS = 8;
  static final int CHECKSUM = 16;
  static final int HEADER = 24;

  private Frame() {}

  /** Where a frame starts. Frames count from 1. */
  static long offset(long frame, int pageSize) {
    return LogHeader.SIZE + (frame - 1) * (HEADER + pageSize);
  }

  static boolean validPageSize(int size) {
    return size >= 512 && size <= 65536 && Integer.bitCount(size) == 1;
  }

  static long pack(int high, int low) {
    return (long) high << 32 | Integer.toUnsignedLong(low);
  }
}
