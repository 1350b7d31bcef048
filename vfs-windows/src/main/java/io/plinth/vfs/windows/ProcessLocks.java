package io.plinth.vfs.windows;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;

/**
 * Finds this process's POSIX locks, such as those of a plain {@code jdbc:sqlite:} connection. No
 * lock call can see them, since they never conflict with ours; Linux lists them by descriptor.
 */
final class ProcessLocks {
  private static final Path DESCRIPTORS = Path.of("/proc/self/fd");
  private static final Path DETAILS = Path.of("/proc/self/fdinfo");

  private ProcessLocks() {}

  /** Tells whether a file has any. Returns false on a system that does not list them. */
  static boolean existOn(String fileKey) throws IOException {
    if (!Files.isDirectory(DETAILS)) {
      return false;
    }
    try (DirectoryStream<Path> descriptors = Files.newDirectoryStream(DESCRIPTORS)) {
      for (Path descriptor : descriptors) {
        if (isOpenOn(descriptor, fileKey) && holdsLock(descriptor)) {
          return true;
        }
      }
      return false;
    } catch (DirectoryIteratorException e) {
      throw new IOException("cannot list " + DESCRIPTORS, e);
    }
  }

  private static boolean isOpenOn(Path descriptor, String fileKey) {
    try {
      Object key = Files.readAttributes(descriptor, BasicFileAttributes.class).fileKey();
      return fileKey.equals(String.valueOf(key));
    } catch (IOException closedMeanwhileOrSomeOtherFile) {
      return false;
    }
  }

  private static boolean holdsLock(Path descriptor) throws IOException {
    try {
      return Files.readString(DETAILS.resolve(descriptor.getFileName())).contains(" POSIX ");
    } catch (NoSuchFileException closedMeanwhile) {
      return false;
    }
  }
}
