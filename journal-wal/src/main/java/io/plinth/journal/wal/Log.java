package io.plinth.journal.wal;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.FileKind;
import io.plinth.api.OpenMode;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** The {@code -wal} file, opened when first needed. Thread-safe. */
final class Log implements AutoCloseable {
  static final String SUFFIX = "-wal";

  private final Storage storage;
  private final String path;
  private volatile @Nullable VfsFile file;
  private volatile @Nullable StorageException readOnly;

  /** Syncs take turns: the system tells only one of two concurrent ones about a failure. */
  private final Object syncing = new Object();

  private boolean entryDurable;
  private long durableSalts;
  private int durableFrames = -1;

  /** The range that a failed sync may have dropped, and that has not been written again since. */
  private long rewritten;

  private long suspectEnd;

  Log(Storage storage) {
    this.storage = storage;
    this.path = storage.path() + SUFFIX;
  }

  String path() {
    return path;
  }

  /** Opens the file, for writing if that is allowed. Returns null if it is not there after all. */
  synchronized @Nullable VfsFile open(boolean create) throws StorageException {
    Volume volume = storage.volume();
    if (file != null || !(create || volume.exists(path))) {
      return file;
    }
    if (storage.immutable()) {
      file = volume.open(path, FileKind.LOG, OpenMode.READ, null);
      return file;
    }
    try {
      OpenMode mode = create ? OpenMode.CREATE : OpenMode.WRITE;
      file = volume.open(path, FileKind.LOG, mode, storage.path());
      readOnly = null;
    } catch (StorageException e) {
      if (e.code() != ResultCode.READONLY) {
        throw e;
      }
      readOnly = e;
      file = volume.exists(path) ? volume.open(path, FileKind.LOG, OpenMode.READ, null) : null;
    }
    return file;
  }

  /** The file, for a caller that knows from the index that it has frames. */
  VfsFile file() throws StorageException {
    VfsFile open = file;
    if (open == null && (open = open(false)) == null) {
      throw cannotOpen(path, "it was deleted while it held commits");
    }
    return open;
  }

  /** Reads bytes that the index says are there, through a mapping if they may be read again. */
  void read(long position, MemorySegment into, boolean again) throws StorageException {
    int count = again ? file().fetch(position, into) : file().read(position, into);
    if (count < into.byteSize()) {
      throw new StorageException(
          ResultCode.IOERR_SHORT_READ, "cannot read " + path + ": it was cut short while in use");
    }
  }

  /** Makes sure that the file exists and can be written. */
  void requireWritable() throws StorageException {
    if (file == null) {
      var _ = open(true);
    }
    StorageException refusal = readOnly;
    if (refusal != null) {
      throw new StorageException(ResultCode.READONLY, refusal.getMessage(), refusal);
    }
  }

  boolean knownReadOnly() {
    return readOnly != null;
  }

  /** Tells whether the path no longer names what was found there. Waits for any opening. */
  synchronized boolean replaced() throws StorageException {
    VfsFile open = file;
    return open == null ? storage.volume().exists(path) : open.moved();
  }

  /** The file's length, or 0 if it is not open. */
  long size() throws StorageException {
    VfsFile open = file;
    return open == null ? 0 : open.size();
  }

  /** Writes a new header, which disowns every old frame, and returns the state after it. */
  IndexHeader start(IndexHeader from, int pageSize, Settings settings) throws StorageException {
    VfsFile open = file();
    Optional<LogHeader> old = LogHeader.read(open, path);
    // Never the salts of an earlier attempt: its frames may still lie further on in the file.
    long salts = Frame.pack((int) (from.salts() >>> 32), ThreadLocalRandom.current().nextInt());
    LogHeader header =
        new LogHeader(
            Frame.NATIVE_BIG_ENDIAN, pageSize, old.map(h -> h.sequence() + 1).orElse(0), salts);
    IndexHeader started = header.empty(from.change(), from.pages());
    synchronized (syncing) {
      open.write(0, header.encode());
      suspectEnd = 0;
    }
    if (settings.synchronous() != Settings.Synchronous.OFF) {
      // If new frames were durable before this header, the old header could still vouch for a
      // prefix of the old log, and recovery would put that over newer pages.
      sync(started, 0);
    }
    long limit = Math.max(settings.sizeLimit(), LogHeader.SIZE);
    if (settings.sizeLimit() >= 0 && open.size() > limit) {
      open.truncate(limit);
    }
    return started;
  }

  /** Makes the log durable up to a frame. The caller keeps the log from restarting meanwhile. */
  void sync(IndexHeader state, int frames) throws StorageException {
    synchronized (syncing) {
      if (state.salts() == durableSalts && frames <= durableFrames) {
        return;
      }
      long end = Frame.offset(frames + 1L, state.pageSize());
      rewrite(file(), end);
      try {
        syncAll(state);
      } catch (StorageException failure) {
        // The next sync may be another process's, which knows nothing of this one.
        try {
          rewrite(file(), end);
        } catch (StorageException second) {
          failure.addSuppressed(second);
        }
        throw failure;
      }
      if (!entryDurable) {
        storage.volume().syncDirectory(path); // Or the log could vanish with its commits.
        entryDurable = true;
      }
      durableSalts = state.salts();
      durableFrames = frames;
    }
  }

  /**
   * Has the next sync write a recovered log again, for its last writer may have died of a failed
   * sync. Only for a disk on which writing the same bytes again cannot harm them.
   */
  void distrust(IndexHeader recovered) {
    synchronized (syncing) {
      rewritten = 0;
      suspectEnd =
          Math.max(suspectEnd, Frame.offset(recovered.frames() + 1L, recovered.pageSize()));
      durableFrames = -1;
    }
  }

  /** Makes recent writes durable, without vouching for any frame. */
  void syncAll(IndexHeader state) throws StorageException {
    synchronized (syncing) {
      try {
        file().sync();
      } catch (Throwable failure) {
        // Frames known to be durable are left alone: overwriting them would put them at risk.
        boolean known = state.salts() == durableSalts && durableFrames >= 0;
        rewritten = known ? Frame.offset(durableFrames + 1L, state.pageSize()) : 0;
        suspectEnd = Long.MAX_VALUE;
        throw failure;
      }
    }
  }

  /** A failed sync may have dropped pages that the next one would skip, unless they are dirtied. */
  private void rewrite(VfsFile open, long upTo) throws StorageException {
    long end = Math.min(upTo, suspectEnd);
    if (rewritten >= end) {
      return;
    }
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment buffer = arena.allocate(Math.min(end - rewritten, 1 << 20));
      while (rewritten < end) {
        MemorySegment part = buffer.asSlice(0, Math.min(buffer.byteSize(), end - rewritten));
        read(rewritten, part, false);
        open.write(rewritten, part);
        rewritten += part.byteSize();
      }
    }
  }

  @Override
  public void close() throws StorageException {
    VfsFile open = file;
    if (open != null) {
      open.close();
    }
  }
}
