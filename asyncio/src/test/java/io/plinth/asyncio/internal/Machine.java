package io.plinth.asyncio.internal;

import static io.plinth.asyncio.internal.Rig.DB;

import io.plinth.api.Provider;
import io.plinth.api.StorageException;
import io.plinth.journal.rollback.RollbackJournal;
import io.plinth.journal.wal.WalJournal;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import io.plinth.runtime.Session;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.SimulatedDisk;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** A runtime with the real journals, on a simulated disk. */
final class Machine implements AutoCloseable {
  static final Duration WAIT = Duration.ofSeconds(30);

  final FaultyVfs faults = new FaultyVfs();
  private final Plinth plinth = Plinth.create(Map.of("plinth.jmx", "false")::get);

  Machine(SimulatedDisk disk) {
    for (Provider provider :
        List.of(disk, faults, new AsyncVfs(), new RollbackJournal(), new WalJournal())) {
      var _ = plinth.register(provider, 0);
    }
  }

  /** Installs a newer async VFS, and returns what withdraws it as stopping its bundle would. */
  Registration upgrade() {
    return plinth.register(new AsyncVfs(), 1);
  }

  /** Opens the database on the async VFS. */
  Session open(Mode mode, String parameters) throws StorageException {
    return open(DB, mode, parameters);
  }

  Session open(String path, Mode mode, String parameters) throws StorageException {
    String journal = mode.logs() ? "wal" : "rollback";
    Session session =
        plinth.open("file:" + path + "?vfs=async&base=faulty,sim&journal=" + journal + parameters);
    session.configure(mode.settings());
    return session;
  }

  /** Opens a database straight on the disk, as another process would. */
  Session openPlainly(String path) throws StorageException {
    return plinth.open("file:" + path + "?vfs=sim");
  }

  @Override
  public void close() throws StorageException {
    plinth.close();
  }
}
