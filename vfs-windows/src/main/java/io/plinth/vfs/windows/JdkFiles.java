package io.plinth.vfs.windows;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;

/** The real files, through the JDK. */
final class JdkFiles implements FileLayer {
  static final JdkFiles SYSTEM = new JdkFiles(File.separatorChar == '\\');

  private static final ExecutorService SAME_THREAD = new SameThread();

  private static final File NULL_DEVICE = new File("/dev/null");

  private final boolean windows;
  private final Names names = Names.of(FileSystems.getDefault());

  JdkFiles(boolean windows) {
    this.windows = windows;
  }

  @Override
  public String resolve(String path) throws IOException {
    return names.resolve(path);
  }

  @Override
  public @Nullable String identity(String path) throws IOException {
    Path file = names.path(path);
    try {
      BasicFileAttributes found = attributes(file);
      if (found.isDirectory()) {
        throw new NotAFile("it is a directory");
      }
      // The JDK calls Windows' deduplicated and cloud files "other"; they are files all the same.
      if (found.isSymbolicLink() || (found.isOther() && !windows)) {
        throw new NotAFile("it is not a regular file");
      }
      // Windows gives no key, but there an open file is pinned to its name.
      Object key = windows ? null : found.fileKey();
      return (key == null ? Names.onDisk(file) : key).toString();
    } catch (NoSuchFileException e) {
      return null;
    }
  }

  /** Only namesakes are compared, since each comparison may be a trip to a server. */
  @Override
  public boolean areAliases(String identity, String other) throws IOException {
    if (!windows) {
      return false;
    }
    Path one = Path.of(identity);
    Path another = Path.of(other);
    try {
      return Objects.equals(one.getFileName(), another.getFileName())
          && Files.isSameFile(one, another)
          && bearsOut(one, another);
    } catch (FileSystemException outOfReach) {
      return false; // If it is the same after all, the JDK refuses its locks.
    }
  }

  /**
   * Some drives, such as WebDAV's, give all files one number, or make it from the name. To go by
   * that alone would send one database's writes to another.
   */
  private static boolean bearsOut(Path one, Path another) throws IOException {
    Path folder = requireNonNull(one.getParent());
    return !Files.isSameFile(one, folder)
        && Files.isSameFile(folder, requireNonNull(another.getParent()))
        && attributes(one).creationTime().equals(attributes(another).creationTime());
  }

  private static BasicFileAttributes attributes(Path file) throws IOException {
    return Files.readAttributes(file, BasicFileAttributes.class, NOFOLLOW_LINKS);
  }

  @Override
  public Descriptor open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws IOException {
    Path file = names.path(path);
    Set<OpenOption> options = new HashSet<>(Set.of(StandardOpenOption.READ));
    if (mode != OpenMode.READ) {
      options.add(StandardOpenOption.WRITE);
    }
    PosixFileAttributes model = null;
    if (mode == OpenMode.CREATE_NEW) {
      options.add(StandardOpenOption.CREATE_NEW);
      model = like == null ? null : posixAttributes(like);
    }
    // Given at creation too, so that the file is never more open than its model.
    FileAttribute<?>[] initial =
        model == null
            ? new FileAttribute<?>[0]
            : new FileAttribute<?>[] {PosixFilePermissions.asFileAttribute(model.permissions())};
    if (!windows) {
      fillStandardDescriptors();
    }
    // On Windows the executor serves a completion port; elsewhere it makes the call itself.
    AsynchronousFileChannel channel =
        AsynchronousFileChannel.open(file, options, windows ? null : SAME_THREAD, initial);
    JdkDescriptor descriptor = new JdkDescriptor(file, channel, mode != OpenMode.READ, windows);
    try {
      if (windows) {
        descriptor.pin();
      }
      if (kind == FileKind.INDEX) {
        descriptor.mapper();
      }
      if (model != null) {
        imitate(model, file);
      }
      return descriptor;
    } catch (IOException | RuntimeException | Error e) {
      Closer.closeAfter(e, descriptor);
      throw e;
    }
  }

