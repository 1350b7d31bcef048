package io.plinth.runtime.internal.wiring;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Codec;
import io.plinth.api.PageCodec;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.Coding;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Secrets;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The codec that one session named, with its parameters. These stay out of the shared stack, so no
 * other session, and no other module, ever gets the key.
 */
public final class CodecChoice {
  /** The parameters that name a codec. The second is how other drivers spell it. */
  public static final Set<String> SELECTORS = Set.of("codec", "cipher");

  /** To ignore one of these would leave a file in the clear that was meant to be encrypted. */
  private static final Set<String> KEYS = Set.of("key", "key_file", "hexkey");

  private final String name;
  private final DatabaseUri uri;
  private final Coding coding;

  private CodecChoice(String name, DatabaseUri uri, Coding coding) {
    this.name = name;
    this.uri = uri;
    this.coding = coding;
  }

  /** Every parameter that is, or may be, meant for a codec. */
  public static Set<String> parameters(Registry registry) {
    Set<String> names = new HashSet<>(SELECTORS);
    names.addAll(KEYS);
    names.addAll(registry.parameters(Codec.class));
    return names;
  }

  /** The parameters that the URI's VFSes, lock and journal read. They come before any codec's. */
  private static Set<String> takenByStack(DatabaseUri uri, Registry registry)
      throws StorageException {
    return uri.inMemory() ? Set.of() : registry.parametersOf(StackPlan.of(uri));
  }

  /** Returns the name of the codec that a URI asks for. */
  public static Optional<String> named(DatabaseUri uri, Registry registry) throws StorageException {
    Set<String> names = new HashSet<>();
    for (String selector : SELECTORS) {
      Optional<String> value = uri.parameter(selector);
      if (value.isPresent() && !takenByStack(uri, registry).contains(selector)) {
        names.add(value.get().toLowerCase(Locale.ROOT));
      }
    }
    if (names.size() > 1) {
      throw cannotOpen(uri.path(), "its codec= contradicts its cipher=");
    }
    return names.stream().filter(name -> !name.equals("none")).findAny();
  }

  /** Returns a URI without a codec or anything that was meant for one. */
  public static DatabaseUri strip(DatabaseUri uri, Registry registry) throws StorageException {
    Set<String> meant = parameters(registry);
    meant.add("password");
    meant.retainAll(uri.parameters().keySet());
    if (meant.isEmpty()) {
      return uri;
    }
    meant.removeAll(takenByStack(uri, registry));
    Map<String, String> rest = new LinkedHashMap<>(uri.parameters());
    rest.keySet().removeAll(meant);
    return DatabaseUri.of(uri.path(), rest);
  }

  /**
   * Checks a URI's codec and its parameters, without touching the database.
   *
   * @param path names the database in messages
   * @return null if it names no codec
   */
  public static @Nullable CodecChoice of(
      DatabaseUri uri, String path, Registry registry, Registry.User user, boolean inFlight)
      throws StorageException {
    String name = named(uri, registry).orElse(null);
    if (name != null && uri.inMemory()) {
      throw cannotOpen(path, "the engine's own memory databases take no codec. Use vfs=memory");
    }
    Codec codec = name == null ? null : registry.acquire(Codec.class, name, user, inFlight);
    Set<String> keys = new HashSet<>(KEYS);
    keys.addAll(registry.secrets(Codec.class));
    keys.retainAll(uri.parameters().keySet());
    for (String key : keys) {
      if ((codec == null || !codec.parameters().contains(key))
          && !takenByStack(uri, registry).contains(key)) {
        throw cannotOpen(
            path,
            ("it is given %s, which none of its modules takes, so it would not be encrypted."
                    + " Name a codec that does, such as codec=sqlcipher")
                .formatted(key));
      }
    }
    if (codec != null && uri.parameters().containsValue(Secrets.HIDDEN)) {
      throw cannotOpen(
          path, "its URL is one that was shown with the key hidden. Give the real key");
    }
    return name == null || codec == null
        ? null
        : new CodecChoice(name, uri, Coding.of(codec.open(path, uri)));
  }

  /** Tells whether a URI names a codec that takes a key, and gives it none. */
  public static boolean lacksKey(DatabaseUri uri, Registry registry, Registry.User user)
      throws StorageException {
    Optional<String> name = named(uri, registry);
    return name.isPresent()
        && uri.parameter("password").isEmpty()
        && Collections.disjoint(KEYS, uri.parameters().keySet())
        && registry.acquire(Codec.class, name.get(), user, false).secrets().contains("key");
  }

  /** What the codec asks of the engine. */
  public Coding coding() {
    return coding;
  }

  /** Opens the codec on a database's current modules. */
  public PageCodec open(Database database, boolean inFlight) throws StorageException {
    PageCodec codec = database.acquire(Codec.class, name, inFlight).open(database.path, uri);
    if (!Coding.of(codec).equals(coding)) {
      throw cannotOpen(
          database.path, "the codec " + name + " now lays pages out in another way than it did");
    }
    return codec;
  }

  /** Returns the same choice with another key. */
  public CodecChoice withKey(Map<String, String> key) {
    Map<String, String> parameters = new HashMap<>(withoutKey(uri).parameters());
    parameters.putAll(key);
    return new CodecChoice(name, DatabaseUri.of(uri.path(), parameters), coding);
  }

  /** Returns a URI with its codec, but without a key in any form. */
  public static DatabaseUri withoutKey(DatabaseUri uri) {
    Map<String, String> rest = new LinkedHashMap<>(uri.parameters());
    rest.keySet().removeAll(KEYS);
    rest.remove("password");
    return DatabaseUri.of(uri.path(), rest);
  }
}
