package io.plinth.runtime.internal.host;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Codec;
import io.plinth.api.Follower;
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
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.transaction.Sessions;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import io.plinth.runtime.internal.uri.Spelling;
import io.plinth.runtime.internal.uri.Warnings;
import io.plinth.runtime.internal.wiring.CodecChoice;
import io.plinth.runtime.internal.wiring.Database;
import io.plinth.runtime.internal.wiring.Databases;
import io.plinth.runtime.internal.wiring.FatJar;
import io.plinth.runtime.internal.wiring.FollowerChoice;
import io.plinth.runtime.internal.wiring.Registry;
import io.plinth.runtime.internal.wiring.SideFiles;
import io.plinth.runtime.internal.wiring.StackPlan;
import io.plinth.runtime.internal.wiring.VfsChain;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.Set;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A registry of modules, and the databases that are open on them. */
public final class PlinthRuntime implements Plinth, DriverRuntime {
  private static final Logger LOG = LoggerFactory.getLogger(Plinth.class);

  /** How long opening waits for other connections, if {@code journal=} has a file to convert. */
  private static final Duration CONVERSION_WAIT = Duration.ofSeconds(3);

  private static @Nullable PlinthRuntime shared;

  private final Registry registry;
  private final Databases databases;
  private final @Nullable Jmx jmx;
  private volatile ProgressListener listener = (_, _, _, _) -> {};
  private volatile boolean closed;

  /** As {@link Plinth#create}. */
  public PlinthRuntime(Function<String, @Nullable String> properties) {
    registry =
        new Registry(
            millis(properties, "plinth.swap.grace"), millis(properties, "plinth.swap.drain"));
    databases =
        new Databases(
            registry, (path, task, done, total) -> listener.progress(path, task, done, total));
    boolean managed =
        !"false".equalsIgnoreCase(properties.apply("plinth.jmx"))
            && ModuleLayer.boot().findModule("java.management").isPresent();
    jmx = managed ? new Jmx(this) : null;
  }

  private static Duration millis(Function<String, @Nullable String> properties, String name) {
    String value = Objects.requireNonNullElse(properties.apply(name), "5000").strip();
    if (!value.matches("\\d{1,9}")) {
      throw new IllegalArgumentException(name + "=" + value + " is not a number of milliseconds");
    }
    return Duration.ofMillis(Long.parseLong(value));
  }

  /** As {@link Plinth#shared}. */
  public static synchronized PlinthRuntime shared() {
    if (shared == null || shared.closed) {
      PlinthRuntime fresh = new PlinthRuntime(System::getProperty);
      var _ = fresh.discover();
      shared = fresh;
    }
    return shared;
  }

