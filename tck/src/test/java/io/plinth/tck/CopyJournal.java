package io.plinth.tck;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.Journal;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.zip.CRC32;

/** The simplest journal that works: it copies the whole database aside. It can be given a flaw. */
record CopyJournal(CopyJournal.Flaw flaw) implements Journal {
  enum Flaw {
    NONE,
    NO_JOURNAL_SYNC,
    NO_JOURNAL_DIRECTORY_SYNC,
    NO_DATABASE_SYNC,
    NO_COMMIT_DIRECTORY_SYNC,
    NO_RECOVERY_SYNC,
    NO_CHECKSUM,
    NO_EXCLUSIVE_LOCK,
    MISSES_CHANGES,
    IGNORES_SUPER_JOURNAL,
    RETRIES_SYNC,
    HIDES_UNKNOWN_OUTCOME,
    KEEPS_SIZE_ON_ROLLBACK
  }

  @Override
  public String name() {
    return "copy";
  }

  @Override
  public Format format() {
    return Format.ROLLBACK;
  }

  @Override
  public Store open(Storage storage) {
    return new Store() {
      @Override
      public Pager pager(DatabaseLock lock) {
        return new CopyPager(flaw, storage, lock);
      }

      @Override
      public void close() {}
    };
  }

  private static final class CopyPager implements Pager {
    private final Flaw flaw;
    private final Storage storage;
    private final Volume volume;
    private final VfsFile file;
    private final DatabaseLock lock;
    private final String path;
    private long size;
    private boolean saved;
    private boolean seen;

    CopyPager(Flaw flaw, Storage storage, DatabaseLock lock) {
      this.flaw = flaw;
      this.storage = storage;
      this.volume = storage.volume();
      this.file = storage.file();
      this.lock = lock;
      this.path = storage.path() + "-journal";
    }

    @Override
    public boolean beginRead(Settings settings) throws StorageException {
      if (volume.exists(path)) {
        if (!storage.writable()) {
          throw new StorageException(ResultCode.READONLY_ROLLBACK, path + " is hot");
        }
        take(LockLevel.EXCLUSIVE);
        restore();
        lock.unlock(LockLevel.SHARED);
      }
      size = file.size();
      boolean changed = !seen;
      seen = flaw == Flaw.MISSES_CHANGES;
      return changed;
    }

    private void take(LockLevel level) throws StorageException {
      if (!lock.lock(level)) {
        throw new StorageException(ResultCode.BUSY, storage.path() + " is locked");
      }
    }

    private static byte[] contentOf(VfsFile file) throws StorageException {
      byte[] bytes = new byte[Math.toIntExact(file.size())];
      file.read(0, MemorySegment.ofArray(bytes));
      return bytes;
    }

    private static int checksum(byte[] bytes) {
      CRC32 crc = new CRC32();
      crc.update(bytes);
      return (int) crc.getValue() + 1;
    }

    private void append(byte[] record) throws StorageException {
      try (VfsFile journal = volume.open(path, FileKind.JOURNAL, OpenMode.CREATE, null)) {
        ByteBuffer framed = ByteBuffer.allocate(record.length + 8);
        framed.putInt(record.length).putInt(checksum(record)).put(record);
        journal.write(journal.size(), MemorySegment.ofArray(framed.array()));
        if (flaw != Flaw.NO_JOURNAL_SYNC) {
          journal.sync();
        }
      }
      if (flaw != Flaw.NO_JOURNAL_DIRECTORY_SYNC) {
        volume.syncDirectory(path);
      }
    }

    private byte[] nextRecord(ByteBuffer journal) {
      int length = journal.remaining() < 8 ? -1 : journal.getInt();
      if (length < 0 || length > journal.remaining() - 4) {
        return null;
      }
      int checksum = journal.getInt();
      byte[] record = new byte[length];
      journal.get(record);
      return checksum == checksum(record) || flaw == Flaw.NO_CHECKSUM ? record : null;
    }

    private void restore() throws StorageException {
      ByteBuffer records;
      try (VfsFile journal = volume.open(path, FileKind.JOURNAL, OpenMode.CREATE, null)) {
        records = ByteBuffer.wrap(contentOf(journal));
        journal.sync();
      }
      volume.syncDirectory(path);
      byte[] copy = nextRecord(records);
      byte[] name = copy == null || flaw == Flaw.IGNORES_SUPER_JOURNAL ? null : nextRecord(records);
      if (copy != null && (name == null || volume.exists(new String(name, UTF_8)))) {
        file.write(0, MemorySegment.ofArray(copy));
        if (flaw != Flaw.KEEPS_SIZE_ON_ROLLBACK) {
          file.truncate(copy.length);
        }
        if (flaw != Flaw.NO_RECOVERY_SYNC) {
          file.sync();
        }
      }
      volume.delete(path);
      volume.syncDirectory(path);
    }

    @Override
    public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
      take(LockLevel.RESERVED);
      return false;
    }

    @Override
    public void lockForCommit() throws StorageException {
      take(flaw == Flaw.NO_EXCLUSIVE_LOCK ? LockLevel.RESERVED : LockLevel.EXCLUSIVE);
    }

    @Override
    public long size() {
      return size;
    }

    @Override
    public void read(long position, MemorySegment into) throws StorageException {
      file.read(position, into);
    }

    private void save() throws StorageException {
      if (!saved) {
        saved = true;
        append(contentOf(file));
      }
    }

    @Override
    public void write(long position, MemorySegment page) throws StorageException {
      save();
      file.write(position, page);
      size = Math.max(size, position + page.byteSize());
    }

    @Override
    public void truncate(long newSize) throws StorageException {
      save();
      file.truncate(newSize);
      size = newSize;
    }

    @Override
    public Optional<String> journalPath() {
      return Optional.of(path);
    }

    @Override
    public void prepare(String superJournal) throws StorageException {
      if (superJournal != null) {
        append(superJournal.getBytes(UTF_8));
      }
      try {
        if (flaw != Flaw.NO_DATABASE_SYNC) {
          file.sync();
        }
      } catch (StorageException e) {
        if (flaw != Flaw.RETRIES_SYNC) {
          throw e;
        }
        file.sync();
      }
    }

    @Override
    public void commit() throws StorageException {
      try {
        volume.delete(path);
        saved = false;
        if (flaw != Flaw.NO_COMMIT_DIRECTORY_SYNC) {
          volume.syncDirectory(path);
        }
        lock.unlock(LockLevel.SHARED);
      } catch (StorageException e) {
        throw flaw == Flaw.HIDES_UNKNOWN_OUTCOME ? e : e.withUnknownOutcome();
      }
    }

    @Override
    public void rollback() throws StorageException {
      if (saved) {
        saved = false;
        restore();
        size = file.size();
      }
      lock.unlock(LockLevel.SHARED);
    }

    @Override
    public void endRead() {}
  }
}
