package io.plinth.journal.wal;

import java.lang.foreign.MemorySegment;

/**
 * The log's running checksum. Its two words are packed with the first one high. Not thread-safe.
 *
 * <p>It sums a copy in an array: the JIT does not reliably inline segment access into the loop, and
 * a call for every word costs several times the copy.
 */
final class Checksum {
  private final boolean bigEndian;

  /** The bytes to sum, each eight read as a little-endian number. */
  private final long[] pairs;

  /** Takes the most bytes that will be summed at once. */
  Checksum(boolean bigEndian, int capacity) {
    this.bigEndian = bigEndian;
    this.pairs = new long[capacity / 8];
  }

  /** Returns a checksum for the frames of a log. */
  static Checksum ofFrames(IndexHeader log) {
    return new Checksum(log.bigEndian(), Frame.HEADER + log.pageSize());
  }

  boolean suits(IndexHeader log) {
    return bigEndian == log.bigEndian() && pairs.length * 8 == Frame.HEADER + log.pageSize();
  }

  /** Sums the first bytes of a header. */
  static long of(MemorySegment header, int length, boolean bigEndian) {
    Checksum checksum = new Checksum(bigEndian, length);
    checksum.load(header, 0);
    return checksum.add(0, 0, length / 8);
  }

  /** Sums the first words of the index's header, which are in this machine's byte order. */
  static long ofNative(long[] words, int count) {
    Checksum checksum = new Checksum(false, 8 * count);
    for (int i = 0; i < count; i++) {
      checksum.pairs[i] = Frame.NATIVE_BIG_ENDIAN ? Long.rotateLeft(words[i], 32) : words[i];
    }
    return checksum.add(0, 0, count);
  }

  /** Continues over the frame at an offset: its page number and commit size, then its page. */
  long addFrame(long running, MemorySegment frames, long at) {
    load(frames, at);
    return add(add(running, 0, 1), Frame.HEADER / 8, pairs.length);
  }

  private void load(MemorySegment bytes, long at) {
    MemorySegment.ofArray(pairs).copyFrom(bytes.asSlice(at, 8L * pairs.length));
    for (int i = 0; Frame.NATIVE_BIG_ENDIAN && i < pairs.length; i++) {
      pairs[i] = Long.reverseBytes(pairs[i]);
    }
  }

  private long add(long running, int from, int to) {
    int first = (int) (running >>> 32);
    int second = (int) running;
    for (int i = from; i < to; i++) {
      long pair = bigEndian ? Long.rotateLeft(Long.reverseBytes(pairs[i]), 32) : pairs[i];
      first = first + (int) pair + second;
      second = second + (int) (pair >>> 32) + first;
    }
    return Frame.pack(first, second);
  }
}
