package io.plinth.journal.wal;

import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;

/**
 * Aligned numbers in a mapping whose file another process may truncate. Offsets are in bytes.
 *
 * <p>HotSpot survives such a fault by skipping the instruction, and reports it later. That is safe
 * only for a load of 64 bits. After a narrower one the register keeps bits that the compiler has
 * ruled out, and so has dropped bounds checks for. And HotSpot cannot skip a load that extends the
 * sign. Either ends the JVM, so each number is cut out of the whole word that holds it.
 *
 * <p>Any thread may use it, since no method moves a buffer's position.
 */
final class MappedWords {
  private final MemorySegment memory;
  private final ByteBuffer bytes;
  private final LongBuffer words;

  /** Takes native memory, or a byte array for an index that is private. */
  MappedWords(MemorySegment memory) {
    this.memory = memory;
    this.bytes = memory.asByteBuffer().order(ByteOrder.nativeOrder());
    this.words = bytes.asLongBuffer();
  }

  int intAt(int offset) {
    return (int) shiftedDown(offset, Integer.BYTES);
  }

  int unsignedShortAt(int offset) {
    return (int) shiftedDown(offset, Short.BYTES) & 0xffff;
  }

  private long shiftedDown(int offset, int size) {
    int within = offset & (Long.BYTES - 1);
    int bytesBelow = Frame.NATIVE_BIG_ENDIAN ? Long.BYTES - size - within : within;
    return words.get(offset / Long.BYTES) >>> (Byte.SIZE * bytesBelow);
  }

  /** Fills an array, in no particular order. */
  void read(int offset, long[] into) {
    words.get(offset / Long.BYTES, into);
  }

  /** Stores an array, in no particular order. */
  void write(int offset, long[] from) {
    words.put(offset / Long.BYTES, from);
  }

  void setInt(int offset, int value) {
    bytes.putInt(offset, value);
  }

  void setShort(int offset, int value) {
    bytes.putShort(offset, (short) value);
  }

  void setByte(int offset, int value) {
    bytes.put(offset, (byte) value);
  }

  void clear(int from, int to) {
    memory.asSlice(from, to - from).fill((byte) 0);
  }

  /** Copies all from an offset on to the same place here. */
  void copyFrom(MappedWords source, int offset) {
    memory.asSlice(offset).copyFrom(source.memory.asSlice(offset));
  }
}
