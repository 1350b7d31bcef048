package io.plinth.runtime.internal.wiring;

import io.plinth.api.FileKind;
import io.plinth.api.ForwardingFile;
import io.plinth.api.ForwardingVolume;
import io.plinth.api.OpenMode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** What a database has done since it was opened. */
public final class Counters {
  public final LongAdder commits = new LongAdder();
  public final LongAdder lockWaits = new LongAdder();
  final LongAdder swaps = new LongAdder();
  private final LongAdder syncs = new LongAdder();

  Map<String, Long> read() {
    return Map.of(
        "commits", commits.sum(),
        "syncs", syncs.sum(),
        "lock_waits", lockWaits.sum(),
        "swaps", swaps.sum(),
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
            syncs.increment();
            super.sync();
          }
        };
      }

      @Override
      public void syncDirectory(String path) throws StorageException {
        syncs.increment();
        super.syncDirectory(path);
      }
    };
  }
}
