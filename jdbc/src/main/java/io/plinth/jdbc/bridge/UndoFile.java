package io.plinth.jdbc.bridge;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.util.Objects.requireNonNull;

import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * What the engine takes for its journal. It reads it back to undo a savepoint or to mend its cache.
 * The newest part is in memory, and the rest in a temporary file.
 */
final class UndoFile implements EngineFile {
  private static final int KEPT_WHEN_IDLE = 64 << 10;
  private static final int LARGEST = 4 << 20;
  private static final long JOURNAL_MAGIC = 0xd9d505f920a163d7L;

  private final Link link;
  private final Routines routines;
  private final String database;
  private MemorySegment memory = MemorySegment.NULL;
  private @Nullable TemporaryFile overflow;

  /** The position of the first byte in memory. */
  private long start;

  private long size;

  UndoFile(Link link, String database) {
    this.link = link;
    this.routines = link.engine.routines;
    this.database = database;
  }

  @Override
  public Link link() {
    return link;
  }

  /** How much of a range lies in the temporary file. */
  private long spilled(long position, MemorySegment range) {
    return Math.clamp(start - position, 0, range.byteSize());
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    long spilled = spilled(position, into);
    if (spilled > 0) {
      requireNonNull(overflow).transfer(VfsStruct.IO_READ, position, into.asSlice(0, spilled));
    }
    long end = Math.clamp(size - position, spilled, into.byteSize());
    if (end > spilled) {
      MemorySegment.copy(memory, position + spilled - start, into, spilled, end - spilled);
    }
    into.asSlice(end).fill((byte) 0);
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    // This would complete the name of a super-journal. Not finding that file, the engine would
    // take a failed commit for a good one and leave its cache as it is.
    if (from.byteSize() == 8
        && from.get(JAVA_LONG_UNALIGNED.withOrder(ByteOrder.BIG_ENDIAN), 0) == JOURNAL_MAGIC) {
      return;
    }
    long end = position + from.byteSize();
    if (end - start > memory.byteSize()) {
      makeRoom(end);
    }
    long spilled = spilled(position, from);
    if (spilled > 0) {
      requireNonNull(overflow).transfer(VfsStruct.IO_WRITE, position, from.asSlice(0, spilled));
    }
    if (position > size) {
      memory.asSlice(size - start, position - size).fill((byte) 0);
    }
    if (spilled < from.byteSize()) {
      MemorySegment.copy(
          from, spilled, memory, position + spilled - start, end - position - spilled);
    }
    size = Math.max(size, end);
  }

  private void makeRoom(long end) throws StorageException {
    if (end - start > LARGEST) {
      overflow = overflow == null ? new TemporaryFile(routines, database) : overflow;
      overflow.transfer(VfsStruct.IO_WRITE, start, memory.asSlice(0, size - start));
      start = size;
    }
    if (end - start > memory.byteSize()) {
      MemorySegment larger =
          routines.malloc(
              Math.toIntExact(Math.max(KEPT_WHEN_IDLE, 4 * memory.byteSize()) + end - size));
      MemorySegment.copy(memory, 0, larger, 0, size - start);
      routines.free(memory);
      memory = larger;
    }
  }

  @Override
  public void truncate(long newSize) {
    size = Math.min(size, newSize);
    start = Math.min(start, size);
  }

  @Override
  public long size() {
    return size;
  }

  /** Tells whether the engine has begun to change pages. */
  boolean inUse() {
    return size > 0;
  }

  @Override
  public void close() {
    truncate(0);
    if (overflow != null) {
      overflow.close();
      overflow = null;
    }
    if (memory.byteSize() > 2 * KEPT_WHEN_IDLE) {
      release();
    }
  }

  void release() {
    routines.free(memory);
    memory = MemorySegment.NULL;
  }
}
