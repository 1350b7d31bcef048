package io.plinth.runtime.internal.wiring;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Journal;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a URI asks for, with SQLite's names for things translated into modules.
 *
 * @param chain the VFSes named, outermost first
 * @param lock null for the VFS's own
 * @param journal null to let the file decide
 * @param ordered whether its transactions wait for their turn before they read
 * @param follower null for none, and until {@link #withFollower}
 */
public record StackPlan(
    DatabaseUri uri,
    List<String> chain,
    @Nullable String lock,
    @Nullable String journal,
    Mode mode,
    boolean immutable,
    boolean powersafe,
    boolean ordered,
    @Nullable String follower) {

  /** The values of {@code mode=} that name a file. */
  enum Mode {
    RO,
    RW,
    RWC,
    NEW
  }

  static final int MAX_CHAIN = 8;
  static final String PLATFORM_VFS =
      System.getProperty("os.name").startsWith("Windows") ? "windows" : "unix";

  public static final Set<String> PARAMETERS =
      Set.of(
          "vfs",
          "base",
          "lock",
          "journal",
          "mode",
          "nolock",
          "immutable",
          "psow",
          "modeof",
          "order_transactions");

  private static final String NOLOCK = "nolock";
  private static final Map<String, List<String>> VFS_ALIASES =
      Map.of(
          "unix-none", List.of(NOLOCK, "unix"),
          "unix-excl", List.of("unix"),
          "unix-dotfile", List.of("unix"),
          "win32", List.of("windows"),
          "win32-longpath", List.of("windows"),
          "win32-none", List.of(NOLOCK, "windows"),
          "win32-longpath-none", List.of(NOLOCK, "windows"));
  private static final Map<String, String> LOCK_ALIASES =
      Map.of("unix-excl", "exclusive", "unix-dotfile", "dotfile");

  public static StackPlan of(DatabaseUri uri) throws StorageException {
    if (uri.inMemory()) {
      throw cannotOpen(
          uri.path(), "it names no file, and only the JDBC driver opens databases in memory");
    }
    List<String> named = new ArrayList<>();
    named.add(name(uri, "vfs").orElse(PLATFORM_VFS));
    name(uri, "base").ifPresent(list -> named.addAll(List.of(list.split(" *, *", MAX_CHAIN + 1))));
    if (named.size() > MAX_CHAIN) {
      throw cannotOpen(uri.path(), "it stacks more than " + MAX_CHAIN + " VFSes");
    }
    boolean immutable = flag(uri, "immutable", false);
    boolean unlocked = flag(uri, NOLOCK, false) || immutable;
    String lock = name(uri, "lock").orElse(null);
    List<String> chain = new ArrayList<>();
    for (String name : named) {
      chain.addAll(VFS_ALIASES.getOrDefault(name, List.of(name)));
      String implied = unlocked ? null : LOCK_ALIASES.get(name);
      if (implied != null && lock != null && !lock.equals(implied)) {
        throw cannotOpen(
            uri.path(), name + " means lock=" + implied + ", which contradicts lock=" + lock);
      }
      lock = implied == null ? lock : implied;
    }
    if (unlocked) {
      if (lock != null && !lock.equals("none")) {
        throw cannotOpen(
            uri.path(), "nolock=1 and immutable=1 take no lock, which contradicts lock=" + lock);
      }
      if (!chain.contains(NOLOCK)) {
        chain.addFirst(NOLOCK);
      }
    }
    return new StackPlan(
        uri,
        List.copyOf(chain),
        lock,
        name(uri, "journal").orElse(null),
        immutable ? Mode.RO : mode(uri),
        immutable,
        flag(uri, "psow", true),
        flag(uri, "order_transactions", true),
        null);
  }

  /** Only the registry can tell which parameter names a follower. */
  public StackPlan withFollower(@Nullable String name) {
    return new StackPlan(uri, chain, lock, journal, mode, immutable, powersafe, ordered, name);
  }

  private static Optional<String> name(DatabaseUri uri, String parameter) {
    return uri.parameter(parameter).map(value -> value.toLowerCase(Locale.ROOT));
  }

  private static boolean flag(DatabaseUri uri, String name, boolean absent)
      throws StorageException {
    try {
      return uri.flag(name, absent);
    } catch (StorageException e) {
      throw cannotOpen(uri.path(), e.getMessage());
    }
  }

  private static Mode mode(DatabaseUri uri) throws StorageException {
    String given = uri.parameter("mode").orElse("rwc");
    for (Mode mode : Mode.values()) {
      if (mode.name().equalsIgnoreCase(given)) {
        return mode;
      }
    }
    throw cannotOpen(uri.path(), "mode=" + given + " is not one of ro, rw, rwc, new and memory");
  }

  /** The name of the standard journal for a format. */
  public static String standardJournal(Journal.Format format) {
    return format == Journal.Format.WAL ? "wal" : "rollback";
  }

  /** The journal named, unless it is one that the file's header would choose anyway. */
  @Nullable String customJournal() {
    return "wal".equals(journal) || "rollback".equals(journal) ? null : journal;
  }

  /** Describes a stack of this plan, given the VFSes as mounted and the journal in use. */
  public String describe(List<String> mounted, @Nullable String journalInUse) {
    List<String> bases = mounted.subList(1, mounted.size());
    return "vfs="
        + mounted.getFirst()
        + (bases.isEmpty() ? "" : " base=" + String.join(",", bases))
        + (lock == null ? "" : " lock=" + lock)
        + (journalInUse == null ? "" : " journal=" + journalInUse);
  }
}
