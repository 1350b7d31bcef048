package io.plinth.cli.data;

import io.plinth.cli.Failure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/** Checks the name of a file that is about to be written. */
public final class FileNames {
  private static final Pattern CODEC =
      Pattern.compile("(?i)\\?(.*&)?(codec|cipher|key|key_file|hexkey|password)=");

  private FileNames() {}

  /** Tells whether a file is a database, or one that SQLite keeps beside it and may delete. */
  public static boolean belongsTo(String database, Path file) throws Failure {
    for (String suffix : List.of("", "-wal", "-shm", "-journal")) {
      if (isSame(file, Path.of(database + suffix))) {
        return true;
      }
    }
    return false;
  }

  private static boolean isSame(Path a, Path b) throws Failure {
    try {
      return (Files.exists(a) && Files.exists(b))
          ? Files.isSameFile(a, b)
          : inRealFolder(a).equals(inRealFolder(b));
    } catch (IOException e) {
      throw new Failure("cannot compare " + a + " with " + b + ": " + e, e);
    }
  }

  private static Path inRealFolder(Path file) throws IOException {
    Path folder = file.toAbsolutePath().getParent();
    return folder != null && Files.isDirectory(folder)
        ? folder.toRealPath().resolve(file.getFileName())
        : file.normalize();
  }

  /**
   * Refuses a URI that asks for encryption, where it would only become the name of a plain file.
   */
  public static void refuseCodec(String name) throws Failure {
    if (CODEC.matcher(name).find()) {
      throw new Failure(
          "cannot write %s: this takes a file's name and no URI, so it would not apply the codec or key. Use plinth copy for that"
              .formatted(name.substring(0, name.indexOf('?'))));
    }
  }
}
