package io.plinth.asyncio.internal;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import io.plinth.asyncio.internal.Operation.Create;
import io.plinth.asyncio.internal.Operation.Delete;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Which file each path names, once the queued creations and deletions are counted. */
final class Directory {
  private final Volume base;
  private final Backlog backlog;

  /** Only the files that are open or have operations queued. */
  private final Map<String, Inode> inodes = new HashMap<>();

  private boolean journalCreated;

  Directory(Volume base, Backlog backlog) {
    this.base = base;
    this.backlog = backlog;
  }

  boolean exists(String path) throws StorageException {
    synchronized (backlog) {
      backlog.check();
      Inode inode = inodes.get(path);
      return (inode != null && inode.hasQueued()) ? !inode.deleted() : base.exists(path);
    }
  }

  void delete(String path) throws StorageException {
    synchronized (backlog) {
      backlog.awaitRoom(Operation.OVERHEAD);
      Inode inode = inodes.get(path);
      backlog.add(new Delete(inode == null ? enter(path) : inode));
    }
  }

  AsyncFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    synchronized (backlog) {
      backlog.check();
      Inode inode = inodes.get(path);
      Handle handle = share(inode, kind, mode);
      if (handle != null) {
        return new AsyncFile(handle, mode != OpenMode.READ, backlog);
      }
      if (inode != null && inode.deleted() && (mode == OpenMode.READ || mode == OpenMode.WRITE)) {
        throw cannotOpen(path, "no such file");
      }
      if (kind != FileKind.JOURNAL || mode != OpenMode.CREATE || exists(path)) {
        return openNow(path, kind, mode, like);
      }
      // The first creation is tried at once, so that a read-only folder fails the commit itself.
      boolean queued = journalCreated || backlog.depth() > 0 || backlog.throttled();
      AsyncFile journal = queued ? createLater(path, kind, like) : openNow(path, kind, mode, like);
      journalCreated = true;
      return journal;
    }
  }

  private static @Nullable Handle share(@Nullable Inode inode, FileKind kind, OpenMode mode) {
    if (inode == null || !inode.hasQueued() || inode.deleted()) {
      return null;
    }
    boolean needsItsOwn = Handle.carriesLocks(kind) || mode == OpenMode.CREATE_NEW;
    return needsItsOwn ? null : inode.shareable(kind, mode != OpenMode.READ);
  }

  private AsyncFile createLater(String path, FileKind kind, @Nullable String like)
      throws StorageException {
    Handle handle = enter(path).attach(kind, true, null);
    AsyncFile file = new AsyncFile(handle, true, backlog);
    try {
      backlog.add(new Create(handle, like));
    } catch (StorageException failure) {
      file.close();
      throw failure;
    }
    return file;
  }

  private AsyncFile openNow(String path, FileKind kind, OpenMode mode, @Nullable String like)
      throws StorageException {
    // The base must first catch up with what the queue has done to this path.
    Inode inode = inodes.get(path);
    while (inode != null && inode.hasQueued()) {
      backlog.flush();
      inode = inodes.get(path);
    }
    if (inode != null && inode.moved()) {
      inode = null;
    }
    VfsFile file = base.open(path, kind, mode, like);
    boolean writable = mode != OpenMode.READ;
    Handle handle = (inode == null ? enter(path) : inode).attach(kind, writable, file);
    if (kind == FileKind.DATABASE && writable) {
      backlog.database(handle);
    }
    return new AsyncFile(handle, writable, backlog);
  }

  private Inode enter(String path) {
    Inode inode = new Inode(path, gone -> inodes.remove(path, gone));
    inodes.put(path, inode);
    return inode;
  }
}
