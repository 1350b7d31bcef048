package io.plinth.journal.rollback;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.OptionalLong;

/** What a database's one writer keeps from one transaction to the next. */
final class Workspace {
  /** A buffer that grows on demand and keeps its content. */
  static final class Buffer {
    private MemorySegment memory = MemorySegment.NULL;

    MemorySegment atLeast(long size) {
      if (memory.byteSize() < size) {
        long rounded = Math.max(32 << 10, Long.highestOneBit(size - 1) << 1);
        memory = Arena.ofAuto().allocate(rounded, 8).copyFrom(memory);
      }
      return memory;
    }
  }

  final Buffer pages = new Buffer();
  final Buffer records = new Buffer();

  /** The database's counters when this store last made a kept journal durably invalid. */
  OptionalLong retiredAt = OptionalLong.empty();
}
