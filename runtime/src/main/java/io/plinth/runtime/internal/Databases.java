package io.plinth.runtime.internal;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.ProgressListener;
import io.plinth.runtime.internal.Plan.Mode;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The open databases of a runtime. Connections with the same file and modules share one. */
final class Databases {
  private record Key(
      String path,
      List<String> vfs,
      @Nullable String lock,
      @Nullable String journal,
      boolean immutable,
      boolean powersafe) {}

  /** A new connection, and whether opening it created the file. */
  record Joined(Connection connection, boolean created) {}

  private final Registry registry;
  private final ProgressListener progress;

  /** The database that a new connection would join. */
  private final Map<Key, Database> joinable = new HashMap<>();

  private final Map<Database, Key> all = new LinkedHashMap<>();

  Databases(Registry registry, ProgressListener progress) {
    this.registry = registry;
    this.progress = progress;
  }

  synchronized List<Database> list() {
    return List.copyOf(all.keySet());
  }

  Joined join(Plan plan, String path, List<String> mounted, AtomicInteger family)
      throws StorageException {
    Key key =
        new Key(
            path, mounted, plan.lock(), plan.customJournal(), plan.immutable(), plan.powersafe());
    while (true) {
      Connection connection = reserve(key, plan, family);
      Joined joined;
      try {
        joined = admit(connection, plan);
      } catch (Throwable failure) {
        try {
          leave(connection);
        } catch (StorageException second) {
          failure.addSuppressed(second);
        }
        throw failure;
      }
      if (joined != null) {
        return joined;
      }
      synchronized (this) {
        joinable.remove(key, connection.database);
      }
      leave(connection);
    }
  }

  private synchronized Connection reserve(Key key, Plan plan, AtomicInteger family) {
    Database database =
        joinable.computeIfAbsent(key, _ -> new Database(key.path, plan, registry, progress));
    all.put(database, key);
    Connection connection = new Connection(database, Settings.DEFAULT, family);
    database.add(connection);
    return connection;
  }

  /** Returns null if the file that the others have open will not do for this connection. */
  private @Nullable Joined admit(Connection connection, Plan plan) throws StorageException {
    Database database = connection.database;
    if (database.gone()) {
      return null;
    }
    Database.Entered entered = database.enterToOpen(plan, connection.inFlight());
    try {
      Stack stack = entered.stack();
      if (!entered.first()) {
        if (stack.file.moved() || (!stack.writable && plan.mode() != Mode.RO)) {
          return null;
        }
        if (plan.mode() == Mode.NEW) {
          throw cannotOpen(database.path, "it exists already");
        }
        agreeOnParameters(database, stack, plan);
      }
      connection.settings =
          Settings.DEFAULT.withReadOnly(plan.mode() == Mode.RO || !stack.writable);
      return new Joined(connection, entered.first() && stack.created);
    } finally {
      database.leave();
    }
  }

  /** Module parameters belong to the shared stack, so a later connection's must change it. */
  private void agreeOnParameters(Database database, Stack stack, Plan plan)
      throws StorageException {
    for (String name : registry.parameters()) {
      String value = plan.uri().parameters().get(name);
      if (value == null || database.parameter(name).filter(value::equalsIgnoreCase).isPresent()) {
        continue;
      }
      if (stack.volume.control(name, value).isEmpty()) {
        throw new StorageException(
            ResultCode.CANTOPEN,
            ("cannot open %s with %s=%s: it is open in this process with another value, and its"
                    + " connections share their modules")
                .formatted(database.path, name, value));
      }
      database.setParameter(name, value);
    }
  }

  void leave(Connection connection) throws StorageException {
    Database database = connection.database;
    database.remove(connection);
    try {
      database.closeIfUnused();
    } finally {
      synchronized (this) {
        if (database.unused() && database.isShut()) {
          joinable.remove(all.remove(database), database);
        }
      }
    }
  }
}
