package io.plinth.runtime.internal.wiring;

import io.plinth.api.Codec;
import io.plinth.api.Follower;
import io.plinth.api.Journal;
import io.plinth.api.LockService;
import io.plinth.api.Provider;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.Vfs;
import io.plinth.runtime.ModuleInfo;
import io.plinth.runtime.Registration;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.uri.Spelling;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The installed modules, and who is using each. Their names and parameters are read without a lock,
 * since a virtual thread asks for those while it may lose its carrier.
 */
public final class Registry {
  private static final Logger LOG = LoggerFactory.getLogger(Registry.class);
  private static final long ANY_RANK = Long.MAX_VALUE;
  private static final List<Class<? extends Provider>> KINDS =
      List.of(Vfs.class, LockService.class, Journal.class, Codec.class, Follower.class);

  /** Something that holds modules. */
  public interface User {
    /** Asks it, without waiting, to let go of them. */
    void retire();
  }

  /**
   * Thrown when a module is not installed. It passes up to a caller that can {@linkplain
   * Registry#await wait} for the module without holding any other.
   */
  public static final class Missing extends RuntimeException {
    private final Class<? extends Provider> kind;
    private final String name;
    private final long belowRank;

    private Missing(Class<? extends Provider> kind, String name, long belowRank) {
      super(name, null, false, false);
      this.kind = kind;
      this.name = name;
      this.belowRank = belowRank;
    }
  }

  private static final class Entry {
    final Provider provider;
    final String name;
    final Set<String> parameters;
    final Set<String> secrets;
    final int rank;
    final Set<User> users = new HashSet<>();
    volatile boolean retiring;

    Entry(Provider provider, int rank) {
      this.provider = provider;
      this.name = provider.name();
      this.parameters = Set.copyOf(provider.parameters());
      this.secrets = Set.copyOf(provider.secrets());
      this.rank = rank;
    }

    boolean isIn(StackPlan plan) {
      return (provider instanceof Vfs && plan.chain().contains(name))
          || (provider instanceof LockService && name.equals(plan.lock()))
          || (provider instanceof Journal && name.equals(plan.journal()));
    }

    boolean serves(Class<? extends Provider> kind, String wanted) {
      return kind.isInstance(provider) && name.equals(wanted);
    }
  }

  private final Duration grace;
  private final Duration drain;
  private final List<Entry> entries = new CopyOnWriteArrayList<>();

  /** For each module that has been withdrawn, how long a replacement is still waited for. */
  private final Map<String, Deadline> expected = new ConcurrentHashMap<>();

  public Registry(Duration grace, Duration drain) {
    this.grace = grace;
    this.drain = drain;
  }

  public Duration drainLimit() {
    return drain;
  }

  private static String label(Class<? extends Provider> kind) {
    return kind == LockService.class ? "lock" : kind.getSimpleName().toLowerCase(Locale.ROOT);
  }

  private static List<Class<? extends Provider>> kindsOf(Provider provider) {
    return KINDS.stream().filter(kind -> kind.isInstance(provider)).toList();
  }

  public Registration add(Provider provider, int rank) {
    Entry entry = checked(provider, rank);
    Set<User> outranked = new HashSet<>();
    synchronized (this) {
      for (Class<? extends Provider> kind : kindsOf(provider)) {
        // The next lower module need not be the best one, if that wraps it.
        Entry lower = best(kind, entry.name, false, rank);
        if (lower != null) {
          outranked.addAll(lower.users);
        }
        Entry old = best(kind, entry.name, false, ANY_RANK);
        if (old != null && old.rank == rank && !old.provider.equals(provider)) {
          LOG.warn(
              "{} does not replace {} as the {} module \"{}\", since both have rank {}."
                  + " Give it a higher rank, or withdraw the other.",
              provider.getClass().getName(),
              old.provider.getClass().getName(),
              label(kind),
              entry.name,
              rank);
        }
      }
      entries.add(entry);
      notifyAll();
    }
    outranked.forEach(User::retire);
    // Once closed, a registration must not keep the module's classes alive.
    AtomicReference<@Nullable Entry> registered = new AtomicReference<>(entry);
    return () -> {
      Entry mine = registered.getAndSet(null);
      if (mine != null) {
        withdraw(mine);
      }
    };
  }

  /** Throws what {@link #add} would, and adds nothing. */
  public void check(Provider provider) {
    var _ = checked(provider, 0);
  }

  private Entry checked(Provider provider, int rank) {
    Entry entry = new Entry(provider, rank);
    if (kindsOf(provider).isEmpty() || !entry.name.matches("[a-z0-9][a-z0-9_.-]*")) {
      throw new IllegalArgumentException(
          provider.getClass().getName()
              + " must be a Vfs, LockService, Journal, Codec or Follower with a lower-case name,"
              + " and is named "
              + entry.name);
    }
    return entry;
  }

  private void withdraw(Entry entry) {
    List<User> users;
    synchronized (this) {
      expectReplacement(entry, drain.multipliedBy(3).plus(grace)); // First, so that it stays known.
      entry.retiring = true;
      users = List.copyOf(entry.users);
    }
    users.forEach(User::retire);
    synchronized (this) {
      if (!new Deadline(drain.multipliedBy(3)).until(this, entry.users::isEmpty)) {
        LOG.warn("withdrawing the module {} though a call is stuck in {}", entry.name, entry.users);
      }
      entries.remove(entry);
      expectReplacement(entry, grace);
      notifyAll();
    }
  }

  private void expectReplacement(Entry entry, Duration within) {
    for (Class<? extends Provider> kind : kindsOf(entry.provider)) {
      expected.put(label(kind) + " " + entry.name, new Deadline(within));
    }
  }

