package io.plinth.jdbc.bridge;

import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DatabaseUri;
import io.plinth.runtime.internal.Handle;
import io.plinth.runtime.internal.Hub;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one JDBC connection and its files share. The connection's monitors guard it. */
final class Link {
  private static final int OPEN_READ_ONLY = 0x1;
  private static final int OPEN_CREATE = 0x4;

  final Engine engine;
  final Detour detour = new Detour();

  private final Hub runtime;
  private final DatabaseUri uri;
  private final List<MainFile> files = new ArrayList<>(1);

  /** The main database's session, from before the engine opens it; null for one in memory. */
  private final @Nullable Handle main;

  private @Nullable MainFile mainFile;
  private long handle;
  private Duration busyTimeout = Duration.ZERO;
  private int autoCheckpoint = Settings.DEFAULT.autoCheckpoint();
  private boolean keepLocks;

  private @Nullable StorageException failure;
  private boolean unsettled;
  private boolean collecting;
  private @Nullable Errand<String> task;
  private boolean undurable;
  private @Nullable Habit habit;

  Link(Engine engine, Hub runtime, DatabaseUri uri, @Nullable Handle main) {
    this.engine = engine;
    this.runtime = runtime;
    this.uri = uri;
    this.main = main;
  }

  /** The main database's session; null if it is in memory, as it is after a deserialize. */
  @Nullable Handle main() {
    return mainFile == null || files.contains(mainFile) ? main : null;
  }

  private boolean openingMain() {
    return main != null && mainFile == null;
  }

  String resolve(String path) throws StorageException {
    return openingMain() ? path : runtime.resolve(uri.attached(path, Map.of()));
  }

  /** Opens the main database or an attached one, given xOpen's name and flags. */
  MainFile open(long name, int flags) throws StorageException {
    Handle session = main != null && openingMain() ? main : attach(name, flags);
    session.keepLocks(keepLocks);
    session.configure(session.settings().withAutoCheckpoint(autoCheckpoint));
    MainFile file = new MainFile(this, session);
    mainFile = openingMain() ? file : mainFile;
    files.add(file);
    return file;
  }

