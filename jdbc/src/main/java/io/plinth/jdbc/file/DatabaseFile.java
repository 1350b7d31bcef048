package io.plinth.jdbc.file;

import static io.plinth.jdbc.file.FileState.COMMITTED;
import static io.plinth.jdbc.file.FileState.FAILED;
import static io.plinth.jdbc.file.FileState.FLUSHED;
import static io.plinth.jdbc.file.FileState.READING;
import static io.plinth.jdbc.file.FileState.UNDOING;
import static io.plinth.jdbc.file.FileState.UNLOCKED;
import static io.plinth.jdbc.file.FileState.WRITING;

import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.EngineConnection;
import io.plinth.jdbc.engine.EngineDatabase;
import io.plinth.jdbc.engine.EngineFile;
import io.plinth.runtime.internal.Coding;
import io.plinth.runtime.internal.DriverSession;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A database file as the engine sees it, over a session. Each call is a move of its state. */
final class DatabaseFile implements EngineDatabase, DriverSession.SwapGuard {
  private static final Logger LOG = LoggerFactory.getLogger(DatabaseFile.class);

  final long id;
  final DriverSession session;
  final ShownHeader header = new ShownHeader();
  final FilePragmas pragmas;
  private final ConnectionFiles files;
  private final UndoFile undo;
  private final @Nullable Coding coding;
  private FileState state = UNLOCKED;

  /** Whether the engine has been told how many bytes the codec reserves. */
  private boolean toldReservedBytes;

  private long missingBytes;
  private long readLocks;
  private final ThreadLocks threadLocks = new ThreadLocks();

  DatabaseFile(ConnectionFiles files, long id, DriverSession session) {
    this.files = files;
    this.id = id;
    this.session = session;
    this.undo = new UndoFile(this, files.vfs.engine);
    this.pragmas = new FilePragmas(files, this);
    this.coding = session.coding().orElse(null);
  }

  /** Tells whether pages of this file must be kept off the disk. */
  boolean confidential() {
    return files.confidentiality.applies();
  }

  private void beforeTransaction() throws StorageException {
    // Not sooner: while the engine opens a file, it has no name for it yet.
    if (coding != null && !toldReservedBytes) {
      files.engine().reserve(id, coding.reservedBytes());
      toldReservedBytes = true;
    }
    files.beforeReading(this);
    files.place.beforeTransaction(session);
  }

  FileState state() {
    return state;
  }

  long readLocks() {
    return readLocks;
  }

  void moveTo(FileState next) {
    if (!next.mayFollow(state)) {
      throw new IllegalStateException(session.path() + " cannot go from " + state + " to " + next);
    }
    state = next;
    if (next == UNLOCKED) {
      threadLocks.released();
    }
  }

  /** Tells whether the engine has begun to change pages. */
  boolean hasChanges() {
    return undo.isOpen();
  }

  @Override
  public void openedBy(EngineConnection connection) {
    files.bind(connection);
  }

  @Override
  public boolean readOnly() {
    return session.settings().readOnly();
  }

