package io.plinth.cli.inspect;

import static java.nio.charset.StandardCharsets.UTF_8;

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

  private static final Path MOUNTS = Path.of("/proc/self/mounts");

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

  /** Warns if the database can be reached by a name that its side files are not beside. */
  static void checkOtherNames(Path file, List<String> warnings) throws IOException {
    if (Files.isReadable(MOUNTS)
        && isMountPoint(file, new String(Files.readAllBytes(MOUNTS), UTF_8))) {
      warnings.add(
          "The database is mounted as a single file, so its -wal or -journal file lies outside the"
              + " mount. If the container is removed after a crash, commits are lost or the"
              + " database is left damaged. Mount the folder that holds it instead.");
    }
    if (file.getFileSystem().supportedFileAttributeViews().contains("unix")
        && Files.getAttribute(file, "unix:nlink") instanceof Integer links
        && links > 1) {
      warnings.add(
          "The database has %d hard links. Each name gets its own journal and log, so using two of them can corrupt it."
              .formatted(links));
    }
  }

  /** Looks a path up in Linux's list of mounts, which writes some characters in octal. */
  static boolean isMountPoint(Path file, String mounts) {
    String escaped = file.toString();
    for (char special : "\\ \t\n".toCharArray()) {
      escaped = escaped.replace(String.valueOf(special), "\\%03o".formatted((int) special));
    }
    return mounts.contains(" " + escaped + " ");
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