  private @Nullable Entry best(
      Class<? extends Provider> kind, String name, boolean retiring, long belowRank) {
    Entry best = null;
    for (Entry entry : entries) {
      if (entry.serves(kind, name)
          && entry.retiring == retiring
          && entry.rank < belowRank
          && (best == null || entry.rank > best.rank)) {
        best = entry;
      }
    }
    return best;
  }

  /**
   * Returns a module, which stays in use until {@link #release}.
   *
   * @param inFlight whether a transaction needs it to finish, so that one on its way out will do
   * @throws Missing if there is none
   */
  public <P extends Provider> P acquire(Class<P> kind, String name, User user, boolean inFlight) {
    return acquire(kind, name, user, inFlight, ANY_RANK);
  }

  private <P extends Provider> P acquire(
      Class<P> kind, String name, User user, boolean inFlight, long belowRank) {
    Entry entry;
    boolean retiring;
    synchronized (this) {
      entry = best(kind, name, false, belowRank);
      entry = entry == null && inFlight ? best(kind, name, true, belowRank) : entry;
      if (entry == null) {
        throw new Missing(kind, name, belowRank);
      }
      entry.users.add(user);
      retiring = entry.retiring;
    }
    if (retiring) {
      user.retire();
    }
    if (kind == Vfs.class && name.equals(StackPlan.PLATFORM_VFS)) {
      int rank = entry.rank;
      return kind.cast(
          new PlatformVfs(
              (Vfs) entry.provider, () -> acquire(Vfs.class, name, user, inFlight, rank)));
    }
    return kind.cast(entry.provider);
  }

  public synchronized void release(User user) {
    for (Entry entry : entries) {
      if (entry.users.remove(user) && entry.retiring) {
        notifyAll();
      }
    }
  }

  /** Waits for a module that was recently withdrawn to be replaced, or else says what is wrong. */
  public synchronized void await(Missing missing, String path) throws StorageException {
    String key = label(missing.kind) + " " + missing.name;
    BooleanSupplier back = () -> best(missing.kind, missing.name, false, missing.belowRank) != null;
    Deadline waiting = expected.get(key);
    while (waiting != null && waiting.nanosLeft() > 0 && !back.getAsBoolean()) {
      Deadline current = waiting;
      var _ = waiting.until(this, () -> back.getAsBoolean() || !current.equals(expected.get(key)));
      waiting = expected.get(key);
    }
    if (back.getAsBoolean()) {
      return;
    }
    if (missing.belowRank != ANY_RANK) {
      throw StorageException.cannotOpen(
          path,
          "the VFS \"%s\" of rank %d wraps the one that it outranks, and there is none"
              .formatted(missing.name, missing.belowRank));
    }
    List<String> installed = names(missing.kind);
    throw new StorageException(
        ResultCode.CANTOPEN,
        "cannot open %s: it needs the %s module \"%s\", which %s. Installed: %s.%s"
            .formatted(
                path,
                label(missing.kind),
                missing.name,
                waiting == null
                    ? "is not installed"
                    : "was withdrawn and not replaced within " + grace.toMillis() + " ms",
                installed.isEmpty() ? "none" : String.join(", ", installed),
                Spelling.nearest(missing.name, installed)
                    .map(name -> " Did you mean " + name + "?")
                    .orElse(waiting == null ? FatJar.advice() : "")));
  }

  public List<String> names(Class<? extends Provider> kind) {
    return entries.stream()
        .filter(entry -> kind.isInstance(entry.provider) && !entry.retiring)
        .map(entry -> entry.name)
        .distinct()
        .sorted()
        .toList();
  }

  /** Tells whether a module is installed, or ever has been. */
  boolean knows(Class<? extends Provider> kind, String name) {
    return best(kind, name, false, ANY_RANK) != null
        || expected.containsKey(label(kind) + " " + name);
  }

  /** The URI parameters of the modules that are installed. */
  public Set<String> parameters() {
    return parameters(Provider.class);
  }

  Set<String> parameters(Class<? extends Provider> kind) {
    return collect(entry -> kind.isInstance(entry.provider), entry -> entry.parameters);
  }

  /** The parameters that installed modules of a kind declare secret. */
  public Set<String> secrets(Class<? extends Provider> kind) {
    return collect(entry -> kind.isInstance(entry.provider), entry -> entry.secrets);
  }

  /** The parameters of the modules that a plan names. */
  Set<String> parametersOf(StackPlan plan) {
    return collect(entry -> entry.isIn(plan), entry -> entry.parameters);
  }

  private Set<String> collect(Predicate<Entry> wanted, Function<Entry, Set<String>> names) {
    Set<String> all = new HashSet<>();
    for (Entry entry : entries) {
      if (wanted.test(entry)) {
        all.addAll(names.apply(entry));
      }
    }
    return all;
  }

  public synchronized int highestRank() {
    return entries.stream().mapToInt(entry -> entry.rank).max().orElse(0);
  }

  public synchronized List<ModuleInfo> list() {
    List<ModuleInfo> modules = new ArrayList<>();
    for (Class<? extends Provider> kind : KINDS) {
      entries.stream()
          .filter(entry -> kind.isInstance(entry.provider) && !entry.retiring)
          .map(e -> new ModuleInfo(label(kind), e.name, e.rank, e.provider.getClass().getName()))
          .sorted(
              Comparator.comparing(ModuleInfo::name)
                  .thenComparing(ModuleInfo::rank, Comparator.reverseOrder()))
          .forEach(modules::add);
    }
    return List.copyOf(modules);
  }
}
