package io.plinth.replica.store;

import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxName;
import java.io.BufferedOutputStream;
import java.io.EOFException;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A replica in a folder, with a folder {@code ltx/LEVEL} for each level. */
final class FolderStore implements ObjectStore {
  private final Path root;
  private final @Nullable Path database;
  private final AtomicLong requests = new AtomicLong();
  private final Set<Path> prepared = ConcurrentHashMap.newKeySet();
  private volatile boolean closed;

  /** New files take the permissions of the database, if there is one. */
  FolderStore(Path root, @Nullable Path database) {
    this.root = root;
    this.database = database;
  }

  @Override
  public String location() {
    return root.toString();
  }

  @Override
  public String describe(LtxName name) {
    return path(name).toString();
  }

  private Path folder(int level) {
    return root.resolve("ltx", Integer.toString(level));
  }

  private Path path(LtxName name) {
    return folder(name.level()).resolve(name.fileName());
  }

  private void begin() throws IOException {
    if (closed) {
      throw new IOException("the replica " + root + " has been closed");
    }
    requests.incrementAndGet();
  }

  @Override
  public List<StoredFile> list() throws IOException {
    begin();
    List<StoredFile> files = new ArrayList<>();
    for (int level = 0; level <= LtxName.SNAPSHOTS; level++) {
      files.addAll(list(level, 0));
    }
    return files;
  }

  @Override
  public List<StoredFile> listFrom(long transaction) throws IOException {
    begin();
    return list(0, transaction);
  }

  private List<StoredFile> list(int level, long from) throws IOException {
    List<StoredFile> files = new ArrayList<>();
    try (DirectoryStream<Path> entries = Files.newDirectoryStream(folder(level))) {
      for (Path entry : entries) {
        LtxName name = LtxName.parse(level, entry.getFileName().toString()).orElse(null);
        if (name != null && name.first() >= from) {
          stat(name).ifPresent(files::add);
        }
      }
    } catch (NoSuchFileException none) {
      return List.of();
    } catch (IOException | DirectoryIteratorException e) {
      throw new IOException("cannot list " + folder(level) + ": " + e, e);
    }
    files.sort(Comparator.comparingLong(StoredFile::first));
    return files;
  }

  private Optional<StoredFile> stat(LtxName name) throws IOException {
    try {
      BasicFileAttributes found = Files.readAttributes(path(name), BasicFileAttributes.class);
      return Optional.of(new StoredFile(name, found.size(), found.lastModifiedTime().toMillis()));
    } catch (NoSuchFileException deletedMeanwhile) {
      return Optional.empty();
    }
  }

  @Override
  public byte[] read(LtxName name, long offset, int length) throws IOException {
    begin();
    byte[] bytes = new byte[length];
    try (RandomAccessFile file = new RandomAccessFile(path(name).toFile(), "r")) {
      file.seek(offset);
      file.readFully(bytes);
      return bytes;
    } catch (EOFException e) {
      throw new DamagedFile(describe(name), "it ends too soon");
    } catch (IOException e) {
      throw Files.notExists(path(name))
          ? new MissingFile(describe(name) + " is missing")
          : new IOException("cannot read " + describe(name) + ": " + e, e);
    }
  }

  @Override
  public boolean create(LtxName name, long time, long sizeLimit, Content content)
      throws IOException {
    begin();
    try {
      Path folder = folder(name.level());
      LocalFiles.createFolder(folder);
      if (prepared.add(folder)) {
        LocalFiles.deleteAbandonedDrafts(folder, ".*\\.ltx");
      }
      Path draft = LocalFiles.createDraft(path(name));
      try {
        write(draft, time, content);
        return LocalFiles.publish(draft, path(name));
      } finally {
        Files.deleteIfExists(draft);
      }
    } catch (DamagedFile | MissingFile inTheContent) {
      throw inTheContent;
    } catch (IOException e) {
      throw new IOException("cannot write " + describe(name) + ": " + e, e);
    }
  }

  private void write(Path draft, long time, Content content) throws IOException {
    try (FileOutputStream file = new FileOutputStream(draft.toFile())) {
      restrict(draft);
      OutputStream out = new BufferedOutputStream(file, 1 << 16);
      content.writeTo(out);
      out.flush();
      Files.setLastModifiedTime(draft, FileTime.fromMillis(time)); // Litestream goes by this.
      file.getFD().sync(); // Before it gets its name, so that a crash leaves no partial file.
    }
  }

  private void restrict(Path draft) throws IOException {
    try {
      if (database != null && Files.isRegularFile(database)) {
        Files.setPosixFilePermissions(draft, Files.getPosixFilePermissions(database));
      }
    } catch (UnsupportedOperationException | FileSystemException noPermissions) {
      // Windows, FAT and many shares have none to set: the folder decides who may read.
    }
  }

  @Override
  public void delete(LtxName name) throws IOException {
    begin();
    try {
      Files.deleteIfExists(path(name));
    } catch (IOException e) {
      throw new IOException("cannot delete " + describe(name) + ": " + e, e);
    }
  }

  @Override
  public long requests() {
    return requests.get();
  }

  @Override
  public void close() {
    closed = true;
  }
}
