package io.plinth.runtime.internal.transaction;

import static java.util.Objects.requireNonNull;

import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockLevel;
import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.runtime.internal.lock.SharedLock;
import io.plinth.runtime.internal.transaction.Purpose.Plain;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Header;
import io.plinth.runtime.internal.wiring.SideFiles;
import io.plinth.runtime.internal.wiring.Stack;
import java.time.Duration;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one session has on one stack: its lock, and a pager of whichever journal the file needs. */
final class SessionPager implements Stack.Attachment {
  /** How a codec refuses a page, as opposed to a failure to read it. */
  private static final Set<ResultCode> REFUSALS =
      Set.of(ResultCode.NOTADB, ResultCode.CORRUPT, ResultCode.IOERR_DATA, ResultCode.CANTOPEN);

  final Stack stack;
  final SharedLock.SessionLock lock;

  /** The header of the current snapshot. */
  final Header header = new Header();

  private @Nullable Store store;
  private @Nullable Pager pager;
  private @Nullable Pager stored;
  private @Nullable CodecChoice choice;

  /** The stack's feed, if it had one when this session's pager was made. */
  private @Nullable CommitFeed feed;

  private @Nullable PageCodec codec;
  private Format format = Format.ROLLBACK;
  private boolean reading;

  /** Whether the last failure was that of a sync, after the commit had been accepted. */
  private boolean syncFailed;

  /** False from a sign of change until the header has been read and checked. */
  private boolean current;

  /** Whether the log was opened under this session's EXCLUSIVE, and so keeps that lock. */
  private boolean ownsLog;

  /** Whether the session kept EXCLUSIVE on the last stack, and has yet to get it on this one. */
  private boolean lostExclusive;

  private SessionPager(Stack stack, SharedLock.SessionLock lock) {
    this.stack = stack;
    this.lock = lock;
  }

  static SessionPager ofFollower(Stack stack) {
    return new SessionPager(stack, stack.sharedLock.followersLock());
  }

  static SessionPager of(Transaction owner, Stack stack) {
    if (stack.attachments.get(owner) instanceof SessionPager known) {
      return known;
    }
    SessionPager created = new SessionPager(stack, stack.sharedLock.new SessionLock());
    created.lostExclusive = owner.locking.keptExclusive();
    stack.attachments.put(owner, created);
    return created;
  }

  /** Gives up any locks that a closing session has kept between transactions. */
  static void discard(Transaction owner, Database database) throws StorageException {
    Stack stack = database.enterIfOpen();
    if (stack == null) {
      return;
    }
    try {
      if (stack.attachments.remove(owner) instanceof SessionPager last) {
        last.keep(false);
        last.end();
      }
    } finally {
      database.leaveToClose(owner);
    }
  }

  /** Opens the session's codec on this stack, unless it has been. Takes null for none. */
  void useCodec(@Nullable CodecChoice wanted, Database database, boolean inFlight)
      throws StorageException {
    if (wanted != null && !wanted.equals(choice)) {
      codec = wanted.open(database, inFlight);
      choice = wanted;
      store = null;
    }
  }

  Pager pager() {
    return requireNonNull(pager);
  }

  /** The pager below any codec. */
  Pager stored() {
    return requireNonNull(stored);
  }

  /** Has the next transaction report to the stack's follower, if that has just arrived. */
  void noticeFollower() {
    if (feed == null && stack.feed instanceof CommitFeed arrived) {
      feed = arrived;
      store = null;
    }
  }

  /** The feed that this session's commits go to, or null. */
  @Nullable CommitFeed feed() {
    return feed;
  }

  /** Tells whether the follower has asked, since the last call, that a commit wait for it. */
  boolean takeAwaited() {
    if (stored instanceof FollowedPager followed && followed.awaited) {
      followed.awaited = false;
      return true;
    }
    return false;
  }

  Format format() {
    return format;
  }

  /** Has the next transaction read the header again, and report the content as changed. */
  void forget() {
    current = false;
    syncFailed = false;
  }

  void take(LockLevel level, String action) throws StorageException {
    if (!lock.lock(level)) {
      throw new StorageException(
          ResultCode.BUSY, "cannot " + action + " " + stack.path + ": " + lock.obstacle());
    }
  }

  /**
   * Takes EXCLUSIVE just to keep it. A log needs no more than SHARED, so a follower may read on.
   */
  void keepOthersOut(String action) throws StorageException {
    take(LockLevel.EXCLUSIVE, action);
    lock.unlock(LockLevel.SHARED);
  }

  /** Tells whether the session has EXCLUSIVE, or is about to have it again. */
  boolean keepsOthersOut() {
    return lostExclusive || lock.held() == LockLevel.EXCLUSIVE;
  }

  /**
   * Begins a read transaction, which {@link #end} must end even if this fails.
   *
   * @param keep whether to keep locks between transactions
   * @return whether the content may differ from what this session last saw
   */
  boolean begin(Settings settings, boolean keep, boolean inFlight, Purpose purpose)
      throws StorageException {
    keep(keep);
    take(LockLevel.SHARED, "read");
    if (lostExclusive && keep && stack.writable) {
      keepOthersOut("read");
    }
    lostExclusive = false;
    if (stack.ownStore == null) {
      beginOnJournal(settings, keep, inFlight, purpose);
    } else {
      beginOn(stack.ownStore, Format.ROLLBACK, settings, purpose);
      format = header.saysWal() ? Format.WAL : Format.ROLLBACK;
    }
    if (current) {
      return false;
    }
    check();
    current = true;
    return true;
  }

