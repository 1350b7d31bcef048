package io.plinth.journal.wal;

import static java.util.Objects.requireNonNull;

import io.plinth.api.CheckpointMode;
import io.plinth.api.Checkpointed;
import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.journal.wal.Commits.Pending;
import io.plinth.journal.wal.Readers.Snapshot;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** One connection's transactions. */
final class WalPager implements Pager {

  private final WalStore store;
  private final Optional<Originals> originals = Optional.of(this::readOriginal);
  private final Optional<Lookahead> lookahead = Optional.of(this::join);
  private Settings settings = Settings.DEFAULT;

  /** The page size if a codec hides the header, or else 0. */
  private int codecPageSize;

  // The read transaction.
  private @Nullable Wal wal;
  private @Nullable Snapshot pin;
  private int firstFrame;
  private boolean toWrite;
  private boolean committed;

  /** The state last seen or committed, with the size and page size that go with it. */
  private IndexHeader state = IndexHeader.blank();

  private long stateSize;
  private int pageSize;

  /** The unpublished commit that the state is or rests on, and whether it is this pager's. */
  private @Nullable Pending pending;

  private boolean ownPending;

  /** While this is set, a reader's state is the pinned one, and a writer's is this commit's. */
  private @Nullable CommitAhead ahead;

  /** The state and the unpublished commit that its own commit rests on. */
  private IndexHeader beforeCommit = state;

  private long sizeBeforeCommit;
  private @Nullable Pending basis;

  // The write transaction.
  private boolean writer;
  private boolean hasFrames;
  private long size;

  WalPager(WalStore store) {
    this.store = store;
  }

  private Wal wal() {
    return requireNonNull(wal, "no transaction is open");
  }

  @Override
  public void useCodec(PageCodec codec) {
    codecPageSize = codec.pageSize();
  }

  @Override
  public boolean beginRead(Settings settings) throws StorageException {
    return begin(settings, false);
  }

  @Override
  public boolean beginReadToWrite(Settings settings) throws StorageException {
    return begin(settings, true);
  }

  private boolean begin(Settings settings, boolean toWrite) throws StorageException {
    this.toWrite = toWrite;
    store.usedBy(settings, false);
    Wal entered = store.enter();
    wal = entered;
    try {
      IndexHeader header = pin();
      boolean unsure = isUnsure(header);
      boolean changed = unsure || !header.sameContentAs(state);
      if (unsure || !header.equals(state)) {
        adopt(header);
      }
      size = stateSize;
      entered.index.surfaceFaults();
      return changed;
    } catch (Throwable failure) {
      endRead();
      throw failure;
    }
  }

  /** With no log to go by, an unseen process may have come, written and gone. */
  private boolean isUnsure(IndexHeader header) {
    return wal().watch != null && header.frames() == 0;
  }

  @Override
  public Optional<Lookahead> lookahead() {
    // A watched log is opened afresh at any sign of change, so a snapshot of it cannot move on.
    return wal().watch == null ? lookahead : Optional.empty();
  }

  private boolean join(Duration patience) throws StorageException {
    Wal wal = wal();
    Pending newest = wal.commits.newest();
    IndexHeader header = newest == null ? wal.index.header() : newest.header;
    if (header == null || header.equals(state)) {
      return false;
    }
    if (newest == null) {
      unpin(true); // It has been published since the snapshot was taken.
      adopt(pin());
    } else {
      ahead = new CommitAhead(wal, state, newest, patience);
      if (header.pages() != state.pages() || header.pageSize() != pageSize) {
        catchUp(ahead);
      }
    }
    return true;
  }

  /** Waits for the commit ahead, if it has changed what is about to be read. */
  private void guard(long position, MemorySegment into) throws StorageException {
    if (ahead != null && ahead.changes(position, into.byteSize())) {
      catchUp(ahead);
    }
  }

