package io.plinth.asyncio.internal;

import io.plinth.api.FileKind;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import org.jspecify.annotations.Nullable;

/**
 * A file of the base. It outlives its users while operations on it are queued, and the next user of
 * a side file takes it over, so that a long queue holds no more descriptors than a short one.
 */
final class Handle {
  private final Inode inode;
  private final FileKind kind;
  private final boolean writable;
  private volatile @Nullable VfsFile base;
  private int users;

  Handle(Inode inode, FileKind kind, boolean writable, @Nullable VfsFile base) {
    this.inode = inode;
    this.kind = kind;
    this.writable = writable;
    this.base = base;
  }

  /** Range locks belong to one handle, so files that carry them are opened and closed at once. */
  static boolean carriesLocks(FileKind kind) {
    return kind == FileKind.DATABASE || kind == FileKind.INDEX;
  }

  Inode inode() {
    return inode;
  }

  FileKind kind() {
    return kind;
  }

  boolean writable() {
    return writable;
  }

  /** Null while its creation is queued, and for good once it is closed or merged away. */
  @Nullable VfsFile base() {
    return base;
  }

  void created(VfsFile file) {
    base = file;
  }

  void enter() {
    users++;
  }

  void leave() {
    users--;
  }

  boolean inUse() {
    return users > 0;
  }

  long size() throws StorageException {
    VfsFile file = base;
    return file == null ? 0 : file.size();
  }

  boolean moved() throws StorageException {
    VfsFile file = base;
    return file != null && file.moved();
  }

  void close() throws StorageException {
    VfsFile file = base;
    base = null;
    if (file != null) {
      file.close();
    }
  }
}
