package io.plinth.vfs.windows;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileStore;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;

/**
 * Gives the JDK's exceptions their result codes. It reports most causes only as text in the
 * system's language, so where the English words are missing, the state of the disk decides.
 */
final class Failures {
  /** With less room than this, a failed write is put down to the disk being full. */
  private static final long NEARLY_FULL = 1 << 20;

  private Failures() {}

  static StorageException of(ResultCode code, String verb, String path, IOException cause) {
    return new StorageException(code, "cannot " + verb + " " + path + ": " + why(cause), cause);
  }

  /** A failure of a call that needs room on the disk. */
  static StorageException growing(ResultCode code, String verb, String path, IOException cause) {
    return of(isFull(path, cause) ? ResultCode.FULL : code, verb, path, cause);
  }

  /** A failure to open for writing or to create, where the name itself is in order. */
  static StorageException writing(String verb, String path, IOException cause) {
    boolean denied =
        cause instanceof AccessDeniedException
            || mentions(cause, "read-only file system", "write protected", "not permitted")
            || storeIs(FileStore::isReadOnly, path, cause);
    return of(denied ? ResultCode.READONLY : ResultCode.CANTOPEN, verb, path, cause);
  }

  static StorageException locking(String path, IOException cause) {
    return isUnsupported(cause) || mentions(cause, "no locks available")
        ? withCause(StorageException.lockingUnsupported(path, why(cause)), cause)
        : of(ResultCode.IOERR_LOCK, "lock", path, cause);
  }

  static boolean isUnsupported(IOException failure) {
    return mentions(
        failure, "not supported", "not implemented", "invalid argument", "incorrect function");
  }

  private static StorageException withCause(StorageException failure, IOException cause) {
    return new StorageException(failure.code(), failure.getMessage(), cause);
  }

  static boolean isFull(String path, IOException cause) {
    return mentions(cause, "no space left", "not enough space", "disk is full", "quota")
        || storeIs(
            store -> store.getTotalSpace() > 0 && store.getUsableSpace() < NEARLY_FULL,
            path,
            cause);
  }

  private interface Condition {
    boolean holds(FileStore store) throws IOException;
  }

  /** Asks about the disk that holds a file, or would hold it. */
  private static boolean storeIs(Condition condition, String path, IOException cause) {
    if (cause instanceof NoSuchFileException || cause instanceof FileLayer.NotAFile) {
      return false;
    }
    try {
      Path file = Path.of(path);
      Path folder = file.getParent();
      return condition.holds(
          Files.getFileStore(folder == null || Files.exists(file) ? file : folder));
    } catch (IOException | InvalidPathException e) {
      cause.addSuppressed(e);
      return false;
    }
  }

  static boolean mentions(IOException failure, String... phrases) {
    String text = why(failure).toLowerCase(Locale.ROOT);
    return Arrays.stream(phrases).anyMatch(text::contains);
  }

  /** The cause in words, without the path. */
  static String why(IOException failure) {
    String text = failure instanceof FileSystemException e ? e.getReason() : failure.getMessage();
    if (text != null) {
      return text;
    }
    return switch (failure) {
      case NoSuchFileException _ -> "no such file or folder";
      case AccessDeniedException _ -> "permission denied";
      case FileAlreadyExistsException _ -> "it already exists";
      case DirectoryNotEmptyException _ -> "the directory is not empty";
      default -> failure.toString();
    };
  }
}
