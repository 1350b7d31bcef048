package io.plinth.journal.rollback;

import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** {@code journal_mode=MEMORY}, and {@code OFF}, which saves nothing. */
final class MemoryUndo implements Undo {
  private final Storage storage;
  private final int pageSize;
  private final long originalSize;
  private final boolean saving;
  private final Map<Long, MemorySegment> originals = new TreeMap<>();

  MemoryUndo(Storage storage, int pageSize, long originalSize, boolean saving) {
    this.storage = storage;
    this.pageSize = pageSize;
    this.originalSize = originalSize;
    this.saving = saving;
  }

  @Override
  public void save(long page) throws StorageException {
    if (saving) {
      MemorySegment original = MemorySegment.ofArray(new byte[pageSize]);
      storage.file().read((page - 1) * pageSize, original);
      originals.put(page, original);
    }
  }

  @Override
  public boolean read(long page, MemorySegment into) {
    MemorySegment original = originals.get(page);
    if (original != null) {
      into.copyFrom(original);
    }
    return original != null;
  }

  @Override
  public void secure(@Nullable String superJournal) {}

  @Override
  public void commit() {}

  @Override
  public void rollback(boolean overwritten) throws StorageException {
    if (!overwritten) {
      return;
    }
    for (Map.Entry<Long, MemorySegment> original : originals.entrySet()) {
      storage.file().write((original.getKey() - 1) * pageSize, original.getValue());
    }
    storage.file().truncate(originalSize);
  }
}