  private void catchUp(CommitAhead later) throws StorageException {
    if (writer) {
      wal().commits.await(later.commit);
    } else if (later.arrives()) {
      advanceTo(later.commit.header);
    }
    ahead = null;
  }

  /**
   * Moves to a later state under the same read slot. That slot still protects it: either its mark
   * is lower than the new state, or it is slot 0, which has kept checkpoints out.
   *
   * <p>The count of copied frames is not read again, for it may be that of a checkpoint that saw a
   * still later state. Under slot 0 the log may have restarted, and then none of it is copied.
   */
  private void advanceTo(IndexHeader header) throws StorageException {
    boolean restarted = header.restartedSince(state);
    adopt(header);
    firstFrame = restarted ? 1 : firstFrame;
  }

  private IndexHeader pin() throws StorageException {
    Snapshot snapshot = wal().readers.take(toWrite);
    pin = snapshot;
    firstFrame = snapshot.firstFrame();
    return snapshot.header();
  }

  private void unpin(boolean linger) throws StorageException {
    Snapshot snapshot = pin;
    pin = null;
    if (snapshot != null) {
      wal().readers.release(snapshot, linger);
    }
  }

  private void adopt(IndexHeader header) throws StorageException {
    // With no frames the file speaks for itself, and it may not be the one that the index knew.
    boolean sized = header.frames() > 0;
    pageSize =
        sized ? header.pageSize() : codecPageSize != 0 ? codecPageSize : wal().databasePageSize();
    stateSize = sized ? header.pages() * pageSize : wal().storage.file().size();
    size = stateSize;
    state = header;
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    Wal wal = wal();
    wal.requireWritable();
    if (!wal.commits.enter()) {
      throw new StorageException(
          ResultCode.BUSY,
          "cannot write to "
              + wal.storage.path()
              + ": another connection is writing"
              + wal.locks.holder(IndexLocks.WRITE));
    }
    try {
      Pending newest = wal.commits.newest();
      IndexHeader header = newest == null ? wal.index.header() : newest.header;
      boolean moved = !state.equals(header);
      boolean joined = ahead != null && header != null && ahead.is(header);
      // A restart changes no page, and may come where stock would have had none.
      boolean same = joined || (header != null && wal.watch == null && header.sameContentAs(state));
      if (header == null || wal.superseded || (moved && !advance && !same)) {
        throw new StorageException(
            ResultCode.BUSY_SNAPSHOT,
            "cannot write to "
                + wal.storage.path()
                + ": it has changed since this transaction first read it."
                + " Roll back and try again, or start with BEGIN IMMEDIATE.");
      }
      if (moved) {
        advanceTo(header);
      }
      ahead = joined && newest != null ? ahead : null;
      pending = newest;
      ownPending = false;
      this.settings = settings;
      writer = true;
      return moved && !same;
    } finally {
      if (!writer) {
        wal.commits.leave();
      }
    }
  }

  @Override
  public void lockForCommit() {}

  @Override
  public long size() {
    return size;
  }

  @Override
  public OptionalLong stamp() {
    return isUnsure(state) ? OptionalLong.empty() : OptionalLong.of(state.stamp());
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    guard(position, into);
    read(position, into, hasFrames ? wal().frames.lastFrame() : state.frames(), size);
  }

  @Override
  public Optional<Originals> originals() {
    return originals;
  }

  private void readOriginal(long position, MemorySegment page) throws StorageException {
    guard(position, page);
    read(position, page, state.frames(), stateSize);
  }

