package io.plinth.journal.rollback;

import io.plinth.api.DatabaseLock;
import io.plinth.api.Journal;
import io.plinth.api.Pager;
import io.plinth.api.Storage;
import io.plinth.api.StorageException;
import io.plinth.api.Store;
import io.plinth.api.Volume;
import java.util.Map;
import org.osgi.service.component.annotations.Component;

/** {@code journal=rollback}. */
@Component(service = Journal.class, property = "plinth.name=rollback")
public final class RollbackJournal implements Journal {
  private final SpareBuffers spares = new SpareBuffers();

  /** Creates the provider. */
  public RollbackJournal() {}

  @Override
  public String name() {
    return "rollback";
  }

  @Override
  public Format format() {
    return Format.ROLLBACK;
  }

  @Override
  public Store open(Storage storage) {
    Workspace workspace = new Workspace(spares);
    return new Store() {
      @Override
      public Pager pager(DatabaseLock lock) {
        return new RollbackPager(storage, lock, workspace);
      }

      @Override
      public void close() throws StorageException {
        try {
          if (workspace.passedOn) {
            HotJournal.removeIfRetired(storage);
          }
        } finally {
          workspace.close();
        }
      }
    };
  }

  @Override
  public Map<String, Long> inspect(Volume volume, String path) throws StorageException {
    return Map.of("hot_journal", HotJournal.wouldPlay(volume, path) ? 1L : 0L);
  }
}
