package io.plinth.journal.rollback;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.RollbackMode;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** One transaction's {@code -journal} file. */
final class JournalFile implements Undo {
  /** Records are written in batches of about this many bytes. */
  private static final int BATCH = 512 << 10;

  private final Storage storage;
  private final Settings settings;
  private final Workspace workspace;
  private final WriteBuffers.Buffer buffer;
  private final String path;
  private final int pageSize;
  private final int sectorSize;
  private final long originalPages;
  private final boolean syncing;
  private final boolean knownInvalid;

  private final RecordIndex records;
  private @Nullable VfsFile file;

  /** The length that the file kept from earlier transactions. */
  private long leftover;

  /** Where the buffer's content belongs in the file. */
  private long written;

  private int buffered;

  /** The offset of the header of the segment being filled, or -1 between segments. */
  private long segment = -1;

  private int count;
  private int nonce;
  private Workspace.@Nullable Fingerprint fingerprint;

  /** Whether the file's entry in its folder is durable. */
  private boolean entryDurable;

  private boolean secured;
  private boolean namesSuperJournal;
  private boolean committing;

  /**
   * Starts a journal. The file is opened when it is first written.
   *
   * @param knownInvalid whether the file is known to be missing, or else durably invalid
   */
  JournalFile(
      Storage storage,
      Settings settings,
      Workspace workspace,
      int pageSize,
      long originalSize,
      boolean knownInvalid) {
    this.knownInvalid = knownInvalid;
    this.storage = storage;
    this.settings = settings;
    this.workspace = workspace;
    this.buffer = workspace.buffers().records;
    this.path = Layout.journalOf(storage.path());
    this.pageSize = pageSize;
    this.records = new RecordIndex(4 + pageSize + 4);
    this.sectorSize = Math.max(512, storage.fragileBlock());
    this.originalPages = Math.ceilDiv(originalSize, pageSize);
    this.syncing = settings.synchronous() != Synchronous.OFF;
  }

  private VfsFile file() throws StorageException {
    if (file != null) {
      return file;
    }
    VfsFile opened = create();
    file = opened;
    leftover = opened.size();
    entryDurable = leftover > 0 && matches(opened, workspace.durableEntry);
    if (syncing && !knownInvalid) {
      // Whoever retired it may have died before syncing that, and a power cut could then pair its
      // header with some of the new records.
      opened.write(0, MemorySegment.ofArray(new byte[Layout.HEADER_SIZE]));
      opened.sync();
      leftover = Math.max(leftover, Layout.HEADER_SIZE);
    }
    // An old super-journal name at the end would make this transaction look committed.
    if (leftover > 0
        && (settings.rollbackMode() != RollbackMode.PERSIST
            || SuperJournalName.in(opened).isPresent())) {
      opened.truncate(0);
      leftover = 0;
    }
    return opened;
  }

  /**
   * Tells whether a file is the journal that this store kept. Another process may have deleted that
   * one, and left one of its own.
   */
  private static boolean matches(VfsFile journal, Workspace.@Nullable Fingerprint known)
      throws StorageException {
    MemorySegment word = MemorySegment.ofArray(new byte[4]);
    return known != null
        && journal.read(known.offset(), word) == 4
        && word.asByteBuffer().getInt(0) == known.checksum();
  }

  private VfsFile create() throws StorageException {
    try {
      return storage.volume().open(path, FileKind.JOURNAL, OpenMode.CREATE, storage.path());
    } catch (StorageException e) {
      if (e.code() != ResultCode.READONLY || storage.volume().exists(path)) {
        throw e;
      }
      throw new StorageException(
          ResultCode.READONLY_DIRECTORY,
          e.getMessage() + ". A commit needs the database's folder to be writable.",
          e);
    }
  }

  /** Returns zeroed room at the end of the buffer. */
  private MemorySegment append(long length) {
    MemorySegment room = buffer.atLeast(buffered + length).asSlice(buffered, length);
    buffered += (int) length;
    return room.fill((byte) 0);
  }

  private void padToSector() {
    append(Layout.alignUp(written + buffered, sectorSize) - written - buffered);
  }

  private void startSegment() {
    padToSector();
    segment = written + buffered;
    count = 0;
    nonce = ThreadLocalRandom.current().nextInt();
    ByteBuffer header = append(sectorSize).asByteBuffer();
    header.putInt(Layout.NONCE, nonce);
    header.putInt(Layout.ORIGINAL_PAGES, (int) originalPages);
    header.putInt(Layout.SECTOR_SIZE, sectorSize);
    header.putInt(Layout.PAGE_SIZE, pageSize);
  }

