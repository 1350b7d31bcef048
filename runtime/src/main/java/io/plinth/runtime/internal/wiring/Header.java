package io.plinth.runtime.internal.wiring;

import io.plinth.api.Journal.Format;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A view of the first 100 bytes of a database. */
public final class Header {
  public static final int SIZE = 100;
  public static final int DEFAULT_PAGE_SIZE = 4096;

  private static final long MAGIC_START = 0x53514c6974652066L; // "SQLite f"
  private static final long MAGIC_END = 0x6f726d6174203300L; // "ormat 3" and a zero
  private static final int PAGE_SIZE = 16;
  private static final int WRITE_VERSION = 18;
  private static final int READ_VERSION = 19;
  private static final int RESERVED = 20;
  private static final int COUNTER = 24;
  private static final int PAGE_COUNT = 28;

  /** The counter's value when the page count was stored; the library's version follows it. */
  private static final int VALID_FOR = 92;

  /** The memory that this views. */
  public final MemorySegment memory;

  private final ByteBuffer fields;

  /** Creates one of zeros. */
  public Header() {
    this(MemorySegment.ofArray(new byte[SIZE]));
  }

  /** Views the start of a page, which is in native memory or in an array of bytes. */
  public Header(MemorySegment page) {
    memory = page.asSlice(0, SIZE);
    fields = memory.asByteBuffer();
  }

  /** Returns the page size, or 0 if this is no database header. */
  public int pageSize() {
    int field = fields.getInt(PAGE_SIZE) >>> 16;
    int size = field == 1 ? 65536 : field;
    boolean valid =
        fields.getLong(0) == MAGIC_START
            && fields.getLong(8) == MAGIC_END
            && size >= 512
            && Integer.bitCount(size) == 1;
    return valid ? size : 0;
  }

  /** The bytes at the end of each page that SQLite leaves alone. */
  public int reservedBytes() {
    return Byte.toUnsignedInt(fields.get(RESERVED));
  }

  public int changeCounter() {
    return fields.getInt(COUNTER);
  }

  public boolean saysWal() {
    return fields.get(READ_VERSION) == 2 && pageSize() != 0;
  }

  /** Tells whether a later SQLite has marked the file as one that only it can read. */
  public boolean tooNewToRead() {
    return Byte.toUnsignedInt(fields.get(READ_VERSION)) > 2;
  }

  public boolean tooNewToWrite() {
    return Byte.toUnsignedInt(fields.get(WRITE_VERSION)) > 2;
  }

  public void setFormat(Format format) {
    byte version = (byte) (format == Format.WAL ? 2 : 1);
    fields.put(WRITE_VERSION, version).put(READ_VERSION, version);
  }

  /** Sets the change counter to the one that follows an earlier header's. */
  public void advanceFrom(Header earlier) {
    boolean countValid = changeCounter() == fields.getInt(VALID_FOR);
    int counter = earlier.changeCounter() + 1;
    fields.putInt(COUNTER, counter).putInt(VALID_FOR, countValid ? counter : ~counter);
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
    ByteBuffer page = ByteBuffer.allocate(pageSize).putLong(0, MAGIC_START).putLong(8, MAGIC_END);
    page.putInt(PAGE_SIZE, (pageSize == 65536 ? 1 : pageSize) << 16 | 0x0101);
    page.putInt(RESERVED, reserved << 24 | 0x402020); // With the three fixed payload fractions.
    page.putInt(PAGE_COUNT, 1);
    page.put(SIZE, (byte) 0x0d); // An empty table leaf, whose content starts at its end.
    page.putInt(SIZE + 3, (pageSize - reserved) & 0xffff);
    return MemorySegment.ofArray(page.array());
  }
}
