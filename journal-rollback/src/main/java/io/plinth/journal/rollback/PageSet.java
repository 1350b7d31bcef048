package io.plinth.journal.rollback;

import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;

/** A set of page numbers that costs about one bit a page. */
final class PageSet {
  private static final int CHUNK_BITS = 15;
  private static final int CHUNK_MASK = (1 << CHUNK_BITS) - 1;

  private final Map<Long, BitSet> chunks = new HashMap<>();

  /** Adds a page, and tells whether it was new. */
  boolean add(long page) {
    BitSet chunk = chunks.computeIfAbsent(page >> CHUNK_BITS, _ -> new BitSet());
    int bit = (int) page & CHUNK_MASK;
    boolean added = !chunk.get(bit);
    chunk.set(bit);
    return added;
  }
}
