package io.plinth.journal.rollback;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds and plays back the journal of a transaction that did not finish. */
final class HotJournal {
  private static final Logger LOG = LoggerFactory.getLogger(HotJournal.class);

  private static final int OPEN_ATTEMPTS = 4;
  private static final int LOG_MAGIC = 0x377f0682;

  private HotJournal() {}

  /** Makes the database whole, if the journal that exists is hot. The caller holds SHARED. */
  static void recover(
      Storage storage,
      String path,
      DatabaseLock lock,
      Settings settings,
      EncryptedRecords encrypted)
      throws StorageException {
    Volume volume = storage.volume();
    boolean mayWrite = !settings.readOnly() && storage.writable();
    if (!seemsHot(storage, path, lock, mayWrite)) {
      return;
    }
    if (storage.file().moved()) {
      throw new StorageException(
          ResultCode.READONLY_DBMOVED,
          ("cannot read %s: it was deleted, renamed or replaced while it was open, so %s may be"
                  + " another database's journal. If it is this one's, rename it to match the file."
                  + " Then open a new connection.")
              .formatted(storage.path(), path));
    }
    if (!mayWrite) {
      throw new StorageException(
          ResultCode.READONLY_ROLLBACK,
          "cannot read "
              + storage.path()
              + ": "
              + path
              + " holds an unfinished transaction, and this connection may not write."
              + " Open the database once with write access, and do not delete the journal.");
    }
    if (!lock.lock(LockLevel.EXCLUSIVE)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot recover " + storage.path() + " yet: " + lock.obstacle());
    }
    try {
      // Its owner may have ended it between the checks above.
      if (looksValid(volume, path)) {
        // The journal guards the commits of connections that may have asked for more than this one.
        boolean off = settings.synchronous() == Synchronous.OFF;
        Settings syncing = off ? settings.withSynchronous(Synchronous.FULL) : settings;
        long pages = playBack(storage, syncing, reopen(storage), encrypted);
        LOG.info("recovered {}: put back {} pages from {}", storage.path(), pages, path);
      }
    } finally {
      lock.unlock(LockLevel.SHARED);
    }
  }

