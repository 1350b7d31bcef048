package io.plinth.runtime.internal.wiring;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Follower;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Finds the follower that a URI selects. */
public final class FollowerChoice {
  /** To ignore this parameter for want of its module would leave a database with no backup. */
  private static final String REPLICA = "replica";

  private FollowerChoice() {}

  /** The parameters of a URI that are names of followers, whether or not a VFS takes them. */
  private static Set<String> selectors(DatabaseUri uri, Registry registry) {
    Set<String> names = new TreeSet<>();
    for (String name : uri.parameters().keySet()) {
      if (name.equals(REPLICA) || registry.knows(Follower.class, name)) {
        names.add(name);
      }
    }
    return names;
  }

  /** Returns the name of a URI's follower, or null. */
  public static @Nullable String named(DatabaseUri uri, Registry registry) throws StorageException {
    Set<String> names = selectors(uri, registry);
    if (names.isEmpty()) {
      return null;
    }
    if (uri.inMemory()) {
      throw cannotOpen(
          uri.path(), names.iterator().next() + "= needs a database with a name, such as app.db");
    }
    names.removeAll(registry.parametersOf(StackPlan.of(uri)));
    if (names.size() > 1) {
      throw cannotOpen(uri.path(), "it can have only one of " + String.join(" and ", names));
    }
    return names.isEmpty() ? null : names.iterator().next();
  }

  /**
   * Returns what other databases of a connection inherit from its URI. A follower serves one
   * database, and so does a VFS that reads what a follower wrote.
   */
  public static DatabaseUri strip(DatabaseUri uri, Registry registry) throws StorageException {
    Set<String> names = selectors(uri, registry);
    if (names.isEmpty()) {
      return uri;
    }
    Map<String, String> rest = new LinkedHashMap<>(uri.parameters());
    if (named(uri, registry) == null) {
      rest.keySet().removeAll(Set.of("vfs", "base"));
    }
    rest.keySet().removeAll(registry.parameters(Follower.class));
    rest.keySet().removeAll(names);
    return DatabaseUri.of(uri.path(), rest);
  }
}
