package io.plinth.runtime.internal.transaction;

import io.plinth.api.Pager;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.BitSet;

/** The leaves of a database's free list, which are the pages whose content means nothing. */
final class FreeList {
  static final FreeList EMPTY = new FreeList();

  /** Where the header names the first trunk. A trunk has the next trunk, a count, and leaves. */
  private static final int FIRST_TRUNK = 32;

  private final BitSet leaves = new BitSet();

  private FreeList() {}

  /** Walks the list, as far as it makes sense. */
  static FreeList read(Pager.Originals pager, long size, int pageSize) throws StorageException {
    FreeList list = new FreeList();
    long pages = size / pageSize;
    ByteBuffer page = ByteBuffer.allocate(pageSize);
    MemorySegment bytes = MemorySegment.ofArray(page.array());
    pager.read(0, bytes);
    BitSet seen = new BitSet();
    int trunk = page.getInt(FIRST_TRUNK);
    while (trunk > 1 && trunk <= pages && !seen.get(trunk)) {
      seen.set(trunk);
      pager.read((trunk - 1L) * pageSize, bytes);
      for (int i = 0; i < Math.min(page.getInt(4), pageSize / 4 - 2); i++) {
        int leaf = page.getInt(8 + 4 * i);
        if (leaf > 1 && leaf <= pages) {
          list.leaves.set(leaf);
        }
      }
      trunk = page.getInt(0);
    }
    return list;
  }

  boolean hasLeaf(long number) {
    return number <= Integer.MAX_VALUE && leaves.get((int) number);
  }
}
