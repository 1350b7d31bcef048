package io.plinth.journal.wal;

import io.plinth.api.FileKind;
import io.plinth.api.Journal;
import io.plinth.api.OpenMode;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.VfsFile;
import io.plinth.api.Volume;
import java.util.Map;
import java.util.Set;
import org.osgi.service.component.annotations.Component;

/** {@code journal=wal}. With {@code background_checkpoint=off}, committers checkpoint. */
@Component(service = Journal.class, property = "plinth.name=wal")
public final class WalJournal implements Journal {
  static final String BACKGROUND = "background_checkpoint";

  private final Resources resources = new Resources();

  /** Creates the provider. */
  public WalJournal() {}

  @Override
  public String name() {
    return "wal";
  }

  @Override
  public Set<String> parameters() {
    return Set.of(BACKGROUND);
  }

  @Override
  public Format format() {
    return Format.WAL;
  }

  @Override
  public Store open(Storage storage) throws StorageException {
    return new WalStore(storage, resources);
  }

  @Override
  public Map<String, Long> inspect(Volume volume, String path) throws StorageException {
    if (!volume.exists(path + Log.SUFFIX)) {
      return Map.of();
    }
    IndexHeader committed;
    boolean foreign;
    try (VfsFile log = volume.open(path + Log.SUFFIX, FileKind.LOG, OpenMode.READ, null)) {
      committed = LogScan.all(log, path + Log.SUFFIX, (_, _) -> {});
      foreign = committed.frames() > 0 && isForeign(volume, path, log);
    }
    int copied = 0;
    if (volume.exists(path + IndexFile.SUFFIX)) {
      try (VfsFile index =
          volume.open(path + IndexFile.SUFFIX, FileKind.INDEX, OpenMode.READ, null)) {
        copied = WalIndex.backfilledIn(index, path, committed);
      }
    }
    return Map.of(
        "log_frames",
        (long) committed.frames(),
        "frames_not_checkpointed",
        (long) committed.frames() - copied,
        "foreign_log",
        foreign ? 1L : 0L);
  }

  private static boolean isForeign(Volume volume, String path, VfsFile log)
      throws StorageException {
    if (!volume.exists(path)) {
      return false;
    }
    try (VfsFile database = volume.open(path, FileKind.DATABASE, OpenMode.READ, null)) {
      // Nothing is locked, and a writer may change both files during one look.
      for (int look = 0; look < 2; look++) {
        if (LogFit.check(database, log, path + Log.SUFFIX).isEmpty()) {
          return false;
        }
      }
      return true;
    }
  }
}
