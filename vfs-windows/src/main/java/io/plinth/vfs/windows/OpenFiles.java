package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The files that this process has open for locking: databases and their indexes.
 *
 * <p>Another copy of this class, from a second framework or another revision of the bundle, has a
 * table of its own, and on POSIX would drop our locks by closing the file. So each file is claimed
 * in the system properties, which all copies see, before it is opened.
 */
final class OpenFiles {
  private static final String CLAIM = "io.plinth.vfs.windows.open.";

  /** Interned, and so the same monitor in every class loader. */
  private static final Object MONITOR = CLAIM;

  private static final int OPEN_ATTEMPTS = 100;

  static final OpenFiles SYSTEM = new OpenFiles(JdkFiles.SYSTEM, System::getProperties);

  private final FileLayer layer;
  private final Supplier<Properties> claims;
  private final Map<String, SharedFile> open = new HashMap<>();

  /** Unused files that stay open, because closing them would drop other code's locks. */
  private final List<SharedFile> parked = new ArrayList<>();

  OpenFiles(FileLayer layer, Supplier<Properties> claims) {
    this.layer = layer;
    this.claims = claims;
  }

  static boolean lockable(FileKind kind) {
    return kind == FileKind.DATABASE || kind == FileKind.INDEX;
  }

  /** Opens a file, or joins its other handles. */
  SharedFile acquire(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws IOException, StorageException {
    for (int tries = 0; tries < OPEN_ATTEMPTS; tries++) {
      SharedFile file;
      if (lockable(kind)) {
        synchronized (MONITOR) {
          closeParked();
          file = attempt(path, kind, mode, like);
        }
      } else {
        file = attempt(path, kind, mode, like);
      }
      if (file != null) {
        return file;
      }
    }
    throw new IOException("another process keeps replacing it");
  }

  /** Returns null if the name changed hands meanwhile. */
  private @Nullable SharedFile attempt(
      String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws IOException, StorageException {
    String identity = identity(path);
    if (identity == null) {
      if (mode == OpenMode.READ || mode == OpenMode.WRITE) {
        throw new NoSuchFileException(path, null, "no such file");
      }
      return create(path, kind, mode, like);
    }
    if (mode == OpenMode.CREATE_NEW) {
      throw new FileAlreadyExistsException(path);
    }
    boolean write = mode != OpenMode.READ;
    // Any kind is looked up, since a damaged journal may name a database as its super-journal.
    synchronized (MONITOR) {
      SharedFile file = open.get(identity);
      if (file != null) {
        if (write && !upgrade(file, path, kind)) {
          return null;
        }
        file.handles++;
        return file;
      }
      refuseIfInUse(identity, path, kind);
    }
    Descriptor descriptor = reopen(identity, path, kind, write);
    return descriptor == null ? null : register(identity, path, kind, descriptor, write);
  }

  /** As {@link FileLayer#identity}, but an open file keeps the identity that it was opened by. */
  private @Nullable String identity(String path) throws IOException {
    String found = layer.identity(path);
    synchronized (MONITOR) {
      if (found != null && !open.containsKey(found)) {
        for (String known : open.keySet()) {
          if (layer.areAliases(found, known)) {
            return known;
          }
        }
      }
    }
    return found;
  }

  /** Tells whether a path still leads to an open file. */
  boolean leadsTo(String path, SharedFile file) throws IOException {
    String found = layer.identity(path);
    return found != null && (found.equals(file.identity) || layer.areAliases(found, file.identity));
  }

  private void refuseIfInUse(String identity, String path, FileKind kind)
      throws IOException, StorageException {
    String user = null;
    if (claims.get().containsKey(CLAIM + identity)) {
      user = "another copy of the windows VFS in this JVM has it open";
    } else if (kind == FileKind.DATABASE && layer.hasProcessLocks(identity)) {
      user = "other code in this JVM, such as a jdbc:sqlite: connection, holds a lock on it";
    }
    if (user != null) {
      throw new StorageException(
          ResultCode.BUSY,
          "cannot open "
              + path
              + ": "
              + user
              + ", and the two cannot share the process's locks. Close it there first, or use"
              + " vfs=unix where it is available.");
    }
  }

  private @Nullable SharedFile create(
      String path, FileKind kind, OpenMode mode, @Nullable String like) throws IOException {
    Descriptor descriptor;
    try {
      descriptor = layer.open(path, kind, OpenMode.CREATE_NEW, like);
    } catch (FileAlreadyExistsException e) {
      if (mode == OpenMode.CREATE_NEW) {
        throw e;
      }
      return null;
    } catch (NoSuchFileException e) {
      throw new IOException("its folder does not exist", e);
    }
    String identity = identify(path, descriptor);
    if (identity == null) {
      descriptor.close();
      return null;
    }
    return register(identity, path, kind, descriptor, true);
  }

  /** The JDK cannot identify an open file, so the name is looked at before and after opening. */
  private @Nullable Descriptor reopen(String identity, String path, FileKind kind, boolean write)
      throws IOException {
    Descriptor descriptor;
    try {
      descriptor = layer.open(path, kind, write ? OpenMode.WRITE : OpenMode.READ, null);
    } catch (NoSuchFileException e) {
      return null;
    }
    String now = identify(path, descriptor);
    if (identity.equals(now)) {
      return descriptor;
    }
    synchronized (MONITOR) {
      SharedFile other = open.getOrDefault(now, open.get(identity));
      if (other == null) {
        descriptor.close();
      } else {
        other.keep(descriptor);
      }
    }
    return null;
  }

  private @Nullable String identify(String path, Descriptor opened) throws IOException {
    try {
      return identity(path);
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, opened);
      throw e;
    }
  }

  private SharedFile register(
      String identity, String path, FileKind kind, Descriptor descriptor, boolean write) {
    SharedFile file = new SharedFile(identity, descriptor, write);
    file.handles = 1;
    if (lockable(kind)) {
      open.put(identity, file);
      claims.get().setProperty(CLAIM + identity, path);
    }
    return file;
  }

  /** Gives a file a writable descriptor. Returns false if the path leads elsewhere by now. */
  boolean upgrade(SharedFile file, String path, FileKind kind) throws IOException {
    synchronized (MONITOR) {
      if (!file.writable() && leadsTo(path, file)) {
        Descriptor descriptor = reopen(file.identity, path, kind, true);
        if (descriptor != null) {
          file.upgrade(descriptor);
        }
      }
      return file.writable();
    }
  }

  /** Ends one handle's use of a file. The handle's locks are already released. */
  void release(SharedFile file) throws IOException {
    synchronized (MONITOR) {
      if (--file.handles > 0) {
        return;
      }
      if (open.remove(file.identity, file)) {
        claims.get().remove(CLAIM + file.identity);
        // Closing waits while other code has locks on the file. But if one of our own locks could
        // not be released, only closing gets rid of it, so that is done at once.
        if (file.locks.isEmpty()) {
          parked.add(file);
        } else {
          file.close();
        }
        closeParked();
        return;
      }
    }
    file.close();
  }

  private void closeParked() throws IOException {
    for (int i = parked.size() - 1; i >= 0; i--) {
      String identity = parked.get(i).identity;
      if (!claims.get().containsKey(CLAIM + identity) && !layer.hasProcessLocks(identity)) {
        parked.remove(i).close();
      }
    }
  }
}