  @Override
  public void lock(LockLevel level) throws StorageException {
    if (level == LockLevel.SHARED) {
      beforeTransaction();
    }
    files.wait.beforeLock(this);
    try {
      acquire(level, Duration.ZERO);
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        files.wait.refused(this, level);
      }
      throw e;
    }
    files.wait.granted(this, level);
    if (level == LockLevel.SHARED) {
      header.follow(session.version());
      readLocks++;
      moveTo(READING);
      if (session.format() == Format.ROLLBACK) {
        threadLocks.taken();
      }
    } else if (level == LockLevel.RESERVED) {
      moveTo(WRITING);
    }
  }

  /** Takes a lock in the session. That may be ahead of the engine, which is about to ask again. */
  void acquire(LockLevel level, Duration wait) throws StorageException {
    if (level == LockLevel.RESERVED) {
      session.beginWrite(wait);
    } else if (level != LockLevel.SHARED) {
      session.lockForCommit(wait);
    } else if (files.expectsWrite() && wait.isZero()) {
      session.beginReadToWrite();
    } else {
      session.beginRead(wait);
    }
  }

  @Override
  public void beforeWaitingForSwap() throws StorageException {
    files.wait.beforeSwap(this);
  }

  @Override
  public boolean sleep(Duration time) {
    return files.wait.sleep(this, time);
  }

  @Override
  public void unlock(LockLevel level) {
    boolean wrote = state.inWrite();
    boolean committed = state == COMMITTED;
    if (wrote) {
      // A file that was refused EXCLUSIVE is still WRITING, and unlocks while the others commit.
      if (state != WRITING) {
        files.commit.forget();
      }
      header.endWrite(committed);
    }
    moveTo(level == LockLevel.NONE || state == UNLOCKED ? UNLOCKED : READING);
    if (files.wait.lockedAhead()) {
      return; // The engine has only read the schema, to compile the write.
    }
    if (files.backup.hasRestarted(session) && !wrote && session.format() == Format.WAL) {
      return; // It keeps this snapshot. Without locks, every new one may count as a change.
    }
    try {
      release();
      if (wrote && state == READING) {
        session.releaseKeptLocks(); // As in stock, though a cursor is still reading.
      }
    } catch (StorageException e) {
      // The transaction has ended all the same. Told otherwise, the engine would look for a hot
      // journal at each later read, with an EXCLUSIVE lock and no write transaction.
      var _ = fail(e);
      LOG.warn("ending a transaction on {} failed", session.path(), e);
    } catch (RuntimeException | Error e) {
      var _ = fail(e);
    }
    try {
      if (wrote) {
        files.place.afterWrite(session, committed);
      }
      if (state == UNLOCKED) {
        files.place.afterRead(session);
      }
    } catch (RuntimeException | Error e) {
      var _ = fail(e);
    }
  }

  /** Tells whether the session holds a lock that the engine does not. */
  boolean holdsTooMuch() {
    return state == UNLOCKED ? session.inTransaction() : state == READING && session.writing();
  }

  /** Lets go of what the engine does not hold. */
  void release() throws StorageException {
    if (state == UNLOCKED) {
      session.end();
    } else if (holdsTooMuch()) {
      session.rollback();
    }
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    if (state == UNLOCKED) {
      readUnlocked(position, into);
      return;
    }
    requireSound();
    session.read(position, into);
    header.show(position, into);
    if (position == 0) {
      missingBytes = header.declaredSize() - session.size();
    }
  }

  /** By how much the file was shorter than its header said, when that was last read. */
  long missingBytes() {
    return missingBytes;
  }

  private void readUnlocked(long position, MemorySegment into) throws StorageException {
    if (position == 0 && into.byteSize() <= ShownHeader.SIZE) {
      peek(into);
      return;
    }
    files.beforeReading(this);
    // The engine takes no lock on a file that was attached with immutable=1.
    try {
      session.beginRead(Duration.ZERO);
      session.read(position, into);
      header.show(position, into);
    } finally {
      session.end();
    }
  }

  /**
   * Supplies the header from which the engine guesses the page size as it opens the file. If the
   * database is empty, the engine keeps that size.
   */
  private void peek(MemorySegment header) throws StorageException {
    if (coding == null || coding.pageSize() == 0) {
      session.peek(header);
    } else if (files.copying()) {
      header.fill((byte) 0); // VACUUM INTO fails on a size that it has not set itself.
    } else {
      ShownHeader.suggest(header, coding.pageSize(), coding.reservedBytes());
    }
  }

  private void requireSound() throws StorageException {
    if (state == FAILED) {
      throw new StorageException(
          ResultCode.IOERR, "the transaction on " + session.path() + " has failed. Roll it back.");
    }
  }

  @Override
  public long size() throws StorageException {
    return state == UNLOCKED ? session.peekSize() : session.size();
  }

  @Override
  public EngineFile openJournal() throws StorageException {
    undo.open(session.keepsOriginals());
    return undo;
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    if (state == UNDOING) {
      return;
    }
    requireSound();
    try {
      if (state != WRITING) {
        throw new IllegalStateException(session.path() + " is written to while it is " + state);
      }
      if (position == 0) {
        header.written(from);
      }
      session.write(position, from, session.format() == Format.ROLLBACK && undo.omits(position));
    } catch (Throwable failure) {
      moveTo(FAILED);
      throw failure;
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    requireSound();
    // The engine shrinks a file after its own commit point. Preparing has seen to that already.
    if (state == WRITING) {
      try {
        session.cut(size);
      } catch (Throwable failure) {
        moveTo(FAILED);
        throw failure;
      }
    }
  }

  /** Called as the engine starts to play its journal back, which means a rollback. */
  void beginUndo() throws StorageException {
    if (state == UNDOING) {
      return;
    }
    StorageException lost = session.lost();
    moveTo(lost == null ? UNDOING : FileState.DISCARDING);
    files.commit.forget();
    if (lost != null) {
      throw lost;
    }
    session.rollback();
  }

  @Override
  public void flushed() throws StorageException {
    if (state != UNDOING) {
      requireSound();
      moveTo(FLUSHED);
      files.commit.flushed(this);
    }
  }

  /** Does the shrinking that the engine leaves until after its own commit point. */
  void shrink() throws StorageException {
    long size = header.writtenSize();
    if (size > 0 && size < session.size()) {
      session.cut(size);
    }
  }

  @Override
  public void superJournalDeleted() throws StorageException {
    files.commit.finish();
  }

  @Override
  public void phaseTwo() throws StorageException {
    requireSound();
    files.commit.finish();
    if (state == WRITING && !hasChanges() && !header.isWritten()) {
      files.awaitDurable();
      moveTo(COMMITTED); // Nothing has changed, so unlocking is all there is to do.
    }
    if (state != COMMITTED) {
      throw new IllegalStateException(session.path() + " cannot commit while it is " + state);
    }
  }

  @Override
  public @Nullable String pragma(String name, @Nullable String value) throws StorageException {
    return pragmas.answer(name, value);
  }

  /** After a failed change it returns a code at which the engine gives up the whole transaction. */
  @Override
  public int fail(Throwable failure) {
    if (state == UNDOING && session.revoked()) {
      moveTo(FileState.DISCARDING); // A swap has finished the rollback, so nothing has gone wrong.
    }
    if (state == FileState.DISCARDING) {
      return ResultCode.IOERR.value(); // Any statement that met the loss has reported it.
    }
    int code = files.fail(failure);
    boolean fatal = code == ResultCode.FULL.value() || (code & 0xff) == ResultCode.IOERR.value();
    return fatal || (state != FAILED && state != UNDOING) ? code : ResultCode.IOERR.value();
  }

  @Override
  public void close() throws StorageException {
    threadLocks.released();
    undo.close();
    files.forget(this);
    session.close();
  }
}
