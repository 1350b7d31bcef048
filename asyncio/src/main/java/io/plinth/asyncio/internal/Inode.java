package io.plinth.asyncio.internal;

import io.plinth.api.FileKind;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.asyncio.internal.Operation.Create;
import io.plinth.asyncio.internal.Operation.Delete;
import io.plinth.asyncio.internal.Operation.Sync;
import io.plinth.asyncio.internal.Operation.SyncDirectory;
import io.plinth.asyncio.internal.Operation.Truncate;
import io.plinth.asyncio.internal.Operation.Write;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One file, from its creation to its deletion, as the queued operations leave it. With nothing
 * queued it caches neither size nor content, since another process may then change the file.
 */
final class Inode {
  private static final long UNKNOWN = -1;

  private final String path;
  private final Consumer<Inode> forget;
  private final Overlay overlay = new Overlay();
  private final List<Handle> handles = new ArrayList<>();
  private int queued;
  private long size = UNKNOWN;
  private boolean deleted;
  private boolean headerUnsynced;

  /**
   * Creates the record of a file.
   *
   * @param forget takes this file out of its {@link Directory}
   */
  Inode(String path, Consumer<Inode> forget) {
    this.path = path;
    this.forget = forget;
  }

  String path() {
    return path;
  }

  Overlay overlay() {
    return overlay;
  }

  boolean hasQueued() {
    return queued > 0;
  }

  boolean deleted() {
    return deleted;
  }

  boolean headerUnsynced() {
    return headerUnsynced;
  }

  /** Whether queued operations change its content, so that the base alone cannot answer a read. */
  boolean changed() {
    return size != UNKNOWN;
  }

  long size(Handle handle) throws StorageException {
    return changed() ? size : handle.size();
  }

  Handle attach(FileKind kind, boolean writable, @Nullable VfsFile base) {
    Handle handle = new Handle(this, kind, writable, base);
    handles.add(handle);
    return handle;
  }

  /** Returns a handle that a new user of this side file can share, if there is one. */
  @Nullable Handle shareable(FileKind kind, boolean writable) {
    for (Handle handle : handles) {
      if (handle.kind() == kind && (handle.writable() || !writable)) {
        return handle;
      }
    }
    return null;
  }

  /** Tells whether someone else has taken this file away from its path. */
  boolean moved() throws StorageException {
    return !handles.isEmpty() && handles.getFirst().moved();
  }

  void accept(Operation operation) {
    queued++;
    switch (operation) {
      case Create create -> {
        overlay.cut(0, create);
        size = 0;
      }
      case Write write -> {
        overlay.write(write);
        size = Math.max(write.sizeBefore(), write.end());
        headerUnsynced |= write.position() == 0;
      }
      case Truncate truncate -> {
        overlay.cut(truncate.size(), truncate);
        size = truncate.size();
      }
      case Sync _ -> headerUnsynced = false;
      case Delete _ -> deleted = true;
      case SyncDirectory _ -> {}
    }
  }

  void retire(Operation operation) throws StorageException {
    overlay.retire(operation);
    if (--queued == 0) {
      size = UNKNOWN;
      release();
    }
  }

  /** Lets go of whatever no user and no queued operation needs. */
  void release() throws StorageException {
    if (hasQueued()) {
      return;
    }
    try {
      closeUnused();
    } finally {
      if (deleted || handles.isEmpty()) {
        forget.accept(this);
      }
    }
  }

  void closeUnused() throws StorageException {
    Failures failures = new Failures(path);
    for (Handle handle : List.copyOf(handles)) {
      if (!handle.inUse()) {
        failures.attempt(() -> close(handle));
      }
    }
    failures.rethrow();
  }

  void close(Handle handle) throws StorageException {
    handles.remove(handle);
    handle.close();
  }
}
