package io.plinth.codec.checksum;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteOrder;

/** The checksum that ends a page. Thread-safe. */
final class PageSum {
  private static final ValueLayout.OfLong PAIR =
      JAVA_LONG_UNALIGNED.withOrder(ByteOrder.LITTLE_ENDIAN);
  private static final ValueLayout.OfInt WORD =
      JAVA_INT_UNALIGNED.withOrder(ByteOrder.LITTLE_ENDIAN);
  static final byte SIZE = 8;

  // How often each word of the largest page counts in each sum. A smaller page uses the last ones.
  // The JIT does not vectorize two reads from one array, so each sum has its own.
  private final int[] weights1 = new int[(65536 - SIZE) / 4];
  private final int[] weights2 = new int[weights1.length];

  PageSum() {
    weights2[weights2.length - 1] = 1;
    for (int i = weights1.length - 2; i >= 0; i--) {
      weights1[i] = weights2[i + 1];
      weights2[i] = weights1[i + 1] + weights2[i + 1];
    }
  }

  void stamp(MemorySegment page) {
    page.set(PAIR, page.byteSize() - SIZE, sum(page));
  }

  boolean matches(MemorySegment page) {
    return page.get(PAIR, page.byteSize() - SIZE) == sum(page);
  }

  /**
   * Each of the format's steps adds a word to the results of the two steps before it. So a word
   * counts a Fibonacci number of times, by its distance from the end. Written like that no step
   * waits for another, and the JIT uses vector instructions.
   */
  private long sum(MemorySegment page) {
    int s1 = 0;
    int s2 = 0;
    int words = (int) ((page.byteSize() - SIZE) / 4);
    int first = weights1.length - words;
    for (int i = 0; i < words; i++) {
      int word = page.getAtIndex(WORD, i);
      s1 += word * weights1[first + i];
      s2 += word * weights2[first + i];
    }
    return (long) s2 << 32 | Integer.toUnsignedLong(s1);
  }
}
