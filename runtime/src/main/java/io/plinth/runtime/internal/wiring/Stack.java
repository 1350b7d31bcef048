package io.plinth.runtime.internal.wiring;

import io.plinth.api.DatabaseLock;
import io.plinth.api.DatabaseLock.Sharing;
import io.plinth.api.FileKind;
import io.plinth.api.Follower;
import io.plinth.api.Following;
import io.plinth.api.Journal;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockService;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.Vfs;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.runtime.internal.lock.SharedLock;
import io.plinth.runtime.internal.lock.UpgradableLock;
import io.plinth.runtime.internal.uri.Spelling;
import io.plinth.runtime.internal.wiring.StackPlan.Mode;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** One generation of a database's modules, with the files that they have open. */
public final class Stack {
  /** The block that a power cut may damage when {@code psow=0}, as SQLite assumes it. */
  private static final int SECTOR = 4096;

  public final String path;
  public final Volume volume;
  public final VfsFile file;
  final boolean created;
  public final SharedLock sharedLock;

  /** The VFS's own store, which takes the place of the journals. */
  public final @Nullable Store ownStore;

  /** Null unless the database has a follower. */
  public volatile @Nullable Feed feed;

  /** Whether the file is open for writing. It turns true when a writer joins readers. */
  public volatile boolean writable;

  /** What each session has on this stack. It is kept here, so that it goes with the modules. */
  public final Map<Database.Member, Attachment> attachments = new ConcurrentHashMap<>();

  private final Database database;
  private final List<String> mounted;
  private final @Nullable LockService lockService;
  private final DatabaseFile handles;
  private final @Nullable UpgradableLock upgradable;
  private final DatabaseLock lock;
  private final JournalRights journalRights;

  private volatile @Nullable Store rollback;
  private volatile @Nullable Store log;
  private volatile @Nullable String rollbackName;
  private volatile @Nullable String logName;

  /** Something of a session's that refers to this stack's modules. */
  public interface Attachment {}

  /** What joins a follower to a stack. */
  public interface Feed {
    /** Makes one, and starts the follower on it. */
    interface Starter {
      Feed start(Database database, Stack stack, Follower follower) throws StorageException;
    }

    Following following();

    /** As {@link Following#close}. */
    void close(boolean last) throws StorageException;
  }

  private record Opened(VfsFile file, boolean writable, boolean created) {}

  private Stack(
      Database database,
      VfsChain mounted,
      Opened opened,
      @Nullable LockService service,
      DatabaseLock first) {
    this.database = database;
    this.path = database.path;
    this.volume = mounted.volume();
    this.mounted = mounted.names();
    this.lockService = service;
    this.handles = new DatabaseFile(opened.file);
    this.file = handles;
    this.writable = opened.writable;
    this.created = opened.created;
    this.upgradable = opened.writable ? null : new UpgradableLock(first);
    this.lock = volume.guard(upgradable == null ? first : upgradable);
    this.sharedLock = new SharedLock(lock);
    this.journalRights = new JournalRights(path);
    this.ownStore = volume.store().orElse(null);
  }

  /**
   * Opens the database.
   *
   * @param opener the plan of a connection that is opening it, or null after a swap
   */
  static Stack open(Database database, @Nullable StackPlan opener, boolean inFlight)
      throws StorageException {
    StackPlan plan = database.plan;
    LockService service =
        plan.lock() == null ? null : database.acquire(LockService.class, plan.lock(), inFlight);
    VfsChain mounted =
        VfsChain.of(
            plan,
            database.parameters,
            name -> database.acquire(Vfs.class, name, inFlight),
            database.counters::counting);
    try {
      if (opener != null
          && opener.follower() != null
          && opener.mode() != Mode.NEW
          && !mounted.volume().exists(database.path)) {
        database
            .acquire(Follower.class, opener.follower(), inFlight)
            .beforeCreating(mounted.volume(), database.path, database.parameters);
      }
      boolean writing = database.expectsWriter();
      try {
        return open(database, mounted, service, opener, writing);
      } catch (StorageException e) {
        if (writing || service == null || plan.immutable() || e.code() != ResultCode.CANTOPEN) {
          throw e;
        }
        // A lock such as lock=exclusive needs a writable handle, even for a reader.
        return open(database, mounted, service, opener, true);
      }
    } catch (Throwable failure) {
      try (Volume _ = mounted.volume()) {
        throw failure;
      }
    }
  }