  private void beginOnJournal(Settings settings, boolean keep, boolean inFlight, Purpose purpose)
      throws StorageException {
    Store log = stack.log();
    if (log == null && !beginRollback(settings, inFlight, purpose)) {
      if (keep && !settings.readOnly() && stack.writable) {
        keepOthersOut("read");
        ownsLog = lock.sharing() != Sharing.ONE_PROCESS; // Or it is ours in any case.
      }
      log = stack.openLog(inFlight, ownsLog);
    }
    if (log != null) {
      beginOn(log, Format.WAL, settings, purpose);
    }
  }

  void keep(boolean keep) {
    lock.keep(keep);
    if (ownsLog && !keep) {
      ownsLog = false;
      stack.recycle();
    }
  }

  /** Returns false, with no transaction begun, if the file turns out to need a log. */
  private boolean beginRollback(Settings settings, boolean inFlight, Purpose purpose)
      throws StorageException {
    // A file that plainly needs a log alone can do without the rollback module.
    if (!stack.rollbackIsOpen()) {
      stack.file.read(0, header.memory);
      if (header.saysWal() && !stack.volume.exists(stack.path + "-journal")) {
        return false;
      }
    }
    if (!beginOnFile(stack.rollback(inFlight), settings, purpose)) {
      return false;
    }
    // As in SQLite, a log with content outweighs the header, which a power cut may have torn.
    if (header.saysWal() || (!current && pager().size() > 0 && SideFiles.hasLog(stack))) {
      endPager();
      return false;
    }
    return true;
  }

  /**
   * Returns false, with no transaction begun, if the file's first page does not decode and there is
   * a log. A checkpoint may be writing that page, or have been cut short in it.
   */
  private boolean beginOnFile(Store rollback, Settings settings, Purpose purpose)
      throws StorageException {
    try {
      beginOn(rollback, Format.ROLLBACK, settings, purpose);
    } catch (StorageException e) {
      if (codec == null || !reading || !REFUSALS.contains(e.code())) {
        throw e;
      }
      if (SideFiles.hasLog(stack)) {
        endPager();
        return false;
      }
      // A checkpoint may have finished meanwhile, and emptied the log.
      pager().read(0, header.memory);
    }
    return true;
  }

  private Pager coded(Pager journal) throws StorageException {
    try {
      return codec == null ? journal : new CodecPager(journal, codec, stack.path);
    } catch (StorageException e) {
      throw StorageException.cannotOpen(stack.path, e.getMessage());
    }
  }

  void beginOn(Store wanted, Format its, Settings settings, Purpose purpose)
      throws StorageException {
    if (!wanted.equals(store)) {
      Pager journal = wanted.pager(lock);
      stored = feed == null ? journal : new FollowedPager(journal, feed);
      pager = coded(stored);
      store = wanted;
      format = its;
      current = false;
    }
    boolean known = current;
    current = false;
    boolean toWrite = purpose == Plain.WRITE;
    known &= !(toWrite ? pager().beginReadToWrite(settings) : pager().beginRead(settings));
    reading = true;
    if (purpose instanceof Purpose.ReadThenWrite(Duration patience) && looksAhead()) {
      known &= !pager().lookahead().orElseThrow().join(patience);
    }
    if (!known) {
      pager().read(0, header.memory);
    }
    current = known;
  }

  boolean looksAhead() {
    return pager().lookahead().isPresent();
  }

  /** Reads the header again, after the snapshot has moved. */
  void refresh() throws StorageException {
    current = false;
    pager().read(0, header.memory);
    check();
    current = true;
  }

  private void check() throws StorageException {
    if (pager().size() > 0 && header.pageSize() == 0) {
      throw new StorageException(
          ResultCode.NOTADB,
          "cannot read "
              + stack.path
              + ": it is not a SQLite database, or it is encrypted and needs its codec and key");
    }
    if (header.tooNewToRead()) {
      throw new StorageException(
          ResultCode.NOTADB, "cannot read " + stack.path + ": it is in a newer SQLite format");
    }
    if (format == Format.WAL
        && lock.sharing() == Sharing.UNGUARDED
        && !header.saysWal()
        && !SideFiles.hasLog(stack)) {
      stack.recycle(); // With no lock to stop it, another process has converted the file.
    }
  }

  void requireWritable() throws StorageException {
    if (!stack.writable) {
      throw new StorageException(
          ResultCode.READONLY, "cannot write to " + stack.path + ": the file is read-only");
    }
    if (header.tooNewToWrite()) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot write to " + stack.path + ": it is in a newer SQLite format");
    }
    if (stack.file.moved()) {
      throw Stack.moved(stack.path);
    }
  }

  /** As {@link Pager#beginWrite}. */
  boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    try {
      return pager().beginWrite(settings, advance);
    } catch (StorageException e) {
      if (e.code() == ResultCode.READONLY && format == Format.WAL) {
        stack.recycle(); // The log's files were opened once for all, and may be writable by now.
      }
      throw e;
    }
  }

  void noteFailedSync() {
    syncFailed = true;
  }

  /** Tells whether a rollback after a failure leaves the snapshot that the writer began with. */
  boolean survives(StorageException failure) {
    boolean survives = syncFailed ? pager().originals().isPresent() : !failure.outcomeUnknown();
    syncFailed = false;
    return survives;
  }

  boolean contested() throws StorageException {
    return lock.sharing() != Sharing.UNGUARDED && store != null && store.contested();
  }

  void endPager() throws StorageException {
    if (reading) {
      reading = false;
      pager().endRead();
    }
  }

  void end() throws StorageException {
    try (lock) {
      endPager();
    } finally {
      if (stack.sharedLock.unsure()) {
        stack.recycle(); // Closing the file releases what unlocking could not.
      }
    }
  }
}
