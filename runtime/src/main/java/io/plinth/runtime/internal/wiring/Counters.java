package io.plinth.runtime.internal.wiring;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** What a database has done since it was opened. */
public final class Counters {
  public final AtomicLong commits = new AtomicLong();
  public final AtomicLong lockWaits = new AtomicLong();
  final AtomicLong swaps = new AtomicLong();
  private final AtomicLong syncs = new AtomicLong();

  Map<String, Long> read() {
    return Map.of(
        "commits", commits.get(),
        "syncs", syncs.get(),
        "lock_waits", lockWaits.get(),
        "swaps", swaps.get(),
        "log_size", 0L,
        "queue_depth", 0L);
  }

  /** Counts the syncs that reach a volume. */
  Volume counting(Volume volume) {
    return new ForwardingVolume(volume) {
      @Override
      public VfsFile open(String path, FileKind kind, OpenMode mode, @Nullable String like)
          throws StorageException {
        return new ForwardingFile(super.open(path, kind, mode, like)) {
          @Override
          public void sync() throws StorageException {
            syncs.incrementAndGet();
            super.sync();
          }
        };
      }

      @Override
      public void syncDirectory(String path) throws StorageException {
        syncs.incrementAndGet();
        super.syncDirectory(path);
      }
    };
  }
}
