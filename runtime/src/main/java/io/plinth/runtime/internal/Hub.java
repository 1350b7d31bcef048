package io.plinth.runtime.internal;

import io.plinth.api.Journal;
import io.plinth.api.Journal.Format;
import io.plinth.api.LockService;
import io.plinth.api.Provider;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.api.Volume;
import io.plinth.runtime.DatabaseInfo;
import io.plinth.runtime.Inspection;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.ProgressListener;
import io.plinth.runtime.Registration;
import io.plinth.runtime.Session;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The runtime, with the steps of opening a database that the driver takes one by one. */
public final class Hub implements Plinth {
  private static final Logger LOG = LoggerFactory.getLogger(Plinth.class);

  /** How long opening waits for other connections, if {@code journal=} has a file to convert. */
  private static final Duration CONVERSION_WAIT = Duration.ofSeconds(3);

  private static @Nullable Hub shared;

  private final Registry registry;
  private final Databases databases;
  private final AtomicBoolean jmxDue;
  private final AtomicReference<@Nullable Jmx> jmx = new AtomicReference<>();
  private volatile ProgressListener listener = (_, _, _, _) -> {};
  private volatile boolean closed;

  /** As {@link Plinth#create}. */
  public Hub(Function<String, @Nullable String> properties) {
    registry =
        new Registry(
            millis(properties, "plinth.swap.grace"), millis(properties, "plinth.swap.drain"));
    databases =
        new Databases(
            registry, (path, task, done, total) -> listener.progress(path, task, done, total));
    jmxDue = new AtomicBoolean(!"false".equalsIgnoreCase(properties.apply("plinth.jmx")));
  }

  private static Duration millis(Function<String, @Nullable String> properties, String name) {
    String value = Objects.requireNonNullElse(properties.apply(name), "5000").strip();
    if (!value.matches("\\d{1,9}")) {
      throw new IllegalArgumentException(name + "=" + value + " is not a number of milliseconds");
    }
    return Duration.ofMillis(Long.parseLong(value));
  }

  /** As {@link Plinth#shared}. */
  public static synchronized Hub shared() {
    if (shared == null || shared.closed) {
      Hub fresh = new Hub(System::getProperty);
      var _ = fresh.discover();
      shared = fresh;
    }
    return shared;
  }

  /** Returns the runtime behind the interface. */
  public static Hub of(Plinth plinth) {
    if (plinth instanceof Hub hub) {
      return hub;
    }
    throw new IllegalArgumentException(plinth + " is not from Plinth.shared or Plinth.create");
  }

  @Override
  public Registration discover() {
    ClassLoader loader = Plinth.class.getClassLoader();
    Map<Class<?>, Provider> found = new LinkedHashMap<>();
    Stream.of(
            ServiceLoader.load(Vfs.class, loader),
            ServiceLoader.load(LockService.class, loader),
            ServiceLoader.load(Journal.class, loader))
        .forEach(
            each -> each.forEach(provider -> found.putIfAbsent(provider.getClass(), provider)));
    return registerAll(found.values(), 0);
  }

  @Override
  public Registration register(Provider provider, int rank) {
    Registration registration = registry.add(provider, rank);
    databases.list().forEach(Database::moduleArrived);
    return registration;
  }

  @Override
  public Registration load(Path jar) throws StorageException {
    int highest = registry.highestRank();
    return registerAll(JarLayer.load(jar), highest == Integer.MAX_VALUE ? highest : highest + 1);
  }

  private Registration registerAll(Collection<Provider> providers, int rank) {
    List<Registration> all = providers.stream().map(each -> register(each, rank)).toList();
    return () -> all.forEach(Registration::close);
  }

  @Override
  public List<ModuleInfo> modules() {
    return registry.list();
  }

  @Override
  public List<DatabaseInfo> databases() {
    return databases.list().stream().map(Database::info).toList();
  }

  @Override
  public void onProgress(ProgressListener listener) {
    this.listener = listener;
  }

  @Override
  public Session open(String text) throws StorageException {
    DatabaseUri uri = DatabaseUri.parse(text);
    Optional<Format> format = check(uri, Set.of());
    Handle session = connect(uri);
    try {
      if (format.isPresent()) {
        session.convert(format.get(), CONVERSION_WAIT);
      }
      return session;
    } catch (StorageException e) {
      try (session) {
        throw e;
      }
    }
  }

