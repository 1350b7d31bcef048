package io.plinth.jdbc.file;

import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The settings that a connection has for all its files, those that it attaches later included. */
public final class FileSettings {
  /** The mode that a value of {@code PRAGMA locking_mode} names: true for exclusive. */
  public static Optional<Boolean> keepsLocks(@Nullable String value) {
    return "exclusive".equalsIgnoreCase(value) || "normal".equalsIgnoreCase(value)
        ? Optional.of("exclusive".equalsIgnoreCase(value))
        : Optional.empty();
  }

  /** Tells whether a value of {@code PRAGMA journal_mode} names or abbreviates WAL. */
  public static boolean meansWal(@Nullable String value) {
    return FilePragmas.journalModeNamed(value).equals(Optional.of("wal"));
  }

  private final List<DatabaseFile> files;
  private Duration busyTimeout = Duration.ZERO;
  private int autoCheckpoint = Settings.DEFAULT.autoCheckpoint();
  private @Nullable String mmapSize;
  private boolean keepLocks;
  private boolean readOnly;

  /** Null unless the running statement has lowered {@code synchronous}. */
  private @Nullable Runnable restoreSynchronous;

  /** Null unless a pragma that may wait is to be handed over, and run outside the engine. */
  private @Nullable Consumer<PragmaTask> taskTaker;

  FileSettings(List<DatabaseFile> files) {
    this.files = files;
  }

  /** Takes the {@code mmap_size} in the file's own URI, or null. */
  void applyTo(DatabaseFile file, @Nullable String ownMmapSize) throws StorageException {
    DriverSession session = file.session;
    session.keepLocks(keepLocks);
    session.configure(session.settings().withAutoCheckpoint(autoCheckpoint));
    String size = ownMmapSize != null ? ownMmapSize : mmapSize;
    if (size != null) {
      file.pragmas.setMmapSize(size);
    }
  }

  /**
   * The engine offers this pragma first, and then reads the schema. If that fails, the pragma has
   * no effect, and {@link #afterStatement} has to take it back.
   */
  void setSynchronous(DriverSession session, Synchronous level) {
    Settings before = session.settings();
    session.configure(before.withSynchronous(level));
    restoreSynchronous =
        level.atLeast(before.synchronous())
            ? null
            : () -> session.configure(session.settings().withSynchronous(before.synchronous()));
  }

  /** In doubt, this keeps the safer level: what failed may be a later statement of a script. */
  void afterStatement(boolean storageFailed) {
    Runnable restore = restoreSynchronous;
    restoreSynchronous = null;
    if (restore != null && storageFailed) {
      restore.run();
    }
  }

  Duration busyTimeout() {
    return busyTimeout;
  }

  /** Notes the engine's busy timeout. */
  public void setBusyTimeout(int millis) {
    busyTimeout = Duration.ofMillis(Math.max(0, millis));
  }

  /** Sets the value of {@code PRAGMA wal_autocheckpoint} for all files. */
  public void setAutoCheckpoint(int frames) {
    autoCheckpoint = frames;
    for (DatabaseFile file : files) {
      file.session.configure(file.session.settings().withAutoCheckpoint(frames));
    }
  }

  /** Sets the value of {@code PRAGMA mmap_size} that a newly attached database gets. */
  public void setMmapSize(String value) {
    mmapSize = value;
  }

  /** The locking mode that a newly attached database gets. */
  public boolean keepsLocks() {
    return keepLocks;
  }

  /** Sets {@link #keepsLocks()}. */
  public void setKeepLocks(boolean keep) {
    keepLocks = keep;
  }

  /** Whether the application has called {@code setReadOnly(true)}. */
  public boolean readOnly() {
    return readOnly;
  }

  /** Sets {@link #readOnly}. */
  public void setReadOnly(boolean value) {
    readOnly = value;
  }

  /**
   * Sets who receives a pragma that may wait for a lock, to run it outside the engine. With null,
   * such a pragma runs at once.
   */
  public void handTasksTo(@Nullable Consumer<PragmaTask> taker) {
    taskTaker = taker;
  }

  /** Tells whether the driver is running the pragma, on a schema that it has named. */
  boolean driven() {
    return taskTaker != null;
  }

  String runOrHandOver(PragmaTask task) throws StorageException {
    if (taskTaker != null) {
      taskTaker.accept(task);
      return "";
    }
    var _ = task.attempt(busyTimeout);
    return task.result();
  }
}
