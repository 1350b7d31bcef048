package io.plinth.jdbc.bridge;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;

/** The database header as the engine is shown it: never in WAL mode, and with a made-up counter. */
final class ShownHeader {
  private static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN);
  private static final int SIZE = 100;
  private static final int PAGE_SIZE = 16;
  private static final int WRITE_VERSION = 18;
  private static final int READ_VERSION = 19;
  private static final int COUNTER = 24;
  private static final int PAGE_COUNT = 28;
  private static final int VALID_FOR = 92;

  private int counter;
  private long version;
  private boolean stale;
  private long writtenSize;

  /** Called as a transaction begins, with the session's version. */
  void follow(long sessionVersion) {
    if (stale || version != sessionVersion) {
      counter += 2; // The engine's own copy may be one ahead, after a rollback.
      version = sessionVersion;
      stale = false;
    }
    writtenSize = 0;
  }

  /** Has the engine drop its cache at the next transaction. */
  void invalidate() {
    stale = true;
  }

  /**
   * Adjusts what has been read: the first page, or the 16 bytes that the engine's cache goes by.
   */
  void show(long position, MemorySegment bytes) {
    if (position == COUNTER) {
      bytes.set(INT, 0, counter);
    } else if (position == 0 && bytes.byteSize() >= SIZE && bytes.get(JAVA_BYTE, 0) != 0) {
      boolean countValid = bytes.get(INT, COUNTER) == bytes.get(INT, VALID_FOR);
      bytes.set(INT, COUNTER, counter);
      bytes.set(INT, VALID_FOR, countValid ? counter : ~counter);
      for (int field = WRITE_VERSION; field <= READ_VERSION; field++) {
        if (bytes.get(JAVA_BYTE, field) == 2) {
          bytes.set(JAVA_BYTE, field, (byte) 1);
        }
      }
    }
  }

  /** Notes a first page that the engine writes. */
  void written(MemorySegment page) {
    counter = page.get(INT, COUNTER);
    int field = page.get(INT, PAGE_SIZE) >>> 16;
    writtenSize = Integer.toUnsignedLong(page.get(INT, PAGE_COUNT)) * (field == 1 ? 65536 : field);
    // Restored from a WAL database. Finding that in its cache, the engine would look for a log.
    stale |= page.get(JAVA_BYTE, READ_VERSION) == 2;
  }

  /** The database's size by the first page that was last written, or 0. */
  long writtenSize() {
    return writtenSize;
  }
}