  private static Stack open(
      Database database,
      VfsChain mounted,
      @Nullable LockService service,
      @Nullable StackPlan opener,
      boolean writing)
      throws StorageException {
    Opened opened = openFile(mounted.volume(), database.path, writing, opener);
    try {
      if (opener == null && database.handedOver.isReplacedBy(opened.file)) {
        throw moved(database.path);
      }
      DatabaseLock lock =
          lockOn(mounted.volume(), database.path, service, opened.file, opened.writable);
      return new Stack(database, mounted, opened, service, lock);
    } catch (Throwable failure) {
      try (VfsFile _ = opened.file) {
        throw failure;
      }
    }
  }

  private static DatabaseLock lockOn(
      Volume volume, String path, @Nullable LockService service, VfsFile file, boolean writable)
      throws StorageException {
    return service == null ? volume.lock(path, file) : service.open(volume, path, file, writable);
  }

  /**
   * Opens the file for writing too, if permissions allow. Transactions that are reading go on, so
   * nobody waits for this.
   */
  synchronized void allowWriting() throws StorageException {
    if (writable || upgradable == null) {
      return;
    }
    VfsFile second;
    try {
      second = volume.open(path, FileKind.DATABASE, OpenMode.WRITE, null);
    } catch (StorageException e) {
      if (e.code() != ResultCode.READONLY) {
        throw e;
      }
      return;
    }
    try {
      if (file.moved()) {
        throw moved(path);
      }
      // Any other kind of lock takes no more for writing than it has for reading.
      if (upgradable.sharing() == Sharing.CONCURRENT) {
        upgradable.upgradeTo(lockOn(volume, path, lockService, second, true));
      }
    } catch (Throwable failure) {
      try (second) {
        throw failure;
      }
    }
    handles.switchTo(second);
    writable = true;
  }

