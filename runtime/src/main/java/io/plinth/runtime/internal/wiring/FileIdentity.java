package io.plinth.runtime.internal.wiring;

import io.plinth.api.VfsFile;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import org.jspecify.annotations.Nullable;

/**
 * What tells a file from one that takes its name while no module has it open. The engine of an old
 * connection would apply the schema that it remembers to that other file.
 *
 * @param key its inode, or null where the system names none
 * @param born when it was created, or null if that is unknown. A new file often gets an old inode.
 * @param given what its VFS knows it by, or null
 */
record FileIdentity(@Nullable Object key, @Nullable FileTime born, @Nullable String given) {
  static final FileIdentity UNKNOWN = new FileIdentity(null, null, null);

  /** Identifies a file that has no path in the operating system. */
  static FileIdentity of(VfsFile file) {
    return new FileIdentity(null, null, file.identity().orElse(null));
  }

  /** Identifies the file that a stack has open, if its path still leads there. */
  static FileIdentity of(String path, boolean writable) {
    BasicFileAttributes file = examine(path);
    if (file == null) {
      return UNKNOWN;
    }
    return new FileIdentity(
        file.fileKey(),
        birthLasts(Path.of(path), file, writable) ? file.creationTime() : null,
        null);
  }

  /** Tells whether a file will go on reporting the same time of creation. */
  private static boolean birthLasts(Path path, BasicFileAttributes file, boolean writable) {
    try {
      // On overlayfs, the first writer's copy of a file is born anew.
      if (!writable && Files.getFileStore(path).type().contains("overlay")) {
        return false;
      }
      return showsBirth(file) || aFolderShowsBirth(path);
    } catch (IOException e) {
      return false; // The inode is still something to go by.
    }
  }

  /** Looks at the folders above a file, as far as they are on its file system. */
  private static boolean aFolderShowsBirth(Path path) throws IOException {
    FileStore store = Files.getFileStore(path);
    for (Path each = path.getParent();
        each != null && Files.getFileStore(each).equals(store);
        each = each.getParent()) {
      if (showsBirth(Files.readAttributes(each, BasicFileAttributes.class))) {
        return true;
      }
    }
    return false;
  }

  /** Where the system keeps no time of creation, the JDK gives that of the last change. */
  private static boolean showsBirth(BasicFileAttributes file) {
    return !file.creationTime().equals(file.lastModifiedTime());
  }

  private static @Nullable BasicFileAttributes examine(String path) {
    try {
      return Files.readAttributes(Path.of(path), BasicFileAttributes.class);
    } catch (IOException | InvalidPathException e) {
      return null; // If something is wrong with the file, opening it reports that.
    }
  }

  /** Tells whether a path is known to lead to another file. */
  boolean isReplacedAt(String path) {
    BasicFileAttributes now = key == null && born == null ? null : examine(path);
    return now != null && (differ(key, now.fileKey()) || differ(born, now.creationTime()));
  }

  /** Tells whether an open file is known to be another. */
  boolean isReplacedBy(VfsFile file) {
    return given != null && differ(given, file.identity().orElse(null));
  }

  private static boolean differ(@Nullable Object one, @Nullable Object other) {
    return one != null && other != null && !one.equals(other);
  }
}
