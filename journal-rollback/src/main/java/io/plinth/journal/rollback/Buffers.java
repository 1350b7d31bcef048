package io.plinth.journal.rollback;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** The working memory of a database's one writer, kept from one transaction to the next. */
final class Buffers {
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
}