  @Override
  public Registration discover() {
    ClassLoader loader = Plinth.class.getClassLoader();
    Map<Class<?>, Provider> found = new LinkedHashMap<>();
    Stream.of(
            ServiceLoader.load(Vfs.class, loader),
            ServiceLoader.load(LockService.class, loader),
            ServiceLoader.load(Journal.class, loader),
            ServiceLoader.load(Codec.class, loader),
            ServiceLoader.load(Follower.class, loader))
        .forEach(
            each -> each.forEach(provider -> found.putIfAbsent(provider.getClass(), provider)));
    FatJar.providersBeyond(found.keySet()).forEach(each -> found.put(each.getClass(), each));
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
    List<Provider> providers = JarLayer.load(jar);
    try {
      providers.forEach(registry::check); // Before any of them takes over.
    } catch (RuntimeException | LinkageError e) {
      throw JarLayer.refusal(jar, e.toString(), e);
    }
    return registerAll(providers, highest == Integer.MAX_VALUE ? highest : highest + 1);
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
    Session session = connect(uri, null);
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

  @Override
  public Optional<Format> check(DatabaseUri uri, Set<String> others) throws StorageException {
    List<String> unlisted = new ArrayList<>(uri.parameters().keySet());
    unlisted.removeAll(StackPlan.PARAMETERS);
    unlisted.removeAll(others);
    unlisted.removeAll(CodecChoice.parameters(registry));
    String follower = FollowerChoice.named(uri, registry);
    if (follower != null) {
      var _ =
          withModules(uri, user -> registry.acquire(Follower.class, follower, user, false).name());
    }
    if (!unlisted.isEmpty()) {
      Set<String> known = registry.parameters();
      unlisted.removeAll(known);
      known.addAll(StackPlan.PARAMETERS);
      known.addAll(others);
      known.addAll(CodecChoice.SELECTORS);
      refuseBesideSecret(uri, unlisted, known);
      for (String name : unlisted) {
        Optional<String> meant = Spelling.nearest(name, known);
        if (meant.isPresent()) {
          throw cannotOpen(
              uri.path(),
              "there is no parameter \"" + name + "\". Did you mean " + meant.get() + "?");
        }
        Warnings.once(
            LOG,
            "ignoring the parameter \"%s\" of %s: no module knows it".formatted(name, uri.path()));
      }
    }
    if (uri.inMemory()) {
      var _ =
          withModules(
              uri,
              user -> Optional.ofNullable(CodecChoice.of(uri, uri.path(), registry, user, false)));
    }
    String journal = uri.inMemory() ? null : StackPlan.of(uri).journal();
    return journal == null
        ? Optional.empty()
        : Optional.of(
            withModules(
                uri, user -> registry.acquire(Journal.class, journal, user, false).format()));
  }

  /** An unknown name may be the rest of a key that holds an ampersand, so it is not repeated. */
  private void refuseBesideSecret(DatabaseUri uri, List<String> unknown, Set<String> known)
      throws StorageException {
    Set<String> secrets = registry.secrets(Provider.class);
    secrets.add("key");
    if (CodecChoice.named(uri, registry).isPresent()) {
      secrets.add("password");
    }
    if (!unknown.isEmpty() && !Collections.disjoint(secrets, uri.parameters().keySet())) {
      throw cannotOpen(
          uri.path(),
          "it has a parameter that no module knows, which is not shown in case it is part of a key."
              + " Write an & in a key as %26."
              + Spelling.nearest(unknown.getFirst(), known)
                  .map(meant -> " Did you mean " + meant + "?")
                  .orElse(""));
    }
  }

  @Override
  public Set<String> secrets() {
    Set<String> names = registry.secrets(Provider.class);
    names.addAll(Secrets.STANDARD);
    return names;
  }

  @Override
  public Set<String> propertyNames() {
    Set<String> names = registry.secrets(Provider.class);
    names.addAll(CodecChoice.parameters(registry));
    return names;
  }

  @Override
  public boolean lacksKey(DatabaseUri uri) throws StorageException {
    return withModules(uri, user -> CodecChoice.lacksKey(uri, registry, user));
  }

  @Override
  public DatabaseUri withoutCodec(DatabaseUri uri) throws StorageException {
    return CodecChoice.strip(uri, registry);
  }

  @Override
  public DatabaseUri withoutKey(DatabaseUri uri) {
    return CodecChoice.withoutKey(uri);
  }

  @Override
  public DatabaseUri withoutFollower(DatabaseUri uri) throws StorageException {
    return FollowerChoice.strip(uri, registry);
  }

  @Override
  public String resolve(DatabaseUri uri) throws StorageException {
    StackPlan plan = StackPlan.of(withoutCodec(uri));
    return withModules(
        uri,
        user -> {
          try (Volume volume = mount(plan, user, true).volume()) {
            return volume.resolve(uri.path());
          }
        });
  }

  @Override
  public DriverSession connect(DatabaseUri uri, @Nullable DriverSession sibling)
      throws StorageException {
    if (closed) {
      throw cannotOpen(uri.path(), "the runtime has been closed");
    }
    if (jmx != null) {
      jmx.publish();
    }
    StackPlan plan =
        StackPlan.of(withoutCodec(uri)).withFollower(FollowerChoice.named(uri, registry));
    DriverSession session =
        withModules(
            uri,
            user -> {
              VfsChain mounted = mount(plan, user, Sessions.inFlight(sibling));
              String path;
              try (Volume volume = mounted.volume()) {
                path = volume.resolve(uri.path());
              }
              CodecChoice codec =
                  CodecChoice.of(uri, path, registry, user, Sessions.inFlight(sibling));
              registry.release(user);
              return Sessions.open(databases, plan, path, mounted.names(), codec, sibling);
            });
    if (closed) {
      leaveJmx();
      session.close(); // Closing the runtime may have missed the MBean and this session.
    }
    return session;
  }

  private VfsChain mount(StackPlan plan, Registry.User user, boolean inFlight)
      throws StorageException {
    return VfsChain.of(
        plan,
        plan.uri(),
        name -> registry.acquire(Vfs.class, name, user, inFlight),
        UnaryOperator.identity());
  }

  @Override
  public Inspection inspect(String text) throws StorageException {
    DatabaseUri uri = DatabaseUri.parse(text);
    StackPlan plan = StackPlan.of(withoutCodec(uri));
    String codec = CodecChoice.named(uri, registry).map(name -> " codec=" + name).orElse("");
    return withModules(
        uri,
        user -> {
          if (plan.lock() != null) {
            var _ = registry.acquire(LockService.class, plan.lock(), user, false);
          }
          if (plan.journal() != null) {
            var _ = registry.acquire(Journal.class, plan.journal(), user, false);
          }
          VfsChain mounted = mount(plan, user, false);
          try (Volume volume = mounted.volume()) {
            String path = volume.resolve(uri.path());
            Map<String, Long> facts = new HashMap<>();
            for (String name : registry.names(Journal.class)) {
              facts.putAll(
                  registry.acquire(Journal.class, name, user, false).inspect(volume, path));
            }
            String journal = plan.journal();
            if (journal == null) {
              Format format = SideFiles.formatOf(volume, path);
              // A codec may hide the header, and then only a log shows the format.
              boolean known = codec.isEmpty() || format == Format.WAL;
              journal = known ? StackPlan.standardJournal(format) : null;
            }
            return new Inspection(path, plan.describe(mounted.names(), journal) + codec, facts);
          }
        });
  }

  private interface ModuleCall<T> {
    T run(Registry.User user) throws StorageException;
  }

  /** Makes a short call into modules, waiting for any that are being replaced. */
  private <T> T withModules(DatabaseUri uri, ModuleCall<T> call) throws StorageException {
    Registry.User user =
        new Registry.User() {
          @Override
          public void retire() {}
        };
    while (true) {
      Registry.Missing missing;
      try {
        return call.run(user);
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

  @Override
  public void leaveJmx() {
    if (jmx != null) {
      jmx.withdraw();
    }
  }

  @Override
  public void close() throws StorageException {
    closed = true;
    leaveJmx();
    StorageException failure = null;
    for (Database database : databases.list()) {
      for (Database.Member member : database.members()) {
        try {
          member.close();
        } catch (StorageException e) {
          if (failure == null) {
            failure = e;
          } else {
            failure.addSuppressed(e);
          }
        }
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
