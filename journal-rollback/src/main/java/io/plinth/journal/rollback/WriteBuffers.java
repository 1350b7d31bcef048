package io.plinth.journal.rollback;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * The native memory of one write transaction. It has to be freed, since the JVM counts what is left
 * to the collector against its limit of direct memory.
 */
final class WriteBuffers {
  /** A buffer that grows on demand and keeps its content. */
  static final class Buffer {
    private @Nullable Arena arena;
    private MemorySegment memory = MemorySegment.NULL;

    @SuppressWarnings("MustBeClosedChecker") // It lives until it is replaced.
    MemorySegment atLeast(long size) {
      if (memory.byteSize() < size) {
        long rounded = Math.max(32 << 10, Long.highestOneBit(size - 1) << 1);
        Arena next = Arena.ofShared();
        replace(next, next.allocate(rounded, Long.BYTES).copyFrom(memory));
      }
      return memory;
    }

    private void replace(@Nullable Arena next, MemorySegment content) {
      Arena old = arena;
      arena = next;
      memory = content;
      if (old != null) {
        old.close();
      }
    }
  }

  final Buffer pages = new Buffer();
  final Buffer records = new Buffer();

  long size() {
    return pages.memory.byteSize() + records.memory.byteSize();
  }

  void free() {
    pages.replace(null, MemorySegment.NULL);
    records.replace(null, MemorySegment.NULL);
  }
}