  /**
   * Checks a URI's parameters without touching a file. A near miss of a known name is refused; any
   * other unknown name is logged and, as in SQLite, ignored.
   *
   * @param others further names, which the caller handles
   * @return the format of the journal that {@code journal=} names
   */
  public Optional<Format> check(DatabaseUri uri, Set<String> others) throws StorageException {
    for (String name : uri.parameters().keySet()) {
      if (Plan.PARAMETERS.contains(name) || others.contains(name)) {
        continue;
      }
      Set<String> known = registry.parameters();
      if (known.contains(name)) {
        continue;
      }
      known.addAll(Plan.PARAMETERS);
      known.addAll(others);
      Optional<String> meant = Spelling.nearest(name, known);
      if (meant.isPresent()) {
        throw Plan.refusal(
            uri, "there is no parameter \"" + name + "\". Did you mean " + meant.get() + "?");
      }
      LOG.warn("ignoring the parameter \"{}\" of {}: no module knows it", name, uri.path());
    }
    String journal = uri.inMemory() ? null : Plan.of(uri).journal();
    return journal == null
        ? Optional.empty()
        : Optional.of(
            briefly(uri, user -> registry.acquire(Journal.class, journal, user, false).format()));
  }

  /** Opens a database as it is. Unlike {@link #open}, it neither checks nor converts. */
  public Handle connect(DatabaseUri uri) throws StorageException {
    return connect(uri, new AtomicInteger());
  }

  /** Returns the one absolute spelling of a URI's path, as its VFS sees it. */
  public String resolve(DatabaseUri uri) throws StorageException {
    Plan plan = Plan.of(uri);
    return briefly(
        uri,
        user -> {
          try (Volume volume = mount(plan, user, true).volume()) {
            return volume.resolve(uri.path());
          }
        });
  }

  Handle connect(DatabaseUri uri, AtomicInteger family) throws StorageException {
    if (closed) {
      throw Plan.refusal(uri, "the runtime has been closed");
    }
    if (jmxDue.compareAndSet(true, false)) {
      Jmx bean = new Jmx(this);
      jmx.set(bean);
      bean.publish();
    }
    Plan plan = Plan.of(uri);
    Databases.Joined joined =
        briefly(
            uri,
            user -> {
              Mounted mounted = mount(plan, user, family.get() > 0);
              String path;
              try (Volume volume = mounted.volume()) {
                path = volume.resolve(uri.path());
              }
              registry.release(user);
              return databases.join(plan, path, mounted.names(), family);
            });
    return new Handle(this, joined.connection(), joined.created());
  }

  private Mounted mount(Plan plan, Registry.User user, boolean inFlight) throws StorageException {
    return Mounted.of(
        plan,
        plan.uri(),
        name -> registry.acquire(Vfs.class, name, user, inFlight),
        UnaryOperator.identity());
  }

  @Override
  public Inspection inspect(String text) throws StorageException {
    DatabaseUri uri = DatabaseUri.parse(text);
    Plan plan = Plan.of(uri);
    return briefly(
        uri,
        user -> {
          if (plan.lock() != null) {
            var _ = registry.acquire(LockService.class, plan.lock(), user, false);
          }
          if (plan.journal() != null) {
            var _ = registry.acquire(Journal.class, plan.journal(), user, false);
          }
          Mounted mounted = mount(plan, user, false);
          try (Volume volume = mounted.volume()) {
            String path = volume.resolve(uri.path());
            Map<String, Long> facts = new HashMap<>();
            for (String name : registry.names(Journal.class)) {
              facts.putAll(
                  registry.acquire(Journal.class, name, user, false).inspect(volume, path));
            }
            String journal =
                plan.journal() != null
                    ? plan.journal()
                    : Plan.standardJournal(SideFiles.formatOf(volume, path));
            return new Inspection(path, plan.describe(mounted.names(), journal), facts);
          }
        });
  }

  private interface Errand<T> {
    T run(Registry.User user) throws StorageException;
  }

  /** Runs a short errand with modules, waiting for any that are being replaced. */
  private <T> T briefly(DatabaseUri uri, Errand<T> errand) throws StorageException {
    Registry.User user =
        new Registry.User() {
          @Override
          public void retire() {}
        };
    while (true) {
      Registry.Missing missing;
      try {
        return errand.run(user);
      } catch (Registry.Missing e) {
        missing = e;
      } catch (RuntimeException | Error e) {
        throw StorageException.from(e, uri.path());
      } finally {
        registry.release(user);
      }
      registry.await(missing, uri.path());
    }
  }

  void disconnect(Connection connection) throws StorageException {
    try {
      try {
        connection.end();
      } finally {
        try {
          connection.unwire();
        } finally {
          databases.leave(connection);
        }
      }
    } catch (RuntimeException | Error e) {
      throw StorageException.from(e, connection.database.path);
    }
  }

  boolean isClosed() {
    return closed;
  }

  @Override
  public void close() throws StorageException {
    closed = true;
    Jmx bean = jmx.get();
    if (bean != null) {
      bean.withdraw();
    }
    StorageException failure = null;
    for (Database database : databases.list()) {
      for (Connection connection : database.connections()) {
        connection.mutex.lock();
        try {
          disconnect(connection);
        } catch (StorageException e) {
          if (failure == null) {
            failure = e;
          } else {
            failure.addSuppressed(e);
          }
        } finally {
          connection.mutex.unlock();
        }
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
