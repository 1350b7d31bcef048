package io.plinth.jdbc.file;

import static java.util.Objects.requireNonNull;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.EngineConnection;
import io.plinth.jdbc.engine.EngineVfs;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The files of one JDBC connection, and what they share. The connection's monitors guard it. */
public final class ConnectionFiles {
  /** The current wait for a lock. */
  public final LockWait wait = new LockWait(this);

  /** The place of the current transaction among those of other connections. */
  public final OrderPlace place;

  /** The settings that the connection gives to its files. */
  public final FileSettings settings;

  /** What keeps encrypted data off the disk. */
  public final Confidentiality confidentiality;

  /** The backup that the current statement makes, if it is one. */
  public final RunningBackup backup = new RunningBackup();

  final PlinthVfs vfs;
  final EngineCommit commit;
  private final DriverRuntime runtime;
  private final DatabaseUri uri;
  private final Attacher attacher;
  private final List<DatabaseFile> files = new ArrayList<>(1);

  /** The main database's session, from before the engine opens it; null for one in memory. */
  private final @Nullable DriverSession main;

  private @Nullable DatabaseFile mainFile;
  private @Nullable EngineConnection engine;
  private @Nullable StorageException failure;

  /** A failure that there was no memory to describe. */
  private @Nullable Throwable rawFailure;

  private boolean expectsWrite;
  private boolean readsOn;
  private boolean connected;
  private boolean inStatement;

  /** Whether a file that is opened now is the target of {@code VACUUM INTO}. */
  private boolean copying;

  /** The file whose transaction may have seen a commit that is not durable yet, or null. */
  private volatile @Nullable DatabaseFile undurable;

  private volatile boolean exposed;
  private boolean mayFillTemp;

  private volatile boolean awaitsFollowers;

  /** Takes null for a main database in memory. */
  public ConnectionFiles(
      PlinthVfs vfs, DriverRuntime runtime, DatabaseUri uri, @Nullable DriverSession main) {
    this.vfs = vfs;
    this.runtime = runtime;
    this.uri = uri;
    this.attacher = new Attacher(this, runtime, uri, main);
    this.main = main;
    this.commit = new EngineCommit(this, files);
    this.place = new OrderPlace(this, main);
    this.settings = new FileSettings(files);
    this.confidentiality = new Confidentiality(vfs.engine, main);
  }

  /** Runs something during which the engine may open files for this connection. */
  public <T> T opening(ScopedValue.CallableOp<T, SQLException> work) throws SQLException {
    return ScopedValue.where(PlinthVfs.CALLER, this).call(work);
  }

  /** As {@link #opening}, for {@code VACUUM INTO}. */
  public <T> T openingCopy(ScopedValue.CallableOp<T, SQLException> work) throws SQLException {
    copying = true;
    try {
      return opening(work);
    } finally {
      copying = false;
    }
  }

  boolean copying() {
    return copying;
  }

  /** Notes that the connection's own settings have been applied. */
  public void finishConnecting() {
    connected = true;
  }

  boolean connected() {
    return connected;
  }

  /** Called before the engine starts to read a file, which may be in order to copy it. */
  void beforeReading(DatabaseFile file) throws StorageException {
    if (copying) {
      EngineConnection.VacuumTarget target = engine().vacuumTarget().orElse(null);
      if (target != null && files.stream().noneMatch(each -> each.id == target.id())) {
        confidentiality.admitForeign(target);
      }
    } else if (exposed && !inStatement && confidentiality.applies()) {
      confidentiality.refuseDirectBackup(file.session.path());
    }
  }

  /** Returns a text with the value of each secret parameter in it hidden. */
  public String hideSecrets(String text) {
    return text.indexOf('?') < 0 ? text : Secrets.hide(text, runtime.secrets());
  }

  /** The main database's session; null if it is in memory, as it is after a deserialize. */
  public @Nullable DriverSession main() {
    return mainFile == null || (!files.isEmpty() && files.getFirst().equals(mainFile))
        ? main
        : null;
  }

  /** The main database's path. */
  public String path() {
    return main == null ? uri.path() : main.path();
  }

  private boolean openingMain() {
    return main != null && mainFile == null;
  }

  String resolve(String path) throws StorageException {
    if (openingMain()) {
      return path;
    }
    Confidentiality.refuseParametersIn(path);
    return runtime.resolve(uri.attached(path, Map.of()));
  }