  private Handle attach(long name, int flags) throws StorageException {
    Map<String, String> own = new LinkedHashMap<>();
    engine
        .routines
        .parameters(name)
        .forEach(
            (key, value) -> {
              own.put(key.toLowerCase(Locale.ROOT), Native.string(value));
              // The engine reads this next, and would stop making the lock calls that mark its
              // transactions. Leaving locks out is the stack's job.
              if (key.equals("nolock") && !Native.string(value).isEmpty()) {
                Native.bytes(value, 1).fill((byte) '0');
              }
            });
    own.put(
        "mode", (flags & OPEN_READ_ONLY) != 0 ? "ro" : (flags & OPEN_CREATE) != 0 ? "rwc" : "rw");
    DatabaseUri attached = uri.attached(Native.string(name), own);
    if ("shared".equals(own.get("cache"))) {
      // Other connections would reach the file through this one's session.
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot attach "
              + attached.path()
              + ": Plinth shares caches only in memory. Leave cache=shared out");
    }
    Optional<Format> format = runtime.check(DatabaseUri.of(attached.path(), own), Set.of("cache"));
    Handle sibling = files.isEmpty() ? null : files.getFirst().session;
    Handle session = sibling == null ? runtime.connect(attached) : sibling.attach(attached);
    try {
      if (format.isPresent()) {
        session.convert(format.get(), busyTimeout);
      }
      return session;
    } catch (StorageException e) {
      try (session) {
        throw e;
      }
    }
  }

  void forget(MainFile file) {
    files.remove(file);
  }

  boolean serves(String path) {
    return files.stream().anyMatch(file -> file.session.path().equals(path));
  }

  /**
   * Commits every file that the engine has prepared, in one step, at its first sign of committing
   * any. It would ignore errors from the others, or stop half way.
   *
   * @param first the file for which the engine asks, or null at a super-journal's deletion
   */
  int commit(@Nullable MainFile first) {
    List<MainFile> members = new ArrayList<>(files.size());
    List<Handle> sessions = new ArrayList<>(files.size());
    try {
      for (MainFile file : files) {
        if (!file.equals(first) && file.prepared()) {
          file.truncateAhead();
        }
        if (file.equals(first) || file.prepared()) {
          members.add(file);
          sessions.add(file.session);
        }
      }
      Handle.commit(sessions);
    } catch (StorageException e) {
      return failTransaction(e);
    }
    members.forEach(MainFile::markCommitted);
    return Native.OK;
  }

  void setHandle(long connection) {
    handle = connection;
  }

  boolean autocommit() {
    return engine.routines.autocommit(handle);
  }

  OptionalLong lastInsertRowid() {
    return handle == 0
        ? OptionalLong.empty()
        : OptionalLong.of(engine.routines.lastInsertRowid(handle));
  }

  /** Tells whether the engine's last error is this one. */
  boolean lastErrorIs(int code) {
    return handle != 0 && engine.routines.lastError(handle) == code;
  }

  Duration busyTimeout() {
    return busyTimeout;
  }

  void setBusyTimeout(int millis) {
    busyTimeout = Duration.ofMillis(Math.max(0, millis));
  }

  void setAutoCheckpoint(int frames) {
    autoCheckpoint = frames;
    for (MainFile file : files) {
      file.session.configure(file.session.settings().withAutoCheckpoint(frames));
    }
  }

  /** The locking mode that a newly attached database gets. */
  boolean keepsLocks() {
    return keepLocks;
  }

  void setKeepLocks(boolean keep) {
    keepLocks = keep;
  }

  /** Keeps a failure for the statement to report, and returns its code. Never throws. */
  int fail(Throwable thrown) {
    try {
      StorageException next =
          StorageException.from(thrown, main == null ? uri.path() : main.path());
      // The engine tries to clean up after the first failure, and what that meets is an echo.
      if (failure == null || failure.code().isBusy()) {
        failure = next;
      }
      return next.code().value();
    } catch (Throwable outOfMemory) {
      return Native.IOERR;
    }
  }

  /** As {@link #fail}, with a code at which the engine gives up the whole transaction. */
  int failTransaction(StorageException e) {
    int code = fail(e);
    return code == ResultCode.FULL.value() || (code & 0xff) == Native.IOERR ? code : Native.IOERR;
  }

  void forgetBusy() {
    if (failure != null && failure.code().isBusy()) {
      failure = null;
    }
  }

  @Nullable StorageException takeFailure() {
    StorageException taken = failure;
    failure = null;
    return taken;
  }

  /** Has a pragma that may wait for locks hand its work over, to be done outside the engine. */
  void collectTask() {
    collecting = true;
  }

  String runOrHandOver(Errand<String> next) throws StorageException {
    if (!collecting) {
      return next.call();
    }
    task = next;
    return "";
  }

  @Nullable Errand<String> takeTask() {
    Errand<String> taken = task;
    task = null;
    collecting = false;
    return taken;
  }

  /**
   * Waits for the locks that a statement left the engine for, in the order the engine takes them.
   */
  void awaitLocks() throws StorageException {
    detour.resume();
    failure = null;
    Errand.run(
        () -> {
          for (MainFile file : files) {
            file.release();
          }
          for (MainFile file : files) {
            file.awaitLock();
          }
        });
  }

  /** Returns why a swap took a transaction away that the engine still has open, or null. */
  @Nullable StorageException findLost() {
    StorageException first = null;
    for (MainFile file : files) {
      StorageException reason = file.checkLost();
      first = first == null ? reason : first;
    }
    return first;
  }

  /** Says whose locks come next: a prepared statement's, or with null anything else's. */
  void follow(@Nullable Habit statement) {
    habit = files.size() == 1 ? statement : null;
  }

  boolean expectsWrite() {
    return habit != null && habit.writes();
  }

  void tookLock(boolean write) {
    if (habit != null) {
      habit.observe(write);
      habit = write ? null : habit; // What follows the write may be sqlite-jdbc's own query.
    }
  }

  void maySeeUndurable() {
    undurable = true;
  }

  /** Holds back what a statement has read until no power cut could take it back. */
  void awaitDurable() throws StorageException {
    if (undurable) {
      undurable = false;
      for (MainFile file : files) {
        if (file.inTransaction()) {
          Errand.run(file.session::awaitDurable);
        }
      }
    }
  }

  void needsSettling() {
    unsettled = true;
  }

  /** Called after each outermost statement. */
  void settle() throws StorageException {
    if (unsettled) {
      unsettled = false;
      detour.reset();
      for (MainFile file : files) {
        file.settle();
      }
    }
  }
}
