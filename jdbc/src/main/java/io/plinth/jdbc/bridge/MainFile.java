package io.plinth.jdbc.bridge;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.Handle;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A database file as the engine sees it, over a session. */
final class MainFile implements EngineFile {
  private static final Logger LOG = LoggerFactory.getLogger(MainFile.class);

  private static final int HEADER = 100;

  // The engine's lock levels.
  private static final int NONE = 0;
  private static final int SHARED = 1;
  private static final int RESERVED = 2;

  // The file controls that matter.
  private static final int PRAGMA = 14;
  private static final int SYNC = 21;
  private static final int COMMIT_PHASE_TWO = 22;
  private static final int CONNECTION = 30;

  final Handle session;

  private final Link link;
  private final UndoFile undo;
  private final ShownHeader header = new ShownHeader();
  private final FilePragmas pragmas;
  private int number;
  private int level = NONE;

  /** The level that was refused as busy, and the thread that asked for it. */
  private int refused = NONE;

  private long refusedThread;

  /** The level that the statement waits for outside the engine. */
  private int awaited = NONE;

  /** A failure met while the engine slept, for its next lock call to report. */
  private @Nullable StorageException deferred;

  /** Whether a transaction begun ahead of the engine must outlast its preliminary reads. */
  private boolean reserved;

  /** The level of a transaction begun ahead of the engine, until the engine takes it up. */
  private int early = NONE;

  /** Whether the session has undone the transaction already, so the engine's undoing is idle. */
  private boolean lost;

  private boolean written;
  private boolean prepared;
  private boolean namedSuperJournal;
  private boolean committed;

  MainFile(Link link, Handle session) {
    this.link = link;
    this.session = session;
    this.undo = new UndoFile(link, session.path());
    this.pragmas = new FilePragmas(link, this);
  }

  void setNumber(int number) {
    this.number = number;
  }

  @Override
  public Link link() {
    return link;
  }

  boolean readOnly() {
    return session.settings().readOnly();
  }

  boolean inTransaction() {
    return level != NONE;
  }

  boolean hasChanges() {
    return undo.inUse();
  }

  EngineFile openUndo() {
    return undo;
  }

