package io.plinth.vfs.windows;

import io.plinth.api.FileKind;
import io.plinth.api.RangeLocks;
import io.plinth.api.ResultCode;
import io.plinth.api.SharedMemory;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.io.Closeable;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One handle on a file. Its locks and mappings are its own; its descriptor may be shared. */
final class WindowsFile implements VfsFile {
  private static final Logger LOG = LoggerFactory.getLogger(WindowsFile.class);

  private final OpenFiles files;
  private final Backoff backoff;
  private final SharedFile file;
  private final String path;
  private final FileKind kind;
  private final boolean writable;
  private final HandleLocks locks;

  private @Nullable IOException knownSyncFailure;
  private @Nullable Arena mappings;
  private boolean closed;

  WindowsFile(
      OpenFiles files,
      Backoff backoff,
      SharedFile file,
      String path,
      FileKind kind,
      boolean writable) {
    this.files = files;
    this.backoff = backoff;
    this.file = file;
    this.path = path;
    this.kind = kind;
    this.writable = writable;
    this.locks = new HandleLocks(files, file, path, kind, writable);
    this.knownSyncFailure = file.syncFailure();
  }

  @Override
  public int read(long position, MemorySegment into) throws StorageException {
    try {
      int count = backoff.call(() -> file.descriptor().read(position, into));
      into.asSlice(count).fill((byte) 0);
      return count;
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_READ, "read", path, e);
    }
  }

  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    requireWritable("write");
    try {
      backoff.run(() -> file.descriptor().write(position, from));
    } catch (IOException e) {
      throw Failures.growing(ResultCode.IOERR_WRITE, "write", path, e);
    }
  }

  /** The descriptor may be writable for another handle's sake. */
  private void requireWritable(String verb) throws StorageException {
    if (!writable) {
      throw new StorageException(
          ResultCode.READONLY, "cannot " + verb + " " + path + ": it is open for reading only");
    }
  }

  @Override
  public long size() throws StorageException {
    try {
      return file.descriptor().size();
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_FSTAT, "get the size of", path, e);
    }
  }

  @Override
  public void truncate(long size) throws StorageException {
    requireWritable("resize");
    Descriptor descriptor = file.descriptor();
    try {
      if (size > descriptor.size()) {
        backoff.run(() -> descriptor.write(size - 1, MemorySegment.ofArray(new byte[1])));
      } else {
        backoff.run(() -> shrink(descriptor, size));
      }
    } catch (IOException e) {
      throw Failures.growing(ResultCode.IOERR_TRUNCATE, "resize", path, e);
    }
  }

  private void shrink(Descriptor descriptor, long size) throws IOException {
    try {
      descriptor.shrink(size);
    } catch (IOException e) {
      // Another process has mapped the file. As in stock, a database may stay longer than its
      // header says. Cutting any other file changes what it means, so that has to succeed.
      if (kind != FileKind.DATABASE || size == 0 || !MappedRefusal.is(e)) {
        throw e;
      }
      LOG.debug("{} keeps its length, because a process has it mapped", path, e);
    }
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // Each handle reports each failure once.
  public void sync() throws StorageException {
    // Never retried: the writes that a failed sync lost are not made again by the next one.
    synchronized (file) {
      file.sync();
      IOException failure = file.syncFailure();
      if (failure != null && failure != knownSyncFailure) {
        knownSyncFailure = failure;
        throw Failures.growing(ResultCode.IOERR_FSYNC, "sync", path, failure);
      }
    }
  }

  @Override
  public boolean moved() throws StorageException {
    try {
      return backoff.call(this::isReplaced);
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_FSTAT, "look for", path, e);
    }
  }

  private boolean isReplaced() throws IOException {
    try {
      return !files.leadsTo(path, file);
    } catch (FileLayer.NotAFile e) {
      return true;
    }
  }

  @Override
  public Optional<RangeLocks> locks() {
    return OpenFiles.lockable(kind) ? Optional.of(locks) : Optional.empty();
  }

  @Override
  public Optional<SharedMemory> sharedMemory() {
    return Optional.of(this::map);
  }

  private MemorySegment map(long offset, int length) throws StorageException {
    try {
      // The JDK would grow the file, and hide that somebody has cut it.
      if (offset + length > file.descriptor().size()) {
        throw new IOException("it is shorter than " + (offset + length) + " bytes");
      }
      // An index has its channel for mapping from the start; other files open theirs by name.
      if (kind != FileKind.INDEX && isReplaced()) {
        throw new IOException("it was deleted or renamed");
      }
      return file.descriptor().map(offset, length, writable, mappings());
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_SHMMAP, "map", path, e);
    }
  }

  @SuppressWarnings("MustBeClosedChecker") // Closed with the file.
  private synchronized Arena mappings() {
    if (mappings == null) {
      mappings = Arena.ofShared();
    }
    return mappings;
  }

  private void unmap() {
    if (mappings != null) {
      mappings.close();
    }
  }

  @Override
  public synchronized void close() throws StorageException {
    if (closed) {
      return;
    }
    closed = true;
    try {
      // Mappings go before locks: whoever gets the lock next may truncate the file.
      Closer.closeAll(
          List.<Closeable>of(
              this::unmap, () -> file.locks.unlockAll(locks), () -> files.release(file)));
    } catch (IOException e) {
      throw Failures.of(ResultCode.IOERR_CLOSE, "close", path, e);
    }
  }
}
