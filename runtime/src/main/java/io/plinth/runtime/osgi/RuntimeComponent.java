package io.plinth.runtime.osgi;

import static java.util.Objects.requireNonNull;

import io.plinth.api.Codec;
import io.plinth.api.Follower;
import io.plinth.api.Journal;
import io.plinth.api.LockService;
import io.plinth.api.Provider;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.osgi.framework.BundleContext;
import org.osgi.framework.Constants;
import org.osgi.framework.FrameworkUtil;
import org.osgi.framework.ServiceRegistration;
import org.osgi.service.component.annotations.Activate;
import org.osgi.service.component.annotations.Component;
import org.osgi.service.component.annotations.Deactivate;
import org.osgi.service.component.annotations.Reference;
import org.osgi.service.component.annotations.ReferenceCardinality;
import org.osgi.service.component.annotations.ReferencePolicy;

/**
 * The runtime of one framework. Unbinding a provider returns once nothing uses it.
 *
 * <p>The service's properties {@code plinth.vfs}, {@code plinth.lock}, {@code plinth.journal},
 * {@code plinth.codec} and {@code plinth.follower} name the modules that have arrived, so that a
 * client can wait for those it needs. A name stays when its module goes, because a swap must not
 * unbind the client.
 */
@Component(
    service = {},
    immediate = true)
public final class RuntimeComponent {
  private final Plinth plinth;
  private final Map<Object, Registration> registrations = new ConcurrentHashMap<>();
  private final Set<Name> arrived = ConcurrentHashMap.newKeySet();
  private volatile @Nullable ServiceRegistration<Plinth> published;

  private record Name(String kind, String name) {}

  /** Creates the runtime, with the framework's properties as its settings. */
  @Activate
  public RuntimeComponent(BundleContext context) {
    plinth = Plinth.create(context::getProperty);
  }

  @Activate
  void activate(BundleContext context) {
    published = context.registerService(Plinth.class, plinth, null);
    announce();
  }

  @Deactivate
  void deactivate() throws StorageException {
    ServiceRegistration<Plinth> service = published;
    published = null;
    if (service != null) {
      service.unregister();
    }
    plinth.close();
  }

  @Reference(cardinality = ReferenceCardinality.MULTIPLE, policy = ReferencePolicy.DYNAMIC)
  void addVfs(Vfs vfs, Map<String, Object> properties) {
    add(vfs, properties);
  }

  void updatedVfs(Vfs vfs, Map<String, Object> properties) {
    add(vfs, properties);
  }

  void removeVfs(Map<String, Object> properties) {
    remove(properties);
  }

  @Reference(cardinality = ReferenceCardinality.MULTIPLE, policy = ReferencePolicy.DYNAMIC)
  void addLock(LockService lock, Map<String, Object> properties) {
    add(lock, properties);
  }

  void updatedLock(LockService lock, Map<String, Object> properties) {
    add(lock, properties);
  }

  void removeLock(Map<String, Object> properties) {
    remove(properties);
  }

  @Reference(cardinality = ReferenceCardinality.MULTIPLE, policy = ReferencePolicy.DYNAMIC)
  void addJournal(Journal journal, Map<String, Object> properties) {
    add(journal, properties);
  }

  void updatedJournal(Journal journal, Map<String, Object> properties) {
    add(journal, properties);
  }

  void removeJournal(Map<String, Object> properties) {
    remove(properties);
  }

  @Reference(cardinality = ReferenceCardinality.MULTIPLE, policy = ReferencePolicy.DYNAMIC)
  void addCodec(Codec codec, Map<String, Object> properties) {
    add(codec, properties);
  }

  void updatedCodec(Codec codec, Map<String, Object> properties) {
    add(codec, properties);
  }

  void removeCodec(Map<String, Object> properties) {
    remove(properties);
  }

  @Reference(cardinality = ReferenceCardinality.MULTIPLE, policy = ReferencePolicy.DYNAMIC)
  void addFollower(Follower follower, Map<String, Object> properties) {
    add(follower, properties);
  }

  void updatedFollower(Follower follower, Map<String, Object> properties) {
    add(follower, properties);
  }

  void removeFollower(Map<String, Object> properties) {
    remove(properties);
  }

  /** A service whose ranking changes is registered anew before its old registration goes. */
  private void add(Provider provider, Map<String, Object> properties) {
    int rank = properties.get(Constants.SERVICE_RANKING) instanceof Integer given ? given : 0;
    withdraw(registrations.put(id(properties), plinth.register(provider, rank)));
    if (arrived.addAll(
        plinth.modules().stream().map(module -> new Name(module.kind(), module.name())).toList())) {
      announce();
    }
  }

  /**
   * Clients start within this call, so it holds no lock. It repeats if another call overtook it.
   */
  private void announce() {
    ServiceRegistration<Plinth> service = published;
    Set<Name> announced = Set.of();
    while (service != null && !announced.equals(arrived)) {
      announced = Set.copyOf(arrived);
      Map<String, List<String>> names = new HashMap<>();
      for (Name each : announced) {
        names.computeIfAbsent("plinth." + each.kind(), _ -> new ArrayList<>()).add(each.name());
      }
      service.setProperties(FrameworkUtil.asDictionary(names));
    }
  }

  private void remove(Map<String, Object> properties) {
    withdraw(registrations.remove(id(properties)));
  }

  private static Object id(Map<String, Object> properties) {
    return requireNonNull(properties.get(Constants.SERVICE_ID));
  }

  private static void withdraw(@Nullable Registration registration) {
    if (registration != null) {
      registration.close();
    }
  }
}