  DatabaseFile open(EngineVfs.Request request) throws StorageException {
    DriverSession sibling = files.isEmpty() ? null : files.getFirst().session;
    DriverSession session = main != null && openingMain() ? main : attacher.open(request, sibling);
    DatabaseFile file = new DatabaseFile(this, request.id(), session);
    try {
      settings.applyTo(file, request.parameters().get("mmap_size"));
    } catch (StorageException e) {
      try (session) {
        throw e;
      }
    }
    session.guardSwaps(file);
    mainFile = openingMain() ? file : mainFile;
    files.add(file);
    return file;
  }

  void forget(DatabaseFile file) {
    files.remove(file);
    undurable = file.equals(undurable) ? null : undurable;
  }

  /** Tells whether one of the connection's files has this resolved path. */
  public boolean serves(String path) {
    return files.stream().anyMatch(file -> file.session.path().equals(path));
  }

  void bind(EngineConnection connection) {
    engine = connection;
  }

  /** Finds the engine's connection by one of its statements, where no file has told of it. */
  public void bind(long statement) {
    engine = vfs.engine.connectionOf(statement);
  }

  /** Tells whether the engine's connection is known, which the questions below need. */
  public boolean isBound() {
    return engine != null;
  }

  EngineConnection engine() {
    return requireNonNull(engine);
  }

  /** Whether the engine has no {@code BEGIN} or {@code SAVEPOINT} in effect. */
  public boolean autocommit() {
    return engine == null || engine.autocommit();
  }

  /** Whether no transaction has been begun, and no statement is reading any database. */
  public boolean idle() {
    return engine == null || (engine.autocommit() && !engine.reading());
  }

  /** Whether any database, in a file or not, is in a write transaction. */
  public boolean writing() {
    return engine().writing();
  }

  /** As SQL's {@code last_insert_rowid()}. */
  public long lastInsertRowid() {
    return engine().lastInsertRowid();
  }

  /** As {@link io.plinth.jdbc.engine.Engine#recompilations}. */
  public int recompilations(long statement) {
    return vfs.engine.recompilations(statement);
  }

  /** As {@link io.plinth.jdbc.engine.Engine#memoryOf}. */
  public int memoryOf(long statement) {
    return vfs.engine.memoryOf(statement);
  }

  /** The number that changes with the main database's schema, as the engine last saw it. */
  public int schemaCookie() {
    return mainFile == null ? 0 : mainFile.header.schemaCookie();
  }

  /** How often the engine has locked the main database in order to read it. */
  public long readLocks() {
    return mainFile == null ? 0 : mainFile.readLocks();
  }

  /** The extended result code of the engine's last call. */
  public int lastError() {
    return engine == null ? 0 : engine.lastError();
  }

  Duration busyTimeout() {
    return settings.busyTimeout();
  }

  /** Explains how the main database came to have no tables. Null if it has some. */
  public @Nullable String explainEmpty() {
    DatabaseFile file = mainFile;
    return file == null || main() == null || !file.header.tableless() || file.hasChanges()
        ? null
        : file.session.explainEmpty();
  }

  /** Tells whether the main database is one in memory that no other connection can see. */
  public boolean privateMemory() {
    return main == null
        && uri.parameter("cache").filter("shared"::equalsIgnoreCase).isEmpty()
        && uri.parameter("vfs").filter("memdb"::equalsIgnoreCase).isEmpty();
  }

  /** Explains errors that have no cause in storage. */
  public Diagnosis diagnosis() {
    return new Diagnosis(files);
  }

  /** Keeps a failure for the statement to report, and returns its code. Never throws. */
  int fail(Throwable thrown) {
    // The engine tries to clean up after the first failure, and what that meets is an echo.
    boolean first = rawFailure == null && (failure == null || failure.code().isBusy());
    try {
      StorageException next = StorageException.from(thrown, path());
      failure = first ? next : failure;
      return next.code().value();
    } catch (Throwable outOfMemory) {
      rawFailure = first ? thrown : rawFailure;
      return ResultCode.IOERR.value();
    }
  }

  void forgetBusy() {
    if (failure != null && failure.code().isBusy()) {
      failure = null;
    }
  }

  /** Returns what has gone wrong in storage since the last call, if anything. */
  public @Nullable StorageException takeFailure() {
    StorageException taken = failure;
    Throwable raw = rawFailure;
    failure = null;
    rawFailure = null;
    return raw == null ? taken : StorageException.from(raw, path());
  }

