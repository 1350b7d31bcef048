package io.plinth.vfs.windows;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayDeque;
import java.util.Deque;

/** Turns text into paths: by Windows' rules on Windows, and by the system's own elsewhere. */
final class Names {
  private static final int MAX_LINKS = 40;
  private static final char UNDECODABLE = 0xfffd;

  private final FileSystem system;
  private final boolean windows;
  private final String encoding;

  /**
   * Creates the rules for a file system.
   *
   * @param encoding how the JVM turns names into bytes, on a system whose names are bytes
   */
  Names(FileSystem system, String encoding) {
    this.system = system;
    this.windows = system.getSeparator().equals("\\");
    this.encoding = encoding;
  }

  static Names of(FileSystem system) {
    return new Names(system, System.getProperty("sun.jnu.encoding", "UTF-8"));
  }

  /** Parses a path. SQLite spells names in UTF-8, so other bytes would be another file. */
  Path path(String text) throws IOException {
    if (!windows && !encoding.equalsIgnoreCase("UTF-8") && text.chars().anyMatch(c -> c > 127)) {
      throw new IOException(
          "the path is not ASCII, and this JVM encodes file names as "
              + encoding
              + ". Start it with LC_ALL=C.UTF-8, or use vfs=unix");
    }
    try {
      return system.getPath(text);
    } catch (InvalidPathException e) {
      throw new IOException("it is not a valid path (" + e.getReason() + ")", e);
    }
  }

  /** Returns the absolute path with links followed, in the letter case that is on the disk. */
  String resolve(String text) throws IOException {
    if (text.isEmpty()) {
      throw new IOException("the path is empty");
    }
    Path given = absolute(text);
    Path real = onDisk(followLinks(given));
    if (windows) {
      refuseStocksSideFiles(given, real);
    }
    String result = real.toString();
    if (!path(result).equals(real)) {
      throw new IOException("it leads to a name that is not valid " + encoding + ". Use vfs=unix");
    }
    return windows ? WindowsPath.absolute(result, this::workingDirectory) : result;
  }

  /**
   * On Windows, stock names a log or journal after the link or short name that it was given. Under
   * the real name we would miss the commits in the one, and the rollback in the other.
   */
  private static void refuseStocksSideFiles(Path given, Path real) throws IOException {
    boolean renamed = !("" + given.getFileName()).equalsIgnoreCase("" + real.getFileName());
    if (!renamed && !isLink(given)) {
      return;
    }
    Path log = given.resolveSibling(given.getFileName() + "-wal");
    Path journal = given.resolveSibling(given.getFileName() + "-journal");
    Path found = Files.exists(log) ? log : mayBeHot(journal) ? journal : null;
    if (found != null) {
      throw new IOException(
          ("it is another name for %s, and SQLite has made %s under that name. Open and close the"
                  + " database with SQLite, and from then on give every program the real name")
              .formatted(real, found));
    }
  }

  private static boolean mayBeHot(Path journal) throws IOException {
    try (InputStream content = Files.newInputStream(journal)) {
      return content.read() > 0;
    } catch (NoSuchFileException e) {
      return false;
    }
  }

  private Path absolute(String text) throws IOException {
    if (windows) {
      return path(WindowsPath.absolute(text, this::workingDirectory));
    }
    Path path = path(text);
    // The JVM has replaced what it could not decode, and would look in the wrong folder.
    if (!path.isAbsolute() && System.getProperty("user.dir", "").indexOf(UNDECODABLE) >= 0) {
      throw new IOException(
          "the working directory's name is not valid "
              + encoding
              + ". Start the JVM with LC_ALL=C.UTF-8, or use vfs=unix");
    }
    return path.toAbsolutePath();
  }

  private String workingDirectory(String drive) {
    return system.getPath(drive).toAbsolutePath().toString();
  }

  /** Unlike {@code toRealPath}, this follows a link to a file that does not exist yet. */
  private static Path followLinks(Path path) throws IOException {
    Deque<Path> rest = new ArrayDeque<>();
    path.forEach(rest::add);
    Path done = requireNonNull(path.getRoot());
    int links = 0;
    while (!rest.isEmpty()) {
      Path next = done.resolve(rest.remove()).normalize();
      if (!isLink(next) || (!rest.isEmpty() && isOpaque(next))) {
        done = next;
        continue;
      }
      if (++links > MAX_LINKS) {
        throw new IOException("too many levels of symbolic links");
      }
      Path target = Files.readSymbolicLink(next);
      for (int i = target.getNameCount() - 1; i >= 0; i--) {
        rest.push(target.getName(i));
      }
      if (target.getRoot() != null) {
        done = done.resolve(target.getRoot());
      }
    }
    return done;
  }

  /** The JDK reads a link to a Windows volume, as in a container, as a relative path. */
  private static boolean isOpaque(Path link) throws IOException {
    return Files.isDirectory(link)
        && Files.notExists(link.resolveSibling(Files.readSymbolicLink(link)));
  }

  private static boolean isLink(Path path) throws IOException {
    try {
      return Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS).isSymbolicLink();
    } catch (NoSuchFileException | AccessDeniedException e) {
      return false; // Windows lets a user pass through a folder that they may not look at.
    }
  }

  /**
   * Lets the file system spell the part that exists: it alone knows its case and short names. On
   * Windows that needs the right to list every folder on the way, which opening does not.
   */
  static Path onDisk(Path path) throws IOException {
    for (Path known = path; known != null; known = known.getParent()) {
      try {
        Path real = known.toRealPath();
        if (real.isAbsolute()) { // Or it is on a volume that has no drive letter.
          return real.resolve(known.relativize(path));
        }
      } catch (NoSuchFileException | AccessDeniedException e) {
        // Try the parent.
      }
    }
    return path;
  }
}
