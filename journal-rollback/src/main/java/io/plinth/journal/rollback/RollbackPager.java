package io.plinth.journal.rollback;

import io.plinth.api.DatabaseLock;
import io.plinth.api.FileKind;
import io.plinth.api.LockLevel;
import io.plinth.api.OpenMode;
import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One connection's transactions. */
final class RollbackPager implements Pager {
  private static final Logger LOG = LoggerFactory.getLogger(RollbackPager.class);

  private static final int COUNTERS = 24;
  private static final int HEADER_PREFIX = 40;

  /** A journal that is left for the next writer is cut to this size. */
  private static final int MOST_PASSED_ON = 256 << 10;

  private final Storage storage;
  private final DatabaseLock lock;
  private final Workspace workspace;
  private final String journal;
  private final Optional<Originals> originals = Optional.of(this::readOriginal);
  private final MemorySegment header = MemorySegment.ofArray(new byte[HEADER_PREFIX]);
  private final ByteBuffer fields = header.asByteBuffer().order(ByteOrder.nativeOrder());

  // The header's change counter and its neighbours, as last seen or committed.
  private long counters;
  private long moreCounters;
  private boolean known;

  private long size;
  private long originalSize;
  private boolean keptJournal;
  private boolean journalExists;

  /** Whether this write transaction has yet to delete a journal that was passed on to it. */
  private boolean lastInLine;

  private Settings settings = Settings.DEFAULT;
  private @Nullable Transaction transaction;

  /** Null unless a codec hides the header. */
  private @Nullable PageCodec codec;

  RollbackPager(Storage storage, DatabaseLock lock, Workspace workspace) {
    this.storage = storage;
    this.lock = lock;
    this.workspace = workspace;
    this.journal = Layout.journalOf(storage.path());
  }

  @Override
  public void useCodec(PageCodec codec) {
    this.codec = codec.pageSize() == 0 ? null : codec;
  }

  @Override
  public boolean beginRead(Settings settings) throws StorageException {
    if (known && storage.immutable()) {
      return false;
    }
    journalExists = storage.volume().exists(journal);
    if (journalExists) {
      HotJournal.recover(storage, journal, lock, settings, new EncryptedRecords(storage, codec));
    }
    if (keptJournal && !JournalFile.keeps(settings)) {
      removeKeptJournal();
    }
    storage.file().read(0, header);
    size = storage.file().size();
    boolean same =
        known
            && counters == fields.getLong(COUNTERS)
            && moreCounters == fields.getLong(COUNTERS + 8);
    remember();
    return !same;
  }

  /** Tidies up after a change of mode, unless a writer is using the file. */
  private void removeKeptJournal() throws StorageException {
    keptJournal = false;
    if (lock.lock(LockLevel.RESERVED)) {
      try {
        deleteIfAllowed(); // On Windows, stock holds a kept journal open between its transactions.
      } finally {
        lock.unlock(LockLevel.SHARED);
      }
    }
  }

  private void deleteIfAllowed() throws StorageException {
    try {
      storage.volume().delete(journal);
    } catch (StorageException e) {
      if (e.code() != ResultCode.IOERR_DELETE) {
        throw e;
      }
      LOG.warn("{}; it stays, and does no harm", e.getMessage());
    }
  }

  private void remember() {
    counters = fields.getLong(COUNTERS);
    moreCounters = fields.getLong(COUNTERS + 8);
    known = true;
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    take(LockLevel.RESERVED, "write to ");
    this.settings = settings;
    keptJournal |= JournalFile.keeps(settings);
    originalSize = size;
    lastInLine = false;
    if (size == 0) {
      removeStaleJournal();
    }
    return false;
  }

  /**
   * Removes one that a deleted database has left. Once this one has content, it would look hot. A
   * mode that keeps its journal overwrites it in time, and must work in a read-only folder.
   */
  private void removeStaleJournal() throws StorageException {
    if (!JournalFile.keeps(settings)) {
      storage.volume().delete(journal);
    } else if (!journalIsBlank()) {
      deleteIfAllowed();
    }
  }

  /** Tells whether the journal is missing, or is as good as a new one. */
  private boolean journalIsBlank() throws StorageException {
    if (!storage.volume().exists(journal)) {
      return true;
    }
    try (VfsFile file = storage.volume().open(journal, FileKind.JOURNAL, OpenMode.WRITE, null)) {
      return file.size() == 0;
    } catch (StorageException e) {
      if (e.code() != ResultCode.CANTOPEN && e.code() != ResultCode.READONLY) {
        throw e;
      }
      LOG.debug("{}, so it is replaced", e.getMessage());
      return false;
    }
  }

  /**
   * Creating a journal, syncing its folder and deleting it are slow. So while more writers are
   * queued, a commit only makes the journal invalid, as in {@code PERSIST} mode. The last writer
   * deletes it.
   */
  @Override
  public void expectWriter(boolean expected) throws StorageException {
    if (expected
        && settings.rollbackMode() == Settings.RollbackMode.DELETE
        && settings.synchronous() != Settings.Synchronous.OFF) {
      settings =
          settings.withRollbackMode(Settings.RollbackMode.PERSIST).withSizeLimit(MOST_PASSED_ON);
      workspace.passedOn = true;
    } else if (JournalFile.keeps(settings)) {
      workspace.passedOn = false;
    } else {
      lastInLine = workspace.passedOn;
    }
  }

