package io.plinth.jdbc.file;

import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/** The database header as the engine is shown it: never in WAL mode, and with a made-up counter. */
final class ShownHeader {
  static final int SIZE = 100;
  private static final int PAGE_SIZE = 16;
  private static final int WRITE_VERSION = 18;
  private static final int READ_VERSION = 19;
  private static final int RESERVED = 20;
  private static final int DEFAULT_PAGE_SIZE = 4096;
  private static final int COUNTER = 24;
  private static final int PAGE_COUNT = 28;
  private static final int SCHEMA_COOKIE = 40;
  private static final int VALID_FOR = 92;
  private static final int SCHEMA_ROWS = 103;
  private static final byte TABLE_LEAF = 0x0d;

  private int counter;
  private long version;

  /** Whether the engine must drop its cache at the next transaction. */
  private boolean stale;

  private boolean tableless = true;
  private int schemaCookie;

  /** The size by the first page that was last read, or 0 if that does not tell. */
  private long declaredSize;

  /** The start of the first page, if the transaction has written that. */
  private final ByteBuffer written = ByteBuffer.allocate(SCHEMA_ROWS + 2);

  private boolean isWritten;

  /** Called as a transaction begins, with the session's version. */
  void follow(long sessionVersion) {
    if (stale || version != sessionVersion) {
      counter += 2; // The engine's own copy may be one ahead, after a commit that failed.
      version = sessionVersion;
      stale = false;
      tableless = true; // Until the engine reads a first page.
      schemaCookie = 0;
    }
  }

  /**
   * Adjusts what has been read: the first page, or the 16 bytes that the engine's cache goes by.
   */
  void show(long position, MemorySegment read) {
    if (position == COUNTER) {
      // An empty database has only zeros here, and the engine expects them.
      ByteBuffer bytes = read.asByteBuffer();
      bytes.putInt(0, tableless && isZero(bytes) ? 0 : counter);
    } else if (position == 0 && read.byteSize() > SIZE) {
      showFirstPage(read.asByteBuffer());
    }
  }

  private void showFirstPage(ByteBuffer page) {
    if (page.get(0) == 0) {
      return;
    }
    boolean countValid = page.getInt(COUNTER) == page.getInt(VALID_FOR);
    declaredSize = countValid ? size(page.getInt(PAGE_SIZE), page.getInt(PAGE_COUNT)) : 0;
    page.putInt(COUNTER, counter).putInt(VALID_FOR, countValid ? counter : ~counter);
    for (int field = WRITE_VERSION; field <= READ_VERSION; field++) {
      if (page.get(field) == 2) {
        page.put(field, (byte) 1);
      }
    }
    tableless = isTableless(page);
    schemaCookie = page.getInt(SCHEMA_COOKIE);
  }

  private static boolean isTableless(ByteBuffer page) {
    return page.get(SIZE) == TABLE_LEAF && page.getShort(SCHEMA_ROWS) == 0;
  }

  /**
   * Makes up the header from which the engine takes a page size as it opens a file. The default
   * size is left unsaid, since the engine takes a header to have settled auto-vacuum as well.
   */
  static void suggest(MemorySegment header, int pageSize, int reservedBytes) {
    header.fill((byte) 0);
    if (pageSize != DEFAULT_PAGE_SIZE && header.byteSize() == SIZE) {
      ByteBuffer fields = header.asByteBuffer();
      fields.putInt(PAGE_SIZE, (pageSize == 65536 ? 1 : pageSize) << 16);
      fields.put(RESERVED, (byte) reservedBytes);
    }
  }

  private static boolean isZero(ByteBuffer bytes) {
    return bytes.equals(ByteBuffer.allocate(bytes.capacity()));
  }

  /** Notes a first page that the engine writes. */
  void written(MemorySegment page) {
    page.asByteBuffer().get(0, written.array());
    isWritten = true;
  }

  boolean isWritten() {
    return isWritten;
  }

  /** The database's size by the first page that the transaction has written, or 0. */
  long writtenSize() {
    return isWritten ? size(written.getInt(PAGE_SIZE), written.getInt(PAGE_COUNT)) : 0;
  }

  long declaredSize() {
    return declaredSize;
  }

  private static long size(int wordAtPageSize, int pages) {
    int field = wordAtPageSize >>> 16;
    return Integer.toUnsignedLong(pages) * (field == 1 ? 65536 : field);
  }

  /** Called as a write transaction ends. After a rollback the engine has its old header back. */
  void endWrite(boolean committed) {
    if (committed && isWritten) {
      counter = written.getInt(COUNTER);
      tableless = isTableless(written);
      schemaCookie = written.getInt(SCHEMA_COOKIE);
      // A restore may copy a WAL header. With that in its cache, the engine would look for a log.
      stale |= written.get(READ_VERSION) == 2;
    }
    isWritten = false;
  }

  /** Tells whether the schema was empty when the engine last read or committed it. */
  boolean tableless() {
    return tableless;
  }

  /** The number that changes with the schema, as the engine last read or committed it. */
  int schemaCookie() {
    return schemaCookie;
  }
}
