package io.plinth.journal.rollback;

import static java.util.Objects.requireNonNull;

import java.util.Map;
import java.util.TreeMap;

/**
 * Where each page's record is in the journal. It costs 11 to 21 bytes a page, and 32 as it grows.
 */
final class RecordIndex {
  private final int recordSize;

  /** The offset of the first record in each run of neighbours, by that record's ordinal. */
  private final TreeMap<Integer, Long> runs = new TreeMap<>();

  /** A hash table of page numbers, each with its record's ordinal in the low half. */
  private long[] slots = new long[16];

  private int count;
  private long runEnd = -1;

  RecordIndex(int recordSize) {
    this.recordSize = recordSize;
  }

  void add(long page, long offset) {
    if (offset != runEnd) {
      runs.put(count, offset);
    }
    runEnd = offset + recordSize;
    if (count > slots.length - slots.length / 4) {
      long[] old = slots;
      slots = new long[2 * old.length];
      for (long entry : old) {
        if (entry != 0) {
          slots[slotOf(entry >>> 32)] = entry;
        }
      }
    }
    slots[slotOf(page)] = page << 32 | count++;
  }

  /** Returns the offset of a page's record, or -1. */
  long find(long page) {
    long entry = slots[slotOf(page)];
    if (entry == 0) {
      return -1;
    }
    Map.Entry<Integer, Long> run = requireNonNull(runs.floorEntry((int) entry));
    return run.getValue() + ((int) entry - run.getKey()) * (long) recordSize;
  }

  /** The slot that has a page, or else the free one where it belongs. */
  private int slotOf(long page) {
    int slot = (int) ((page * 0x9e3779b97f4a7c15L) >>> 33) & (slots.length - 1);
    while (slots[slot] != 0 && slots[slot] >>> 32 != page) {
      slot = (slot + 1) & (slots.length - 1);
    }
    return slot;
  }
}
