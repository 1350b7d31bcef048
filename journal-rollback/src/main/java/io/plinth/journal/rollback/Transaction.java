package io.plinth.journal.rollback;

import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A write transaction that has written something. Pages gather in memory, so that a batch of them
 * shares the journal's syncs and neighbours share a write.
 */
final class Transaction {
  private static final int BATCH = 4 << 20;

  private final Storage storage;
  private final Settings settings;
  private final WriteBuffers.Buffer buffer;
  private final int pageSize;
  private final long originalSize;
  private final Undo undo;

  /** The pages that have been saved, or need not be. */
  private final PageSet saved = new PageSet();

  /** The pages in the buffer, and the offset of each. */
  private final TreeMap<Long, Integer> dirty = new TreeMap<>();

  private boolean overwritten;

  Transaction(
      Storage storage,
      Workspace workspace,
      Settings settings,
      int pageSize,
      long originalSize,
      Undo undo) {
    this.storage = storage;
    this.settings = settings;
    this.buffer = workspace.buffers().pages;
    this.pageSize = pageSize;
    this.originalSize = originalSize;
    this.undo = undo;
  }

  void read(long position, MemorySegment into) throws StorageException {
    // Not fetch: a big transaction would pull the whole file into the process's resident memory.
    storage.file().read(position, into);
    long end = position + into.byteSize();
    for (long start = position - position % pageSize; start < end; start += pageSize) {
      Integer offset = dirty.get(start / pageSize + 1);
      if (offset != null) {
        long from = Math.max(start, position);
        long length = Math.min(start + pageSize, end) - from;
        into.asSlice(from - position)
            .copyFrom(buffer.atLeast(0).asSlice(offset + from - start, length));
      }
    }
  }

  void readOriginal(long position, MemorySegment into) throws StorageException {
    if (!undo.read(position / pageSize + 1, into)) {
      storage.file().read(position, into);
    }
  }

  /** Notes that a page's old content does not matter. */
  void skipSaving(long position) {
    var _ = saved.add(position / pageSize + 1);
  }

  void write(long position, MemorySegment data) throws StorageException {
    long page = position / pageSize + 1;
    if (page == Layout.lockPage(pageSize) && position >= Layout.LOCK_BYTES + 512) {
      // Smaller pages are moving into the old lock page, which held nothing worth saving.
      flush(null);
      storage.file().write(position, data);
      return;
    }
    if (page == Layout.lockPage(pageSize)
        || position % pageSize != 0
        || data.byteSize() != pageSize) {
      throw new IllegalArgumentException(
          "%d bytes at %d are not a writable page of %s"
              .formatted(data.byteSize(), position, storage.path()));
    }
    Integer offset = dirty.get(page);
    if (offset == null) {
      if (dirty.size() * pageSize >= BATCH) {
        flush(null);
      }
      offset = dirty.size() * pageSize;
      dirty.put(page, offset);
    }
    buffer.atLeast((long) offset + pageSize).asSlice(offset).copyFrom(data);
  }

  private void flush(@Nullable String superJournal) throws StorageException {
    // Where a write can damage its whole block, the block's other pages need saving too.
    int perBlock = Math.max(1, storage.fragileBlock() / pageSize);
    for (long page : dirty.keySet()) {
      long first = page - (page - 1) % perBlock;
      for (long each = first; each < first + perBlock; each++) {
        if ((each - 1) * pageSize < originalSize
            && each != Layout.lockPage(pageSize)
            && saved.add(each)) {
          undo.save(each);
        }
      }
    }
    undo.secure(superJournal);
    overwritten = true;
    long runPage = 0;
    int runOffset = 0;
    int runLength = 0;
    for (Map.Entry<Long, Integer> page : dirty.entrySet()) {
      if (page.getKey() != runPage + runLength / pageSize
          || page.getValue() != runOffset + runLength) {
        writeRun(runPage, runOffset, runLength);
        runPage = page.getKey();
        runOffset = page.getValue();
        runLength = 0;
      }
      runLength += pageSize;
    }
    writeRun(runPage, runOffset, runLength);
    dirty.clear();
  }

  private void writeRun(long page, int offset, int length) throws StorageException {
    if (length > 0) {
      storage.file().write((page - 1) * pageSize, buffer.atLeast(0).asSlice(offset, length));
    }
  }

  void prepare(@Nullable String superJournal, long size) throws StorageException {
    flush(superJournal);
    if (size > originalSize && storage.file().size() < size) {
      storage.file().truncate(size);
    }
    if (settings.synchronous() != Synchronous.OFF) {
      storage.file().sync(); // The journal may go only once the new pages are durable.
    }
  }

  void commit() throws StorageException {
    undo.commit();
  }

  void rollback() throws StorageException {
    undo.rollback(overwritten);
  }
}