  /** Reads from the image that has a given last frame and size. */
  private void read(long position, MemorySegment into, int last, long size)
      throws StorageException {
    Wal wal = wal();
    long length = Math.clamp(size - position, 0, into.byteSize());
    if (firstFrame > last) {
      wal.storage.file().fetch(position, into);
    } else {
      for (long done = 0; done < length; ) {
        int offset = (int) ((position + done) % pageSize);
        long count = Math.min(pageSize - offset, length - done);
        MemorySegment part = count == into.byteSize() ? into : into.asSlice(done, count);
        int frame = wal.index.find(pageAt(position + done), firstFrame, last);
        if (frame == 0) {
          readDatabase(position + done, part);
        } else if (!hasFrames || !wal.frames.read(frame, offset, part)) {
          wal.log.read(Frame.offset(frame, pageSize) + Frame.HEADER + offset, part, true);
        }
        done += count;
      }
      wal.index.surfaceFaults();
    }
    if (length < into.byteSize()) {
      into.asSlice(length).fill((byte) 0);
    }
    if (wal.watch != null) {
      wal.watch.verify();
    }
    if (position == 0 && length >= 24) {
      requireOwnPageSize(Wal.pageSizeIn(into));
    }
  }

  private void requireOwnPageSize(int declared) throws StorageException {
    if (declared != pageSize && declared != 0) {
      wal().index.spoil(); // The index may be the one that is wrong, so have it rebuilt.
      throw new StorageException(
          ResultCode.CORRUPT,
          "cannot read %s: its header says that pages have %d bytes, and its log or the log's index %d"
              .formatted(wal().storage.path(), declared, pageSize));
    }
  }

  private void readDatabase(long position, MemorySegment into) throws StorageException {
    VfsFile database = wal().storage.file();
    // A transaction that spills would pull all that it touches into resident memory.
    var _ = hasFrames ? database.read(position, into) : database.fetch(position, into);
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    if (page.byteSize() != pageSize || position % pageSize != 0 || position == Frame.LOCK_BYTES) {
      throw new IllegalArgumentException(
          "%d bytes at %d are not a writable page of %s"
              .formatted(page.byteSize(), position, wal().storage.path()));
    }
    if (!hasFrames) {
      startFrames();
    }
    if (wal().storage.fragileBlock() > pageSize) {
      logBlockAround(position);
    }
    wal().frames.write(pageAt(position), page);
    size = Math.max(size, position + pageSize);
  }

  private int pageAt(long position) {
    return (int) (position / pageSize + 1);
  }

  /** Copying one page back may damage its whole block, so the log must be able to repair it all. */
  private void logBlockAround(long position) throws StorageException {
    Wal wal = wal();
    int block = wal.storage.fragileBlock();
    long start = position - position % block;
    for (long at = start; at < Math.min(start + block, size); at += pageSize) {
      if (at != position && at != Frame.LOCK_BYTES && !wal.frames.has(pageAt(at))) {
        MemorySegment neighbour = MemorySegment.ofArray(new byte[pageSize]);
        read(at, neighbour);
        wal.frames.write(pageAt(at), neighbour);
      }
    }
  }

  /**
   * Prepares the log for the transaction's first frame. The log is restarted here if it can be.
   * This is the last moment for that, which gives a checkpoint the most time to finish.
   */
  private void startFrames() throws StorageException {
    Wal wal = wal();
    boolean movedOn = pin != null && !pin.header().equals(state);
    boolean finish = wal.autoCheckpoint.claimFinish(state, settings, movedOn);
    if (finish || (state.frames() > 0 && wal.index.backfilled() == state.frames())) {
      awaitDurable();
      // The writer needs no slot, and its own would be in the way.
      unpin(false);
      Checkpoint checkpoint = new Checkpoint(wal, settings);
      Backoff backoff = finish ? new Backoff(AutoCheckpoint.READER_WAIT) : Backoff.none();
      if (finish) {
        var _ = checkpoint.pass(backoff);
      }
      checkpoint.restartIfCopied(backoff);
      state = pin();
    }
    wal.readers.offerMark(firstFrame - 1);
    IndexHeader base = state.frames() == 0 ? wal.log.start(state, pageSize, settings) : state;
    wal.frames.begin(base, stateSize / pageSize);
    hasFrames = true;
  }

