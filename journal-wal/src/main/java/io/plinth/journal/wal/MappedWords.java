package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;

/**
 * Reads aligned numbers from a mapping whose file another process may truncate.
 *
 * <p>HotSpot survives such a fault by skipping the instruction, and reports it later. That is safe
 * only for a load of 64 bits. After a narrower one the register keeps bits that the compiler has
 * ruled out, and so has dropped bounds checks for. And HotSpot cannot skip a load that extends the
 * sign. Either ends the JVM, so each number is cut out of the whole word that holds it.
 */
final class MappedWords {
  private MappedWords() {}

  static int intAt(MemorySegment memory, long offset) {
    return (int) shiftedDown(memory, offset, Integer.BYTES);
  }

  static int unsignedShortAt(MemorySegment memory, long offset) {
    return (int) shiftedDown(memory, offset, Short.BYTES) & 0xffff;
  }

  private static long shiftedDown(MemorySegment memory, long offset, int size) {
    int within = (int) offset & (Long.BYTES - 1);
    int bytesBelow = Frame.NATIVE_BIG_ENDIAN ? Long.BYTES - size - within : within;
    return memory.get(JAVA_LONG, offset - within) >>> (Byte.SIZE * bytesBelow);
  }
}
