package io.plinth.vfs.unix;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.vfs.unix.Libc.Fn;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opening, deleting and syncing by name. */
final class UnixVolume implements Volume {
  private static final Logger LOG = LoggerFactory.getLogger(UnixVolume.class);
  private static final int W_OK = 2;

  private final MapLimit mapLimit;
  private final Fcntl firstChoice;
  private final FolderSyncs folders = new FolderSyncs(FolderSyncs::fsync, System::nanoTime);
  private volatile boolean writesDatabase;

  UnixVolume(boolean mappedReads, Fcntl firstChoice) {
    this.mapLimit = new MapLimit(mappedReads);
    this.firstChoice = firstChoice;
  }

  @Override
  public String resolve(String path) throws StorageException {
    return RealPath.of(path);
  }

  @Override
  public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    boolean writable = mode != OpenMode.READ;
    boolean creating = mode == OpenMode.CREATE || mode == OpenMode.CREATE_NEW;
    Stat model = creating && like != null ? model(path, like) : null;
    if (model != null && like != null && mode == OpenMode.CREATE) {
      refuseToLockOwnerOut(path, kind, like);
    }
    int fd = descriptor(path, kind, mode, model);
    folders.outdate();
    if (fd < 0) {
      if (!writable && !UnixFile.lockable(kind) && UnreadableFile.standsIn(path, fd)) {
        return new UnreadableFile(path, fd);
      }
      throw refusal(path, kind, mode, fd);
    }
    try {
      Stat stat = Stat.of(fd, path);
      if (!stat.regular()) {
        throw cannotOpen(path, stat.directory() ? "it is a directory" : "it is not a regular file");
      }
      if (model != null && stat.size() == 0) {
        imitate(fd, path, stat, model);
      }
      if (kind == FileKind.DATABASE && writable) {
        writesDatabase = true;
        Warnings.checkPlace(fd, path, stat);
      }
      FileLocks locks = new FileLocks(fd, path);
      if (firstChoice == Fcntl.PROCESS && UnixFile.lockable(kind)) {
        locks.useProcessLocks();
      }
      UnixFile file = new UnixFile(fd, path, kind, stat, writable, locks, mapLimit);
      if (kind == FileKind.JOURNAL && creating && stat.size() == 0) {
        file.syncBeside(folders);
      }
      return file;
    } catch (Throwable failure) {
      if (UnixFile.lockable(kind)) {
        Descriptors.abandon(fd, path, writable);
      } else {
        Libc.call(Fn.CLOSE, fd, 0, 0);
      }
      throw failure;
    }
  }

  /** Returns a descriptor, or the negated errno. */
  private static int descriptor(String path, FileKind kind, OpenMode mode, @Nullable Stat model)
      throws StorageException {
    // A link in place of a side file would aim our writes at some other file.
    int flags =
        Libc.O_NOFOLLOW
            | switch (mode) {
              case READ -> Libc.O_RDONLY;
              case WRITE -> Libc.O_RDWR;
              case CREATE -> Libc.O_RDWR | Libc.O_CREAT;
              case CREATE_NEW -> Libc.O_RDWR | Libc.O_CREAT | Libc.O_EXCL;
            };
    int permissions = model == null ? 0666 : model.permissions();
    if (!UnixFile.lockable(kind)) {
      return Libc.open(path, flags, permissions);
    }
    int fd = mode == OpenMode.CREATE_NEW ? -1 : Descriptors.reclaim(path, mode != OpenMode.READ);
    if (fd < 0) {
      fd = Libc.open(path, flags | DescriptorTable.MARK, permissions);
    }
    if (fd == -Libc.EAGAIN) { // With the mark, an open does not wait for another's lease to end.
      fd = Libc.open(path, flags, permissions);
      if (fd >= 0) {
        DescriptorTable.mark(fd, true);
      }
    }
    return fd;
  }

  /**
   * A log or index that a mere reader created would stay behind, since only a writer can remove it.
   * It would belong to the reader, and the database's owner could no longer write.
   */
  private void refuseToLockOwnerOut(String path, FileKind kind, String database)
      throws StorageException {
    if ((kind == FileKind.LOG || kind == FileKind.INDEX)
        && !writesDatabase
        && Libc.call(Fn.ACCESS, database, W_OK, 0) < 0
        && !exists(path)) {
      throw new StorageException(
          ResultCode.READONLY,
          "cannot create " + path + ": this process may not write " + database);
    }
  }

  private static Stat model(String path, String like) throws StorageException {
    return Stat.of(like)
        .orElseThrow(
            () -> cannotOpen(path, "it takes its permissions from " + like + ", which is missing"));
  }

  /**
   * Whoever may write the database must be able to recover it, whatever our umask and user. File
   * systems without permissions refuse these calls, and then there is nothing to match.
   */
  private static void imitate(int fd, String path, Stat stat, Stat model) {
    long result = 0;
    if (stat.permissions() != model.permissions()) {
      result = Libc.call(Fn.FCHMOD, fd, model.permissions(), 0);
    }
    if (stat.owner() != model.owner() || stat.group() != model.group()) {
      int owner = Libc.call(Fn.GETEUID, 0, 0, 0) == 0 ? model.owner() : -1;
      result = Math.min(result, Libc.call(Fn.FCHOWN, fd, owner, model.group()));
    }
    if (result < 0) {
      LOG.debug("{} keeps its own permissions or owner: {}", path, Libc.reason(result));
    }
  }

  private StorageException refusal(String path, FileKind kind, OpenMode mode, int result)
      throws StorageException {
    if (result == -Libc.EISDIR) {
      return cannotOpen(path, "it is a directory");
    }
    if (result == -Libc.EEXIST) {
      return cannotOpen(path, "it exists already");
    }
    if (result == -Libc.ENOENT) {
      String folder = folderOf(path);
      return cannotOpen(
          path, exists(folder) ? "no such file" : "the folder " + folder + " does not exist");
    }
    // On overlayfs, opening for writing copies the file, which may not fit. It can still be read.
    if (kind == FileKind.DATABASE
        && mode == OpenMode.WRITE
        && (Libc.full(result) || result == -Libc.ETXTBSY)) {
      String message = "cannot open " + path + " for writing: " + Libc.reason(result);
      Warnings.once(message + ". It can only be read.");
      return new StorageException(ResultCode.READONLY, message);
    }
    return mode != OpenMode.READ && (Libc.denied(result) || result == -Libc.EROFS)
        ? Libc.failure(ResultCode.READONLY, "write", path, result)
        : Libc.failure(ResultCode.CANTOPEN, "open", path, result);
  }

  static String folderOf(String path) {
    return path.substring(0, Math.max(1, path.lastIndexOf('/')));
  }

  @Override
  public boolean exists(String path) throws StorageException {
    long result = Libc.call(Fn.ACCESS, path, 0, 0);
    if (result == -Libc.EACCES) {
      return Stat.of(path).isPresent(); // Unlike access, this heeds the process's capabilities.
    }
    boolean absent =
        result == -Libc.ENOENT || result == -Libc.ENOTDIR || result == -Libc.ENAMETOOLONG;
    if (result < 0 && !absent) {
      throw Libc.failure(ResultCode.IOERR_ACCESS, "look for", path, result);
    }
    return result == 0;
  }

  @Override
  public void delete(String path) throws StorageException {
    remove(Fn.UNLINK, path);
  }

  @Override
  public void deleteDirectory(String path) throws StorageException {
    remove(Fn.RMDIR, path);
  }

  private void remove(Fn function, String path) throws StorageException {
    long result = Libc.call(function, path, 0, 0);
    folders.outdate();
    // A read-only file system or a sandbox refuses before it looks whether the file is there.
    boolean refused = result == -Libc.EROFS || result == -Libc.ENAMETOOLONG || Libc.denied(result);
    if (result < 0 && result != -Libc.ENOENT && (!refused || exists(path))) {
      throw Libc.failure(ResultCode.IOERR_DELETE, "delete", path, result);
    }
  }

  @Override
  public void syncDirectory(String path) throws StorageException {
    String folder = folderOf(path);
    long result = folders.sync(path);
    if (result >= 0) {
      return;
    }
    // Shares and sandboxes refuse in many ways. Stock SQLite works there, so this is no error.
    boolean refused =
        Libc.denied(result)
            || Libc.unsupported(result)
            || result == -Libc.EBADF
            || result == -Libc.EISDIR
            || result == -Libc.EMFILE
            || result == -Libc.ENFILE;
    if (!refused) {
      throw Libc.failure(ResultCode.IOERR_DIR_FSYNC, "sync the folder", folder, result);
    }
    Warnings.once(
        "cannot sync the folder "
            + folder
            + " ("
            + Libc.reason(result)
            + "); a power cut may lose a journal just created in it");
  }

  @Override
  public Optional<String> control(String name, @Nullable String value) throws StorageException {
    if (!name.equals(MapLimit.PARAMETER)) {
      return Optional.empty();
    }
    if (value != null) {
      mapLimit.set(value);
    }
    return Optional.of(Long.toString(mapLimit.bytes()));
  }

  @Override
  public boolean createDirectory(String path) throws StorageException {
    long result = Libc.call(Fn.MKDIR, path, 0777, 0);
    if (result < 0 && result != -Libc.EEXIST) {
      throw Libc.failure(ResultCode.IOERR_LOCK, "create", path, result);
    }
    return result == 0;
  }
}
