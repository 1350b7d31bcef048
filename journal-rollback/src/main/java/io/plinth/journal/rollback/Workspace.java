package io.plinth.journal.rollback;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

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

  /** A word of a journal that tells it from any other file: a checksum, which has a random seed. */
  record Fingerprint(long offset, int checksum) {}

  final Buffer pages = new Buffer();
  final Buffer records = new Buffer();

  /** The database's counters when this store last made a kept journal durably invalid. */
  OptionalLong retiredAt = OptionalLong.empty();

  /** Whether a writer in {@code DELETE} mode may have left its journal for the next. */
  boolean passedOn;

  /** Identifies the last journal whose entry in its folder is known to be durable. */
  @Nullable Fingerprint durableEntry;
}
