package io.plinth.runtime.internal.wiring;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.Journal.Format;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;

/** The first 100 bytes of a database. */
public final class Header {
  public static final int SIZE = 100;
  public static final int DEFAULT_PAGE_SIZE = 4096;

  private static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  private static final MemorySegment MAGIC =
      MemorySegment.ofArray("SQLite format 3\0".getBytes(US_ASCII));
  private static final ValueLayout.OfLong LONG = ValueLayout.JAVA_LONG_UNALIGNED;
  private static final long MAGIC_START = MAGIC.get(LONG, 0);
  private static final long MAGIC_END = MAGIC.get(LONG, 8);
  private static final int PAGE_SIZE = 16;
  private static final int WRITE_VERSION = 18;
  private static final int READ_VERSION = 19;
  private static final int RESERVED = 20;
  private static final int COUNTER = 24;
  private static final int PAGE_COUNT = 28;

  /** The counter's value when the page count was stored; the library's version follows it. */
  private static final int VALID_FOR = 92;

  private Header() {}

  /** Returns the page size, or 0 if this is no database header. */
  public static int pageSize(MemorySegment header) {
    int field = header.get(INT, PAGE_SIZE) >>> 16;
    int size = field == 1 ? 65536 : field;
    boolean valid =
        header.get(LONG, 0) == MAGIC_START
            && header.get(LONG, 8) == MAGIC_END
            && size >= 512
            && Integer.bitCount(size) == 1;
    return valid ? size : 0;
  }

  /** The bytes at the end of each page that SQLite leaves alone. */
  public static int reservedBytes(MemorySegment header) {
    return Byte.toUnsignedInt(header.get(JAVA_BYTE, RESERVED));
  }

  public static int changeCounter(MemorySegment header) {
    return header.get(INT, COUNTER);
  }

  public static boolean saysWal(MemorySegment header) {
    return header.get(JAVA_BYTE, READ_VERSION) == 2 && pageSize(header) != 0;
  }

  /** Tells whether a later SQLite has marked the file as one that only it can read. */
  public static boolean tooNewToRead(MemorySegment header) {
    return Byte.toUnsignedInt(header.get(JAVA_BYTE, READ_VERSION)) > 2;
  }

  public static boolean tooNewToWrite(MemorySegment header) {
    return Byte.toUnsignedInt(header.get(JAVA_BYTE, WRITE_VERSION)) > 2;
  }

  public static void setFormat(MemorySegment header, Format format) {
    byte version = (byte) (format == Format.WAL ? 2 : 1);
    header.set(JAVA_BYTE, WRITE_VERSION, version);
    header.set(JAVA_BYTE, READ_VERSION, version);
  }

  /** Gives a header the change counter that follows an earlier one's. */
  public static void advance(MemorySegment header, MemorySegment earlier) {
    boolean countValid = header.get(INT, COUNTER) == header.get(INT, VALID_FOR);
    int counter = earlier.get(INT, COUNTER) + 1;
    header.set(INT, COUNTER, counter);
    header.set(INT, VALID_FOR, countValid ? counter : ~counter);
  }

  /**
   * Compares two first pages, leaving out the counters that every commit moves.
   *
   * @param words one page after the other. It is overwritten.
   */
  public static boolean sameContent(long[] words) {
    int half = words.length / 2;
    long firstFour = ByteOrder.nativeOrder() == ByteOrder.BIG_ENDIAN ? -1L << 32 : -1L >>> 32;
    for (int page = 0; page < words.length; page += half) {
      words[page + COUNTER / 8] &= ~firstFour;
      words[page + VALID_FOR / 8] &= firstFour;
      words[page + VALID_FOR / 8 + 1] &= ~firstFour;
    }
    long difference = 0;
    for (int i = 0; i < half; i++) {
      difference |= words[i] ^ words[half + i];
    }
    return difference == 0;
  }

  /** Returns the first page of a database with no tables. */
  public static MemorySegment emptyDatabase(int pageSize, int reserved) {
    MemorySegment page = MemorySegment.ofArray(new byte[pageSize]).copyFrom(MAGIC);
    page.set(INT, PAGE_SIZE, (pageSize == 65536 ? 1 : pageSize) << 16 | 0x0101);
    page.set(INT, RESERVED, reserved << 24 | 0x402020); // With the three fixed payload fractions.
    page.set(INT, PAGE_COUNT, 1);
    page.set(JAVA_BYTE, SIZE, (byte) 0x0d); // An empty table leaf, whose content starts at its end.
    page.set(INT, SIZE + 3, (pageSize - reserved) & 0xffff);
    return page;
  }
}