  /**
   * Keeps a file off descriptors 0 to 2, where a stray line of output would be written to it. The
   * JDK never frees one of those: closing a stream on it leaves {@code /dev/null} there.
   */
  private static void fillStandardDescriptors() throws IOException {
    if (NULL_DEVICE.canRead()) {
      try (var _ = new FileInputStream(NULL_DEVICE);
          var _ = new FileInputStream(NULL_DEVICE);
          var _ = new FileInputStream(NULL_DEVICE)) {
        // Each has taken the lowest descriptor that was free.
      }
    }
  }

  @Override
  public boolean sideFilesWouldLockOwnerOut(String database) throws IOException {
    return !windows && !Files.isWritable(names.path(database));
  }

  private @Nullable PosixFileAttributes posixAttributes(String path) throws IOException {
    PosixFileAttributeView view =
        Files.getFileAttributeView(names.path(path), PosixFileAttributeView.class);
    try {
      return view == null ? null : view.readAttributes();
    } catch (IOException e) {
      throw new IOException("cannot read the permissions of " + path + ": " + Failures.why(e), e);
    }
  }

  private static void imitate(PosixFileAttributes model, Path file) throws IOException {
    PosixFileAttributeView view = Files.getFileAttributeView(file, PosixFileAttributeView.class);
    PosixFileAttributes actual = view.readAttributes();
    if (!actual.permissions().equals(model.permissions())) {
      ifAllowed(() -> view.setPermissions(model.permissions()));
    }
    if (!actual.group().equals(model.group())) {
      ifAllowed(() -> view.setGroup(model.group()));
    }
    if (!actual.owner().equals(model.owner())) {
      ifAllowed(() -> view.setOwner(model.owner()));
    }
  }

  private static void ifAllowed(Backoff.Action change) throws IOException {
    try {
      change.make();
    } catch (FileSystemException refused) {
      // Only root gives files away, and some file systems have no modes. Stock goes on too.
    }
  }

  @Override
  public boolean exists(String path) throws IOException {
    try {
      attributes(names.path(path));
      return true;
    } catch (NoSuchFileException e) {
      return false;
    }
  }

  @Override
  public void delete(String path) throws IOException {
    Path file = names.path(path);
    if (Files.isDirectory(file, NOFOLLOW_LINKS)) {
      throw new NotAFile("it is a directory");
    }
    Files.deleteIfExists(file);
  }

  @Override
  public void syncDirectory(String path) throws IOException {
    Path directory = names.path(path).getParent();
    // The JDK cannot open a directory on Windows, and stock SQLite does not sync one there.
    if (!windows && directory != null) {
      try (AsynchronousFileChannel channel =
          AsynchronousFileChannel.open(directory, Set.of(StandardOpenOption.READ), SAME_THREAD)) {
        channel.force(true);
      }
    }
  }

  @Override
  public boolean createDirectory(String path) throws IOException {
    try {
      Files.createDirectory(names.path(path));
      return true;
    } catch (FileAlreadyExistsException e) {
      return false;
    }
  }

  @Override
  public void deleteDirectory(String path) throws IOException {
    Path directory = names.path(path);
    if (Files.isRegularFile(directory)) {
      throw new IOException("it is not a directory");
    }
    Files.deleteIfExists(directory);
  }

  /**
   * The JDK reports a pending delete as denied access, and a sharing violation as a bare {@code
   * FileSystemException} or, from {@code java.io}, a {@code FileNotFoundException}.
   */
  @Override
  public boolean isTransient(IOException failure) {
    if (!windows) {
      return false;
    }
    if (failure instanceof AccessDeniedException denied) {
      return denied.getFile() == null || !mayOnlyRead(Path.of(denied.getFile()));
    }
    return failure.getClass() == FileSystemException.class
        || failure instanceof FileNotFoundException
        || Failures.mentions(failure, "another process");
  }

  /** By its read-only mark or by its access list. */
  private static boolean mayOnlyRead(Path file) {
    return Files.isRegularFile(file) && !Files.isWritable(file);
  }

  @Override
  public boolean hasProcessLocks(String identity) throws IOException {
    return !windows && ProcessLocks.existOn(identity);
  }
}