  @Override
  public void save(long page) throws StorageException {
    if (segment < 0) {
      skipSecuredSector();
      startSegment();
    }
    if (buffered > BATCH) {
      drain();
    }
    records.add(page, written + buffered);
    MemorySegment record = append(4L + pageSize + 4);
    storage.file().read((page - 1) * pageSize, record.asSlice(4, pageSize));
    int checksum = Layout.checksum(nonce, record, 4, pageSize);
    record.asByteBuffer().putInt(0, (int) page).putInt(4 + pageSize, checksum);
    if (fingerprint == null) {
      fingerprint = new Workspace.Fingerprint(written + buffered - 4, checksum);
    }
    count++;
  }

  @Override
  public boolean read(long page, MemorySegment into) throws StorageException {
    long offset = records.find(page);
    if (offset >= 0 && file().read(offset + 4, into) < pageSize) {
      throw new StorageException(
          ResultCode.IOERR_SHORT_READ, "cannot read " + path + ": it was cut short while in use");
    }
    return offset >= 0;
  }

  /** Writing even padding into the last sector of a secured segment could damage it. */
  private void skipSecuredSector() {
    written = Layout.alignUp(written, sectorSize);
  }

  private void drain() throws StorageException {
    file().write(written, buffer.atLeast(buffered).asSlice(0, buffered));
    written += buffered;
    buffered = 0;
  }

  @Override
  public void secure(@Nullable String superJournal) throws StorageException {
    if (segment < 0 && secured) {
      if (superJournal == null) {
        return;
      }
      skipSecuredSector();
    } else if (segment < 0) {
      startSegment(); // No page was saved, but the original size must be.
    }
    if (superJournal != null) {
      padToSector();
      MemorySegment name = SuperJournalName.encode(superJournal, pageSize);
      append(name.byteSize()).copyFrom(name);
      namesSuperJournal = true;
    }
    drain();
    hideLeftover();
    sync(); // The records are durable before the header counts them.
    if (syncing && !secured) {
      if (!entryDurable) {
        storage.volume().syncDirectory(path); // Or the journal itself could vanish.
      }
      workspace.durableEntry = fingerprint;
    }
    if (segment >= 0) {
      MemorySegment seal = buffer.atLeast(Layout.NONCE).asSlice(0, Layout.NONCE);
      seal.asByteBuffer().putLong(0, Layout.MAGIC).putInt(Layout.COUNT, count);
      file().write(segment, seal);
      sync(); // The journal is durably valid before the database is overwritten.
    }
    segment = -1;
    secured = true;
  }

  /** What an earlier, longer journal left must not read as a further segment, or as the end. */
  private void hideLeftover() throws StorageException {
    long next = Layout.alignUp(written, sectorSize);
    if (namesSuperJournal && leftover > written) {
      file().truncate(written);
    } else if (leftover > next) {
      file().write(next, MemorySegment.ofArray(new byte[8]));
    }
  }

  private void sync() throws StorageException {
    if (syncing) {
      file().sync();
    }
  }

  @Override
  public void commit() throws StorageException {
    VfsFile open = file();
    file = null;
    committing = true;
    retire(storage, settings, open, namesSuperJournal);
  }

  @Override
  public void rollback(boolean overwritten) throws StorageException {
    VfsFile open = file;
    file = null;
    if (open != null && !overwritten && !namesSuperJournal) {
      retire(storage, settings, open, false);
    } else if (open != null) {
      // Not by its name, which may be gone, or closed to this process by now.
      HotJournal.playBack(storage, settings, open, null);
    } else if (committing && HotJournal.looksValid(storage.volume(), path)) {
      // After a failed commit point the journal may or may not be valid still. Either is whole.
      HotJournal.playBack(storage, settings, HotJournal.reopen(storage), null);
    }
  }

  /** Tells whether the file stays, for the next transaction to use. */
  static boolean keeps(Settings settings) {
    return settings.rollbackMode() == RollbackMode.PERSIST
        || settings.rollbackMode() == RollbackMode.TRUNCATE;
  }

  /** Makes a journal invalid, in the way its mode says, and closes it. */
  static void retire(Storage storage, Settings settings, VfsFile journal, boolean namesSuper)
      throws StorageException {
    RollbackMode mode = settings.rollbackMode();
    boolean kept = keeps(settings);
    try (journal) {
      if (kept) {
        long limit = settings.sizeLimit();
        if (mode == RollbackMode.TRUNCATE || namesSuper || limit == 0) {
          journal.truncate(0);
        } else {
          journal.write(0, MemorySegment.ofArray(new byte[Layout.HEADER_SIZE]));
        }
        if (settings.synchronous() != Synchronous.OFF) {
          journal.sync(); // Commits, and keeps the old header from meeting the next records.
        }
        if (limit > 0 && journal.size() > limit) {
          journal.truncate(limit);
        }
      }
    }
    if (!kept) {
      String path = Layout.journalOf(storage.path());
      storage.volume().delete(path);
      if (settings.synchronous() == Synchronous.EXTRA) {
        storage.volume().syncDirectory(path); // Or the journal could return and undo the commit.
      }
    }
  }
}
