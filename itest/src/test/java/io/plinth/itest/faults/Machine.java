package io.plinth.itest.faults;

import io.plinth.api.Codec;
import io.plinth.api.Journal;
import io.plinth.api.Provider;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import io.plinth.tck.FaultyVfs;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.stream.Stream;

/** A process: one runtime on a simulated disk, with a hook between the two. */
public final class Machine implements AutoCloseable {
  private static final List<Provider> MODULES =
      Stream.<Class<? extends Provider>>of(Vfs.class, Journal.class, Codec.class)
          .<Provider>flatMap(kind -> ServiceLoader.load(kind).stream().map(each -> each.get()))
          .toList();

  private final Plinth runtime =
      Plinth.create(Map.of("plinth.jmx", "false", "plinth.swap.drain", "120000")::get);
  private final IoHook hook;
  private int rank;

  public Machine(SimulatedDisk disk, IoHook hook) {
    this.hook = hook;
    MODULES.forEach(module -> runtime.register(module, 0));
    runtime.register(disk, 0);
    swap();
  }

  /** Installs a new revision of the hooked VFS, which takes over between transactions. */
  void swap() {
    runtime.register(new FaultyVfs(hook), rank++);
  }

  public Connection connect(String path, String parameters) throws SQLException {
    PlinthDataSource source = new PlinthDataSource(runtime);
    source.setUrl("jdbc:plinth:" + path + "?" + parameters);
    return source.getConnection();
  }

  @Override
  public void close() throws StorageException {
    runtime.close();
  }

  public Plinth runtime() {
    return runtime;
  }
}