  /** Opens for writing only if that is wanted: on overlayfs, it copies the whole file. */
  private static Opened openFile(
      Volume volume, String path, boolean writing, @Nullable StackPlan opener)
      throws StorageException {
    Mode mode = opener == null ? Mode.RW : opener.mode();
    if (mode != Mode.NEW && volume.exists(path)) {
      try {
        OpenMode wanted = writing ? OpenMode.WRITE : OpenMode.READ;
        return new Opened(volume.open(path, FileKind.DATABASE, wanted, null), writing, false);
      } catch (StorageException e) {
        if (e.code() != ResultCode.READONLY) {
          throw e;
        }
        return new Opened(volume.open(path, FileKind.DATABASE, OpenMode.READ, null), false, false);
      }
    }
    if (opener == null) {
      throw moved(path);
    }
    if (mode == Mode.RO || mode == Mode.RW) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot open %s (mode=%s): no such file.%s"
              .formatted(path, mode.name().toLowerCase(Locale.ROOT), Spelling.otherCase(path)));
    }
    Optional<String> like = opener.uri().parameter("modeof");
    try {
      return new Opened(
          volume.open(
              path,
              FileKind.DATABASE,
              mode == Mode.NEW ? OpenMode.CREATE_NEW : OpenMode.CREATE,
              like.isPresent() ? volume.resolve(like.get()) : null),
          true,
          true);
    } catch (StorageException e) {
      throw e.code() == ResultCode.READONLY
          ? new StorageException(ResultCode.CANTOPEN, e.getMessage(), e)
          : e;
    }
  }

  public static StorageException moved(String path) {
    return new StorageException(
        ResultCode.READONLY_DBMOVED,
        path + " was deleted, renamed or replaced while it was open. Open a new connection.");
  }

  /** Finds the journal for a format: the one that the URI names if it fits, else the standard. */
  public Journal journal(Format format, boolean inFlight) {
    String custom = database.plan.customJournal();
    Journal named = custom == null ? null : database.acquire(Journal.class, custom, inFlight);
    return named != null && named.format() == format
        ? named
        : database.acquire(Journal.class, StackPlan.standardJournal(format), inFlight);
  }

  public boolean rollbackIsOpen() {
    return rollback != null;
  }

  public Store rollback(boolean inFlight) throws StorageException {
    Store open = rollback;
    return open != null ? open : openRollback(inFlight);
  }

  private synchronized Store openRollback(boolean inFlight) throws StorageException {
    if (rollback == null) {
      Journal journal = journal(Format.ROLLBACK, inFlight);
      rollbackName = journal.name();
      rollback = journal.open(new JournalStorage(sharedLock.new StoreLock(false)));
    }
    return rollback;
  }

  /** The log's store, or null if the database was not last found in that format. */
  public @Nullable Store log() {
    return log;
  }

  public synchronized Store openLog(boolean inFlight, boolean exclusive) throws StorageException {
    if (log == null) {
      Journal journal = journal(Format.WAL, inFlight);
      if (lock.sharing() == Sharing.CONCURRENT
          && (file.sharedMemory().isEmpty() || file.locks().isEmpty())) {
        allowWriting(); // With no shared index, even a reader has to lock other processes out.
      }
      logName = journal.name();
      log = journal.open(new JournalStorage(sharedLock.new StoreLock(exclusive)));
    }
    return log;
  }

  /** The caller holds EXCLUSIVE, so no other session is using the log. */
  public void closeLog() throws StorageException {
    closeLog(null);
  }

  private synchronized void closeLog(@Nullable Settings last) throws StorageException {
    Store open = log;
    log = null;
    if (open != null && last != null) {
      open.closeLast(last);
    } else if (open != null) {
      open.close();
    }
  }

  /** Has this stack closed and opened afresh, as soon as no transaction is using it. */
  public void recycle() {
    database.recycle();
  }

  /** Offers a pragma to the follower, and then to the VFS. */
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    Feed followed = feed;
    Optional<String> answer =
        followed == null ? Optional.empty() : followed.following().control(name, value);
    return answer.isPresent() ? answer : volume.control(name, value);
  }

  /** As {@link Following#awaitCommits}, if there is a follower. */
  public void awaitFollower() throws StorageException {
    Feed followed = feed;
    if (followed != null) {
      followed.following().awaitCommits();
    }
  }

  FileIdentity identity() {
    return hasSystemPath() ? FileIdentity.of(path, writable) : FileIdentity.of(file);
  }

  /** Tells whether a writer may leave its journal for the next. */
  public boolean mayLeaveJournal() {
    return !hasSystemPath() || journalRights.allowLeaving();
  }

  /** Tells whether the path means the same to the operating system as to the VFS. */
  private boolean hasSystemPath() {
    return mounted.getLast().equals("unix") || mounted.getLast().equals("windows");
  }

  String describe() {
    return database.plan.describe(mounted, log != null ? logName : rollbackName);
  }

  synchronized Map<String, Long> gauges() {
    Map<String, Long> gauges = new HashMap<>(volume.gauges());
    for (Store store : new @Nullable Store[] {ownStore, rollback, log}) {
      if (store != null) {
        gauges.putAll(store.gauges());
      }
    }
    Feed followed = feed;
    if (followed != null) {
      gauges.putAll(followed.following().gauges());
    }
    return gauges;
  }

  /**
   * Closes everything but the volume, whatever fails on the way.
   *
   * @param last the settings of the last connection, or null if another stack is to take over
   */
  void closeFiles(@Nullable Settings last) throws StorageException {
    try {
      Feed followed = feed;
      if (followed != null) {
        // First, since it may still read, and open a journal to do so.
        followed.close(last != null);
      }
    } finally {
      try (file;
          lock;
          Store _ = ownStore;
          Store _ = rollback) {
        closeLog(last);
      }
    }
  }

  private final class JournalStorage implements Storage {
    private final DatabaseLock storeLock;

    JournalStorage(DatabaseLock storeLock) {
      this.storeLock = storeLock;
    }

    @Override
    public Optional<String> parameter(String name) {
      return database.parameters.parameter(name);
    }

    @Override
    public boolean flag(String name, boolean absent) throws StorageException {
      return database.parameters.flag(name, absent);
    }

    @Override
    public Volume volume() {
      return volume;
    }

    @Override
    public String path() {
      return path;
    }

    @Override
    public VfsFile file() {
      return file;
    }

    @Override
    public boolean writable() {
      return writable;
    }

    @Override
    public DatabaseLock lock() {
      return storeLock;
    }

    @Override
    public boolean immutable() {
      return database.plan.immutable();
    }

    @Override
    public int fragileBlock() {
      return database.plan.powersafe() ? 0 : SECTOR;
    }

    @Override
    public void progress(String task, long done, long total) {
      database.progress.progress(path, task, done, total);
    }
  }
}