  @Override
  public void truncate(long newSize) throws StorageException {
    if (hasFrames && newSize < size) {
      wal().frames.dropBeyond(newSize / pageSize);
    }
    size = Math.min(size, newSize);
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    wal().commits.requireSound(pending);
    if (hasFrames) {
      wal().frames.fillGaps(size / pageSize);
      wal().frames.repairChecksums();
    }
  }

  @Override
  public void claimSpace() throws StorageException {
    if (hasFrames) {
      wal().frames.claimSpace();
    }
  }

  @Override
  public void commit() throws StorageException {
    Wal wal = wal();
    Synchronous level = settings.synchronous();
    IndexHeader header =
        hasFrames && wal.frames.any() ? wal.frames.commit(size / pageSize, settings) : null;
    try {
      if (header != null) {
        store.usedBy(settings, true);
        beforeCommit = state;
        sizeBeforeCommit = stateSize;
        basis = pending;
        pending = wal.commits.add(header, level.atLeast(Synchronous.FULL), pending);
        ownPending = true;
        committed = true;
        adopt(header);
        wal.index.surfaceFaults();
      }
      wal.frames.end();
      hasFrames = false;
      writer = false;
      ahead = null;
      wal.commits.leave();
    } catch (Throwable failure) {
      throw StorageException.from(failure, wal.log.path()).withUnknownOutcome();
    }
  }

  @Override
  public void awaitDurable() throws StorageException {
    Pending awaited = pending;
    if (awaited == null) {
      return;
    }
    try {
      wal().commits.await(awaited, ownPending);
      pending = null;
      ahead = null;
    } catch (Throwable e) {
      StorageException failure = StorageException.from(e, wal().log.path());
      if (!ownPending) {
        throw failure;
      }
      pending = basis;
      ownPending = false;
      state = beforeCommit;
      stateSize = sizeBeforeCommit;
      size = stateSize;
      throw failure.withUnknownOutcome();
    }
  }

  @Override
  public void rollback() throws StorageException {
    if (!writer) {
      return;
    }
    // Frames past the last commit mean nothing, and the next writer clears their index entries.
    writer = false;
    hasFrames = false;
    size = stateSize;
    try {
      wal().frames.end();
    } finally {
      wal().commits.leave();
    }
    if (ahead != null && pin != null) {
      // It has seen nothing of that commit, so it need not wait for it, nor fail with it.
      adopt(pin.header());
      firstFrame = pin.firstFrame();
      pending = null;
    }
    if (pin == null) {
      throw new StorageException(
          ResultCode.IOERR, "lost the snapshot of " + wal().storage.path() + " in a checkpoint");
    }
  }

  @Override
  public void endRead() throws StorageException {
    Wal wal = this.wal;
    if (wal == null) {
      return;
    }
    boolean wrote = committed;
    committed = false;
    ahead = null;
    try {
      if (pending != null && ownPending) {
        // Or the write lock would wait for a sync that nobody makes.
        wal.commits.settle(pending, false);
      }
      pending = null;
      unpin(toWrite || !wrote);
      if (wrote) {
        wal.autoCheckpoint.afterCommit(state, settings);
      }
    } finally {
      this.wal = null;
      store.leave(wal);
    }
  }

  @Override
  public Checkpointed checkpoint(CheckpointMode mode, Settings settings, Duration wait)
      throws StorageException {
    Wal wal = store.enter();
    try {
      if (settings.readOnly() || !wal.mayWrite()) {
        throw new StorageException(
            ResultCode.READONLY,
            "cannot checkpoint " + wal.storage.path() + ": it is open for reading only");
      }
      store.usedBy(settings, true);
      wal.autoCheckpoint.awaitIdle();
      Checkpointed done = new Checkpoint(wal, settings).run(mode, new Backoff(wait));
      wal.index.surfaceFaults();
      return done;
    } finally {
      store.leave(wal);
    }
  }
}
