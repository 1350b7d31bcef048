package io.plinth.jdbc.bridge;

import io.plinth.api.StorageException;
import io.plinth.runtime.Session;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A database file as the engine sees it, over a session. */
final class MainFile implements EngineFile {
  private static final Logger LOG = LoggerFactory.getLogger(MainFile.class);

  // The engine's lock levels.
  private static final int NONE = 0;
  private static final int SHARED = 1;
  private static final int RESERVED = 2;

  // The file controls that matter.
  private static final int PRAGMA = 14;
  private static final int SYNC = 21;
  private static final int COMMIT_PHASE_TWO = 22;
  private static final int CONNECTION = 30;

  final Session session;

  private final Link link;
  private final UndoFile undo;
  private final ShownHeader header = new ShownHeader();
  private final FilePragmas pragmas;
  private int number;
  private int level = NONE;

  /** The level that was refused as busy, and the thread that asked for it. */
  private int refused = NONE;

  private long refusedThread;

  /** A failure met while the engine slept, for its next lock call to report. */
  private @Nullable StorageException deferred;

  /** Whether a transaction begun ahead of the engine must outlast its preliminary reads. */
  private boolean reserved;

  private boolean written;
  private boolean prepared;
  private boolean namedSuperJournal;
  private boolean committed;

  MainFile(Link link, Session session) {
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
    StorageException failure = deferred;
    deferred = null;
    if (failure != null) {
      throw failure;
    }
    try {
      step(wanted, Duration.ZERO);
    } catch (StorageException e) {
      if (e.code().isBusy()) {
        refused = wanted;
        refusedThread = Thread.currentThread().threadId();
        link.engine.remember(number);
        link.needsSettling();
      } else if (level == NONE) {
        session.end(); // The engine unlocks only what it has locked.
      }
      throw e;
    }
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
    if (!link.outOfPatience()) {
      ahead(refused, time);
    }
    return true;
  }

  /** Begins the write transaction that a statement is about to ask for. False if it timed out. */
  boolean reserve(Duration wait) {
    if (level != NONE || readOnly()) {
      return true;
    }
    reserved = ahead(RESERVED, wait);
    return reserved || deferred != null;
  }

  private boolean ahead(int wanted, Duration wait) {
    link.needsSettling();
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

  /** After a statement: ends a transaction that was begun ahead, if the engine never took it up. */
  void settle() throws StorageException {
    refused = NONE;
    reserved = false;
    deferred = null;
    if (level == NONE) {
      session.end();
    } else if (level == SHARED) {
      session.rollback();
    }
  }

  int unlock(int wanted) throws StorageException {
    boolean wasWriting = level >= RESERVED;
    level = Math.min(level, wanted);
    prepared = false;
    namedSuperJournal = false;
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
      throw e;
    }
    return Native.OK;
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    if (level == NONE) {
      session.peek(into); // The header, to guess the page size when the file is opened.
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
    session.write(position, from);
  }

  @Override
  public void truncate(long size) throws StorageException {
    if (!committed) {
      written = true;
      session.truncate(size);
    }
  }

  @Override
  public long size() throws StorageException {
    return level == NONE ? session.peek(MemorySegment.ofArray(new byte[0])) : session.size();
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
