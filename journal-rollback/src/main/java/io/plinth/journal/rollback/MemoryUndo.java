package io.plinth.journal.rollback;

import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * {@code journal_mode=MEMORY}, and {@code OFF}, which saves nothing.
 *
 * <p>Each record is a page's number and its content. They are the only copy, and are kept in native
 * memory: if they filled the heap, there would be no room left to put them back.
 */
final class MemoryUndo implements Undo {
  private static final int SLAB = 1 << 20;

  private final Storage storage;
  private final int pageSize;
  private final int recordSize;
  private final int perSlab;
  private final long originalSize;
  private final boolean saving;
  private final RecordIndex records;

  /** It is borrowed, since to free memory of one's own is slow for a small transaction. */
  private final WriteBuffers.Buffer firstSlab;

  private final List<MemorySegment> laterSlabs = new ArrayList<>();
  private @Nullable Arena arena;
  private long count;

  MemoryUndo(
      Storage storage, Workspace workspace, int pageSize, long originalSize, boolean saving) {
    this.storage = storage;
    this.pageSize = pageSize;
    this.recordSize = Long.BYTES + pageSize;
    this.perSlab = SLAB / recordSize;
    this.originalSize = originalSize;
    this.saving = saving;
    this.records = new RecordIndex(1);
    this.firstSlab = workspace.buffers().records;
  }

  @Override
  public void save(long page) throws StorageException {
    if (saving) {
      if (count / perSlab > laterSlabs.size()) {
        laterSlabs.add(arena().allocate(SLAB, Long.BYTES));
      }
      MemorySegment record = record(count);
      record.set(ValueLayout.JAVA_LONG, 0, page);
      storage.file().read((page - 1) * pageSize, record.asSlice(Long.BYTES));
      records.add(page, count);
      count++;
    }
  }

  @SuppressWarnings("MustBeClosedChecker") // Closed as the transaction ends.
  private Arena arena() {
    if (arena == null) {
      arena = Arena.ofShared();
    }
    return arena;
  }

  private MemorySegment record(long ordinal) {
    long offset = ordinal % perSlab * recordSize;
    MemorySegment slab =
        ordinal < perSlab
            ? firstSlab.atLeast(offset + recordSize)
            : laterSlabs.get((int) (ordinal / perSlab) - 1);
    return slab.asSlice(offset, recordSize);
  }

  @Override
  public boolean read(long page, MemorySegment into) {
    long ordinal = records.find(page);
    if (ordinal >= 0) {
      into.copyFrom(record(ordinal).asSlice(Long.BYTES));
    }
    return ordinal >= 0;
  }

  @Override
  public void secure(@Nullable String superJournal) {}

  @Override
  public void commit() {
    free();
  }

  @Override
  public void rollback(boolean overwritten) throws StorageException {
    try {
      if (overwritten) {
        for (long ordinal = 0; ordinal < count; ordinal++) {
          MemorySegment record = record(ordinal);
          long page = record.get(ValueLayout.JAVA_LONG, 0);
          storage.file().write((page - 1) * pageSize, record.asSlice(Long.BYTES));
        }
        storage.file().truncate(originalSize);
      }
    } finally {
      free();
    }
  }

  private void free() {
    Arena used = arena;
    arena = null;
    if (used != null) {
      used.close();
    }
  }
}
