package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The operations on names. */
final class WindowsVolume implements Volume {
  private static final Logger LOG = LoggerFactory.getLogger(WindowsVolume.class);

  private final AtomicBoolean warnedOfDirectory = new AtomicBoolean();
  private final FileLayer layer;
  private final OpenFiles files;
  private final Backoff backoff;
  private volatile boolean writesDatabase;

  WindowsVolume(FileLayer layer, OpenFiles files, Backoff backoff) {
    this.layer = layer;
    this.files = files;
    this.backoff = backoff;
  }

  @Override
  public String resolve(String path) throws StorageException {
    try {
      return backoff.call(() -> layer.resolve(path));
    } catch (IOException e) {
      throw Failures.of(ResultCode.CANTOPEN, "open", path, e);
    }
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    SharedFile file;
    try {
      // Only a writer can remove a log or index, so one that a mere reader made would stay.
      if ((kind == FileKind.LOG || kind == FileKind.INDEX)
          && mode == OpenMode.CREATE
          && like != null
          && !writesDatabase
          && layer.sideFilesWouldLockOwnerOut(like)
          && !layer.exists(path)) {
        throw new AccessDeniedException(path, null, "this process may not write " + like);
      }
      file = backoff.call(() -> files.acquire(path, kind, mode, like));
    } catch (IOException e) {
      if (mode == OpenMode.READ || !isReachable(path, e)) {
        throw Failures.of(ResultCode.CANTOPEN, "open", path, e);
      }
      // A program such as a backup tool may share the database with readers alone.
      throw kind == FileKind.DATABASE && mode == OpenMode.WRITE && layer.isTransient(e)
          ? Failures.of(ResultCode.READONLY, "open", path, e)
          : Failures.writing("open", path, e);
    }
    if (kind == FileKind.DATABASE && mode != OpenMode.READ) {
      writesDatabase = true;
    }
    return new WindowsFile(files, backoff, file, path, kind, mode != OpenMode.READ);
  }

  /**
   * Tells whether the path can be looked up at all. A pending delete or an inaccessible folder
   * prevents that, and then opening read-only would not help.
   */
  private boolean isReachable(String path, IOException failure) {
    try {
      layer.exists(path);
      return true;
    } catch (IOException e) {
      failure.addSuppressed(e);
      return false;
    }
  }

  @Override
  public boolean exists(String path) throws StorageException {
    try {
      return backoff.call(() -> layer.exists(path));
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_ACCESS, "look for", path, e);
    }
  }

  @Override
  public void delete(String path) throws StorageException {
    try {
      backoff.run(() -> layer.delete(path));
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_DELETE, "delete", path, e);
    }
  }

  @Override
  public void syncDirectory(String path) throws StorageException {
    try {
      layer.syncDirectory(path);
    } catch (IOException e) {
      boolean refused =
          e instanceof AccessDeniedException
              || Failures.isUnsupported(e)
              || Failures.mentions(e, "not permitted", "denied", "bad file", "too many open");
      if (!refused) {
        throw Failures.of(ResultCode.IOERR_DIR_FSYNC, "sync the folder of", path, e);
      }
      // Shares and sandboxes refuse in many ways. Stock SQLite works there, so this is no error.
      if (!warnedOfDirectory.getAndSet(true)) {
        LOG.warn(
            "cannot sync the folder of {} ({}); a power cut may lose a journal just created in it",
            path,
            Failures.why(e));
      }
    }
  }

  @Override
  public boolean createDirectory(String path) throws StorageException {
    try {
      return backoff.call(() -> layer.createDirectory(path));
    } catch (IOException e) {
      throw Failures.writing("create", path, e);
    }
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    try {
      backoff.run(() -> layer.deleteDirectory(path));
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_DELETE, "delete", path, e);
    }
  }
}
