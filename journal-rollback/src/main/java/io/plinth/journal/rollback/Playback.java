package io.plinth.journal.rollback;

import io.plinth.api.ResultCode;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** Copies a journal's pages back into the database, up to the first thing that is not valid. */
final class Playback {
  /** SQLite heeds a journal's header from this length on, whatever sector size the header gives. */
  private static final int SMALLEST_JOURNAL = 512;

  private final Storage storage;
  private final VfsFile journal;
  private final @Nullable EncryptedRecords encrypted;
  private final long size;
  private int pageSize;
  private long originalPages;
  private long restored;

  Playback(Storage storage, VfsFile journal, @Nullable EncryptedRecords encrypted)
      throws StorageException {
    this.encrypted = encrypted;
    this.storage = storage;
    this.journal = journal;
    this.size = journal.size();
  }

  /** Returns the number of pages restored. */
  long run() throws StorageException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment header = arena.allocate(Layout.HEADER_SIZE);
      journal.read(0, header);
      int sectorSize = header.get(Layout.INT, Layout.SECTOR_SIZE);
      pageSize = header.get(Layout.INT, Layout.PAGE_SIZE);
      if (pageSize == 0) { // SQLite before 3.5.8 left the field empty.
        MemorySegment first = arena.allocate(Layout.HEADER_SIZE);
        storage.file().read(0, first);
        pageSize = Layout.databasePageSize(first);
      }
      if (header.get(Layout.LONG, 0) != Layout.MAGIC
          || !Layout.powerOfTwo(sectorSize, 32)
          || !Layout.powerOfTwo(pageSize, 512)
          || size < SMALLEST_JOURNAL) {
        return 0;
      }
      originalPages = Layout.unsigned(header, Layout.ORIGINAL_PAGES);
      restoreSize();
      MemorySegment record = arena.allocate(4L + pageSize + 4);
      long offset = 0;
      while (offset + sectorSize <= size && header.get(Layout.LONG, 0) == Layout.MAGIC) {
        offset += sectorSize;
        long count = Layout.unsigned(header, Layout.COUNT);
        int nonce = header.get(Layout.INT, Layout.NONCE);
        for (long i = 0; i < count || count == Layout.TO_THE_END; i++) {
          if (journal.read(offset, record) < record.byteSize() || !restore(record, nonce)) {
            return restored;
          }
          offset += record.byteSize();
          if (i % 1024 == 1023) {
            storage.progress("recovery", offset, size);
          }
        }
        offset = Layout.alignUp(offset, sectorSize);
        journal.read(offset, header);
      }
      return restored;
    } finally {
      storage.progress("recovery", size, size);
    }
  }

  private void restoreSize() throws StorageException {
    VfsFile database = storage.file();
    long original = originalPages * pageSize;
    long now = database.size();
    // If the file has shrunk, the journal holds the pages that it lost, except for free ones. So a
    // size far beyond both files is damage, and acting on it could fill the disk.
    if (original > now + size + (4L << 30)) {
      throw new StorageException(
          ResultCode.CORRUPT,
          ("cannot recover %s: its journal says that it had %d bytes, and it has %d."
                  + " The journal is damaged, or is another database's.")
              .formatted(storage.path(), original, now));
    }
    if (original != now) {
      database.truncate(original);
    }
  }

  private boolean restore(MemorySegment record, int nonce) throws StorageException {
    long page = Layout.unsigned(record, 0);
    if (page == 0 || page == Layout.lockPage(pageSize)) {
      return false;
    }
    if (page > originalPages) {
      return true;
    }
    int checksum = record.get(Layout.INT, 4L + pageSize);
    if (Layout.checksum(nonce, record, 4, pageSize) != checksum
        && (encrypted == null
            || !encrypted.valid(page, record.asSlice(4, pageSize), nonce, checksum))) {
      return false;
    }
    storage.file().write((page - 1) * pageSize, record.asSlice(4, pageSize));
    restored++;
    return true;
  }
}
