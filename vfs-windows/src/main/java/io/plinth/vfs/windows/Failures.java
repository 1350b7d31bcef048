package io.plinth.vfs.windows;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;

/** Gives the JDK's exceptions their result codes. It reports most causes only as system text. */
final class Failures {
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
            || mentions(cause, "read-only file system", "write protected", "not permitted");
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

  private static boolean isFull(String path, IOException cause) {
    if (mentions(cause, "no space left", "not enough space", "disk is full", "quota")) {
      return true;
    }
    // The text may be in another language.
    try {
      return Files.getFileStore(Path.of(path)).getUsableSpace() == 0;
    } catch (IOException e) {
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