  /** Returns why a transaction that the engine still has open is gone, or null if none is. */
  public @Nullable StorageException findLost() {
    for (int i = 0; i < files.size(); i++) {
      DatabaseFile file = files.get(i);
      StorageException reason = file.state() == FileState.UNLOCKED ? null : file.session.lost();
      if (reason != null) {
        return reason;
      }
    }
    return null;
  }

  /** Notes that the application can run code inside the engine, or reach it past the driver. */
  public void expose() {
    exposed = true;
  }

  /** Tells whether {@link #expose} has been called. */
  public boolean exposed() {
    return exposed;
  }

  /** Notes that the application is about to run SQL that may put something into TEMP. */
  public void expectTemp() {
    mayFillTemp = true;
  }

  /** Tells whether all that a statement can do is change the one file, or return a result. */
  public boolean selfContained() {
    return !exposed
        && !engine().hasAttached()
        && !(mayFillTemp && engine().hasTemp())
        && main() != null;
  }

  /** Called when a write transaction has begun after a wait, perhaps on an undurable commit. */
  void mayRestOnUndurable(DatabaseFile file) throws StorageException {
    if (selfContained()) {
      undurable = file;
    } else {
      file.session.awaitDurable();
    }
  }

  /** Notes that a commit has finished, which a follower may want to be waited for. */
  void committed() {
    for (int i = 0; i < files.size(); i++) {
      awaitsFollowers |= files.get(i).session.awaitsFollower();
    }
  }

  /** Tells whether {@link #awaitFollowers} has anything to wait for. */
  public boolean awaitsFollowers() {
    return awaitsFollowers;
  }

  /** Waits, outside the engine, until the followers that ask for it have the commits so far. */
  public void awaitFollowers() throws StorageException {
    if (awaitsFollowers) {
      awaitsFollowers = false;
      for (DatabaseFile file : files) {
        file.session.awaitFollower();
      }
    }
  }

  /** Tells whether {@link #awaitDurable} may have anything to wait for. Any thread may ask. */
  public boolean restsOnUndurable() {
    return undurable != null;
  }

  /** Holds back what the transaction has read until no power cut could take it back. */
  public void awaitDurable() throws StorageException {
    DatabaseFile file = undurable;
    if (file != null && file.session.writing()) {
      PlatformCall.runBriefly(vfs.engine, file.session::awaitDurable);
    }
    undurable = null; // Not sooner: the call may fail to start, for want of stack or memory.
  }

  /** Tells whether the statement began while a result set was reading the main database. */
  boolean readsOn() {
    return readsOn;
  }

  /** As {@link LockWait#lockOutside}. A limit of zero stands for the busy timeout. */
  public void lockOutside(Duration limit) {
    if (mainFile != null && !mainFile.readOnly() && !settings.readOnly()) {
      wait.lockOutside(mainFile, limit.isZero() ? busyTimeout() : limit);
    }
  }

  boolean expectsWrite() {
    return expectsWrite;
  }

  /**
   * Called before each outermost statement.
   *
   * @param writes whether it looks like a write. That affects only which read mark it gets.
   * @param cursorOpen whether a result set seems to be open. That affects only who waits for whom.
   */
  public void beforeStatement(boolean writes, boolean cursorOpen) throws StorageException {
    readsOn = cursorOpen && mainFile != null && mainFile.state() != FileState.UNLOCKED;
    if (main != null) {
      main.expectToReadOn(readsOn);
    }
    settings.afterStatement(false); // There may have been one that went past the driver.
    failure = null;
    rawFailure = null;
    expectsWrite = writes;
    inStatement = true;
    wait.reset();
    if (undurable != null && !selfContained()) {
      awaitDurable();
    }
  }

  /**
   * Called after it. Lets go of any lock that was won for it, and that it did not take up.
   *
   * @param storageFailed whether it failed for some reason other than its SQL or its values
   */
  public void afterStatement(boolean storageFailed) throws StorageException {
    settings.afterStatement(storageFailed);
    expectsWrite = false;
    backup.end();
    inStatement = false;
    wait.reset();
    for (int i = 0; i < files.size(); i++) {
      DatabaseFile file = files.get(i);
      if (file.holdsTooMuch()) {
        PlatformCall.runBriefly(vfs.engine, file::release);
      }
    }
    DatabaseFile file = undurable;
    if (file != null && !file.session.writing()) {
      undurable = null; // Ending a write transaction has waited for it.
    }
  }
}