  int lock(int wanted) throws StorageException {
    if (link.detour.pending()) {
      return ResultCode.LOCKED.value(); // Unlike BUSY, it ends the engine's retries.
    }
    StorageException failure = deferred;
    deferred = null;
    if (failure != null) {
      throw failure;
    }
    int needed = wanted == SHARED && link.expectsWrite() ? RESERVED : wanted;
    try {
      step(needed, Duration.ZERO);
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        refused = needed;
        refusedThread = Thread.currentThread().threadId();
        link.engine.remember(number);
        link.needsSettling();
      } else if (level == NONE) {
        session.end(); // The engine unlocks only what it has locked.
      }
      throw e;
    }
    if (needed > wanted) {
      early = needed;
      link.needsSettling();
      link.maySeeUndurable();
    }
    link.tookLock(wanted > SHARED);
    if (refused != NONE && wanted >= refused) {
      refused = NONE;
      link.forgetBusy();
    }
    if (wanted == SHARED) {
      header.follow(session.version());
    } else if (wanted == RESERVED) {
      reserved = false;
      committed = false;
    } else {
      link.engine.remember(number); // A super-journal may come next.
    }
    early = wanted >= early ? NONE : early;
    level = wanted;
    return Native.OK;
  }

  private void step(int wanted, Duration wait) throws StorageException {
    switch (wanted) {
      case SHARED -> session.beginRead(wait);
      case RESERVED -> session.beginWrite(wait);
      default -> session.lockForCommit(wait);
    }
  }

  /**
   * Spends the engine's sleep on the step that was refused, so that it wakes the moment that
   * succeeds, with the transaction begun. Returns false if this thread was refused nothing here.
   */
  boolean retryFor(Duration time) {
    if (refused == NONE || refusedThread != Thread.currentThread().threadId()) {
      return false;
    }
    if (link.detour.expired()) {
      return true;
    }
    if (level == NONE && link.detour.request(link.busyTimeout())) {
      awaited = Math.max(awaited, refused);
    } else {
      ahead(refused, time);
    }
    return true;
  }

  /** Begins the transaction that the statement was refused, and is about to ask for again. */
  void awaitLock() {
    if (level == NONE && awaited != NONE) {
      reserved = ahead(awaited, link.detour.timeLeft()) && awaited == RESERVED;
    }
  }

  private boolean ahead(int wanted, Duration wait) {
    link.needsSettling();
    early = Math.max(early, Math.min(wanted, RESERVED));
    try {
      step(wanted, wait);
      if (wanted == RESERVED) {
        link.maySeeUndurable();
      }
      return true;
    } catch (StorageException e) {
      deferred = e.code().isBusy() ? null : e;
      return false;
    }
  }

  /** Called after a statement. */
  void settle() throws StorageException {
    awaited = NONE;
    release();
  }

  /** Ends a transaction that was begun ahead, if the engine never took it up. */
  void release() throws StorageException {
    refused = NONE;
    reserved = false;
    deferred = null;
    boolean begun = early != NONE;
    early = NONE;
    if (begun && level == NONE) {
      Errand.run(session::end);
    } else if (begun && level == SHARED) {
      Errand.run(session::rollback);
    }
  }

  /** Returns why the session has ended the engine's transaction, or null if it has not. */
  @Nullable StorageException checkLost() {
    try {
      if (level != NONE) {
        session.beginRead(Duration.ZERO);
      }
      return null;
    } catch (StorageException e) {
      lost = level >= RESERVED;
      return e;
    }
  }

  int unlock(int wanted) throws StorageException {
    boolean wasWriting = level >= RESERVED;
    level = Math.min(level, wanted);
    prepared = false;
    namedSuperJournal = false;
    lost = false;
    if (written) {
      written = false;
      header.invalidate(); // Rolled back, perhaps further than the engine's cache was.
    }
    try {
      if (wanted == NONE && !reserved) {
        session.end();
      } else if (wasWriting && !committed) {
        session.rollback();
      }
    } catch (StorageException e) {
      LOG.warn("ending a transaction on {} failed", session.path(), e); // The engine may not ask.
      // The transaction has ended all the same. Told otherwise, the engine would look for a hot
      // journal at each later read, with an EXCLUSIVE lock and no write transaction.
      int code = link.fail(e);
      return wanted == NONE ? Native.OK : code;
    }
    return Native.OK;
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    if (level == NONE && position == 0 && into.byteSize() <= HEADER) {
      session.peek(into); // To guess the page size when the file is opened.
    } else if (level == NONE) {
      // The engine takes no lock on a file that was attached with immutable=1.
      try {
        session.beginRead(Duration.ZERO);
        session.read(position, into);
        header.show(position, into);
      } finally {
        session.end();
      }
    } else {
      session.read(position, into);
      header.show(position, into);
    }
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    written = true;
    if (position == 0) {
      header.written(from);
    }
    if (!lost) {
      session.write(position, from);
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    if (!committed && !lost) {
      written = true;
      session.truncate(size);
    }
  }

  @Override
  public long size() throws StorageException {
    if (lost) {
      return 0;
    }
    return level == NONE ? session.peekSize() : session.size();
  }

  int control(int operation, long argument) {
    switch (operation) {
      case SYNC -> {
        prepared = true;
        namedSuperJournal = argument != 0;
        link.engine.remember(number);
      }
      case COMMIT_PHASE_TWO -> {
        return committed ? Native.OK : link.commit(this);
      }
      case CONNECTION -> link.setHandle(Native.getLong(argument));
      case PRAGMA -> {
        return pragmas.answer(argument);
      }
      default -> {
        return Native.NOT_FOUND;
      }
    }
    return Native.OK;
  }

  /** Tells whether the engine has written all of a transaction that is not committed yet. */
  boolean prepared() {
    return prepared && !committed;
  }

  boolean awaitsSuperJournal() {
    return prepared() && namedSuperJournal;
  }

  /** Does the shrinking that the engine leaves until after its own commit point. */
  void truncateAhead() throws StorageException {
    if (written && header.writtenSize() > 0) {
      session.truncate(header.writtenSize());
    }
  }

  void markCommitted() {
    committed = true;
    written = false;
  }

  @Override
  public void close() throws StorageException {
    undo.close();
    undo.release();
    link.forget(this);
    session.close();
  }
}