  /**
   * The caller holds EXCLUSIVE. A stock reader that has just seen the journal, and then cannot open
   * it, takes it for hot; and if that reader may not write, it fails.
   */
  private void deletePassedJournal() throws StorageException {
    lastInLine = false;
    if (storage.file().moved()) {
      return; // The name may be another database's by now.
    }
    // It is not hot: this connection has held its read lock since it checked.
    storage.volume().delete(journal);
    journalExists = false;
    workspace.passedOn = false;
  }

  @Override
  public void lockForCommit() throws StorageException {
    take(LockLevel.EXCLUSIVE, "commit to ");
    if (lastInLine && transaction == null) {
      deletePassedJournal();
    }
  }

  private void take(LockLevel level, String action) throws StorageException {
    if (!lock.lock(level)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot " + action + storage.path() + ": " + lock.obstacle());
    }
  }

  @Override
  public long size() {
    return size;
  }

  @Override
  public OptionalLong stamp() {
    return OptionalLong.of(counters + moreCounters * 0x9e3779b97f4a7c15L);
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    if (transaction == null) {
      storage.file().fetch(position, into);
    } else {
      transaction.read(position, into);
    }
    if (position + into.byteSize() > size) {
      into.asSlice(Math.max(0, size - position)).fill((byte) 0);
    }
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    transaction(page).write(position, page);
    size = Math.max(size, position + page.byteSize());
  }

  @Override
  public void writeUnused(long position, MemorySegment page) throws StorageException {
    transaction(page).skipSaving(position);
    write(position, page);
  }

  @Override
  public Optional<Originals> originals() {
    return settings.rollbackMode() == Settings.RollbackMode.OFF ? Optional.empty() : originals;
  }

  private void readOriginal(long position, MemorySegment page) throws StorageException {
    if (transaction == null) {
      storage.file().fetch(position, page);
    } else {
      transaction.readOriginal(position, page);
    }
  }

  /** Returns the write transaction, which is set up at the first page that it writes. */
  private Transaction transaction(MemorySegment page) {
    if (transaction == null) {
      int pageSize =
          originalSize == 0 || codec != null
              ? (int) page.byteSize()
              : Layout.databasePageSize(header);
      transaction =
          new Transaction(storage, workspace, settings, pageSize, originalSize, undo(pageSize));
    }
    return transaction;
  }

  private Undo undo(int pageSize) {
    if (!usesFile()) {
      return new MemoryUndo(
          storage,
          workspace,
          pageSize,
          originalSize,
          settings.rollbackMode() != Settings.RollbackMode.OFF);
    }
    boolean knownInvalid = !journalExists || workspace.retiredAt.equals(OptionalLong.of(counters));
    workspace.retiredAt = OptionalLong.empty();
    journalExists = JournalFile.keeps(settings);
    return new JournalFile(storage, settings, workspace, pageSize, originalSize, knownInvalid);
  }

  private boolean usesFile() {
    return settings.rollbackMode() != Settings.RollbackMode.MEMORY
        && settings.rollbackMode() != Settings.RollbackMode.OFF;
  }

  @Override
  public void truncate(long newSize) {
    size = Math.min(size, newSize);
  }

  @Override
  public Optional<String> journalPath() {
    return usesFile() ? Optional.of(journal) : Optional.empty();
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    if (transaction != null) {
      transaction.prepare(superJournal, size);
      known = false;
      storage.file().read(0, header);
    }
  }

  @Override
  public void commit() throws StorageException {
    try {
      if (transaction != null) {
        transaction.commit();
        transaction = null;
        workspace.returnBuffers();
        originalSize = size;
        remember();
        if (JournalFile.keeps(settings) && settings.synchronous() != Settings.Synchronous.OFF) {
          workspace.retiredAt = OptionalLong.of(counters);
        }
        if (storage.file().size() > size) {
          shrink();
        }
      }
      lock.unlock(LockLevel.SHARED);
    } catch (Throwable failure) {
      throw StorageException.from(failure, storage.path()).withUnknownOutcome();
    }
  }

  private void shrink() throws StorageException {
    // The journal lacks the cut pages, so its deletion must not be undone once they are gone.
    if (settings.rollbackMode() == Settings.RollbackMode.DELETE
        && settings.synchronous() != Settings.Synchronous.OFF) {
      storage.volume().syncDirectory(journal);
    }
    storage.file().truncate(size);
  }

  @Override
  public void rollback() throws StorageException {
    if (!lock.level().atLeast(LockLevel.RESERVED)) {
      return;
    }
    Transaction undone = transaction;
    transaction = null;
    try {
      if (undone != null) {
        known = false;
        undone.rollback();
        storage.file().read(0, header);
        known = settings.rollbackMode() != Settings.RollbackMode.OFF;
      } else if (lastInLine && lock.lock(LockLevel.EXCLUSIVE)) {
        deletePassedJournal();
      }
      size = originalSize;
    } finally {
      try {
        workspace.returnBuffers();
      } finally {
        lock.unlock(LockLevel.SHARED);
      }
    }
  }

  @Override
  public void endRead() {}
}
