package io.plinth.cli;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/** What the file system says of a database's files and folder, and what that means for SQLite. */
final class Surroundings {
  private static final String NETWORK =
      "(fuse\\.)?(nfs\\d?|cifs|smb\\w*|afpfs|webdav|davfs\\d?|9p|afs|ceph(-fuse)?|glusterfs|lustre"
          + "|gpfs|beegfs|sshfs|s3fs|gcsfuse|rclone|vboxsf|vmhgfs(-fuse)?|virtiofs)";

  private Surroundings() {}

  /** The type of the file system that holds a path, or would hold it. */
  static String fileSystem(Path path, List<String> warnings) throws IOException {
    Path existing = path;
    while (!Files.exists(existing) && existing.getParent() != null) {
      existing = existing.getParent();
    }
    FileStore store = Files.getFileStore(existing);
    networkWarning(store.type(), path).ifPresent(warnings::add);
    if (store.isReadOnly()) {
      warnings.add("The file system is mounted read-only.");
    } else if (store.getTotalSpace() > 0 && store.getUsableSpace() < 1 << 20) {
      warnings.add("The file system is full.");
    }
    return store.type();
  }

  static Optional<String> networkWarning(String type, Path path) {
    return type.toLowerCase(Locale.ROOT).matches(NETWORK) || path.toString().startsWith("\\\\")
        ? Optional.of(
            "This is a network file system ("
                + type
                + "). Its locks and syncs may not hold, and WAL mode is unsafe unless every"
                + " connection is on one host.")
        : Optional.empty();
  }

  static void checkFolder(Path folder, List<String> warnings) {
    if (Files.notExists(folder)) {
      warnings.add("The folder " + folder + " does not exist, and opening does not create it.");
    } else if (!Files.isExecutable(folder)) {
      warnings.add("You may not enter the folder " + folder + ".");
    } else if (!Files.isWritable(folder)) {
      warnings.add(
          "You may not write to the folder "
              + folder
              + ". Changes need a journal or a log there, even if the database is writable.");
    }
  }

  /** Describes a file that exists, and warns if it cannot be used. */
  static Map<String, Object> describe(Path file, List<String> warnings) throws IOException {
    Map<String, Object> facts = new LinkedHashMap<>();
    facts.put("path", file.toString());
    facts.put("size", Files.size(file));
    PosixFileAttributeView view = Files.getFileAttributeView(file, PosixFileAttributeView.class);
    if (view != null) {
      PosixFileAttributes attributes = view.readAttributes();
      facts.put("permissions", PosixFilePermissions.toString(attributes.permissions()));
      facts.put("owner", attributes.owner().getName());
    }
    if (!Files.isReadable(file)) {
      warnings.add("You may not read " + file + ".");
    } else if (!Files.isWritable(file)) {
      warnings.add("You may not write to " + file + ", so the database cannot be changed.");
    }
    return facts;
  }
}