  private static boolean seemsHot(Storage storage, String path, DatabaseLock lock, boolean mayWrite)
      throws StorageException {
    Volume volume = storage.volume();
    // A journal beside an empty file is from a database that was deleted, or from a first
    // transaction that wrote nothing. The next writer removes it.
    for (int attempt = 1; ; attempt++) {
      try {
        return !lock.reservedElsewhere()
            && (mayWrite ? looksValid(volume, path) : wouldPlay(volume, storage.path()))
            && storage.file().size() > 0;
      } catch (StorageException e) {
        // Live writers create and delete journals even now. A hot one would stay as it is.
        if (e.code() != ResultCode.CANTOPEN || attempt == OPEN_ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  /** Deletes a journal that is left over and invalid, unless another process is using the file. */
  static void removeIfRetired(Storage storage) throws StorageException {
    String path = Layout.journalOf(storage.path());
    // If the store holds its lock, another process has since put the database in WAL mode, and the
    // lock is the log's.
    if (storage.lock().level() != LockLevel.NONE || !storage.volume().exists(path)) {
      return;
    }
    try (DatabaseLock lock = storage.lock()) {
      // Not by way of RESERVED, under which readers would take a hot journal for a live writer's.
      // Nor beside a reader, which may still have the journal open from its last commit.
      if (lock.lock(LockLevel.SHARED)
          && lock.lock(LockLevel.EXCLUSIVE)
          && !storage.file().moved() // Or the name may be another database's by now.
          && !looksValid(storage.volume(), path)) {
        storage.volume().delete(path);
      }
    }
  }

  /** Tells whether a journal exists and has not been retired. */
  static boolean looksValid(Volume volume, String path) throws StorageException {
    try (VfsFile journal = volume.open(path, FileKind.JOURNAL, OpenMode.READ, null)) {
      return looksValid(journal);
    } catch (StorageException e) {
      if (e.code() == ResultCode.CANTOPEN && !volume.exists(path)) {
        return false;
      }
      throw e;
    }
  }

  static boolean looksValid(VfsFile journal) throws StorageException {
    byte[] first = new byte[1];
    journal.read(0, MemorySegment.ofArray(first));
    return first[0] != 0;
  }

  /** Tells whether recovery would restore anything, leaving aside who holds which lock. */
  static boolean wouldPlay(Volume volume, String database) throws StorageException {
    String path = Layout.journalOf(database);
    if (!volume.exists(path)) {
      return false;
    }
    try (VfsFile journal = volume.open(path, FileKind.JOURNAL, OpenMode.READ, null)) {
      return hasMagic(journal) && !committed(volume, path, SuperJournalName.in(journal));
    }
  }

  static boolean hasMagic(VfsFile journal) throws StorageException {
    MemorySegment magic = MemorySegment.ofArray(new byte[8]);
    journal.read(0, magic);
    return magic.get(Layout.LONG, 0) == Layout.MAGIC;
  }

  private static boolean committed(Volume volume, String journal, Optional<String> superJournal)
      throws StorageException {
    if (superJournal.isEmpty() || SuperJournalName.isLive(volume, superJournal.get())) {
      return false;
    }
    if (superJournal.get().indexOf('\ufffd') >= 0) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot tell whether the transaction in "
              + journal
              + " committed: it names "
              + superJournal.get()
              + ", which is not UTF-8. Open the database once with stock SQLite.");
    }
    return true;
  }

  static VfsFile reopen(Storage storage) throws StorageException {
    return storage
        .volume()
        .open(Layout.journalOf(storage.path()), FileKind.JOURNAL, OpenMode.WRITE, null);
  }

  /**
   * Restores the database from its journal, and retires the journal. The caller holds EXCLUSIVE.
   *
   * @param journal is closed, whatever happens
   * @param encrypted null if the caller wrote the journal itself
   * @return the number of pages restored
   */
  static long playBack(
      Storage storage, Settings settings, VfsFile journal, @Nullable EncryptedRecords encrypted)
      throws StorageException {
    Volume volume = storage.volume();
    String path = Layout.journalOf(storage.path());
    boolean syncing = settings.synchronous() != Synchronous.OFF;
    long restored = 0;
    Optional<String> superJournal;
    try (journal) {
      if (encrypted != null && !hasMagic(journal) && !hasReadableLog(storage)) {
        encrypted.requireReadableDatabase();
      }
      superJournal = SuperJournalName.in(journal);
      if (!committed(volume, path, superJournal)) {
        if (syncing) {
          // Its writer may have died before syncing it, and a power cut now must find it whole.
          journal.sync();
        }
        restored = new Playback(storage, journal, encrypted).run();
        if (syncing) {
          storage.file().sync(); // The journal may go only once the old pages are durable.
        }
      } else if (syncing && volume.exists(folderOf(superJournal.get()))) {
        // The deletion that committed must not be undone after this journal has gone.
        volume.syncDirectory(superJournal.get());
      }
      JournalFile.retire(storage, settings, journal, superJournal.isPresent());
    }
    if (superJournal.isPresent()) {
      SuperJournalName.deleteIfUnused(volume, superJournal.get(), path);
    }
    return restored;
  }

  /**
   * A log that makes sense shows that no VFS has changed the files' bytes. It also excuses a first
   * page that does not: a power cut may have struck a checkpoint, and the log will repair that.
   */
  private static boolean hasReadableLog(Storage storage) throws StorageException {
    String path = storage.path() + "-wal";
    if (!storage.volume().exists(path)) {
      return false;
    }
    try (VfsFile log = storage.volume().open(path, FileKind.LOG, OpenMode.READ, null)) {
      MemorySegment magic = MemorySegment.ofArray(new byte[Integer.BYTES]);
      log.read(0, magic);
      return (magic.get(Layout.INT, 0) & ~1) == LOG_MAGIC;
    }
  }

  private static String folderOf(String path) {
    return path.substring(0, Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  }
}
