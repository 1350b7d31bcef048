package io.plinth.jdbc.connection;

import static io.plinth.api.StorageException.cannotOpen;

import io.plinth.api.Journal.Format;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.jdbc.file.Confidentiality;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.uri.DatabaseUri;
import io.plinth.runtime.internal.uri.Warnings;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteOpenMode;

/**
 * A JDBC URL, split into what sqlite-jdbc handles and what the runtime does.
 *
 * @param properties sqlite-jdbc's settings, but for the journal mode
 * @param journalMode the mode to set once all the others are, or null
 * @param format the format that {@code journal=} asks for, or null
 */
record Url(
    DatabaseUri uri, Properties properties, @Nullable String journalMode, @Nullable Format format) {
  private static final Logger LOG = LoggerFactory.getLogger(Url.class);
  private static final String RESOURCE = ":resource:";
  private static final Set<String> SETTINGS =
      Stream.of(SQLiteConfig.Pragma.values())
          .map(SQLiteConfig.Pragma::getPragmaName)
          .collect(Collectors.toUnmodifiableSet());
  private static final Set<String> KNOWN =
      Stream.concat(SETTINGS.stream(), Stream.of("cache")).collect(Collectors.toUnmodifiableSet());

  /** Settings that sqlite-jdbc would read as false unless they are spelt "true". */
  private static final Set<String> FLAGS =
      Set.of(
          "shared_cache",
          "enable_load_extension",
          "jdbc.explicit_readonly",
          "jdbc.get_generated_keys");

  static Url parse(String name, Properties given, DriverRuntime runtime) throws StorageException {
    DatabaseUri whole = DatabaseUri.parse(name);
    Confidentiality.refuseParametersIn(whole.path());
    Format format = runtime.check(whole, KNOWN).orElse(null);
    String cache = whole.parameter("cache").orElse("private");
    if (!cache.equalsIgnoreCase("shared") && !cache.equalsIgnoreCase("private")) {
      throw cannotOpen(whole.path(), "cache=" + cache + " is not one of shared, private");
    }
    Properties properties = new Properties();
    Map<String, String> rest = new LinkedHashMap<>();
    for (Map.Entry<String, String> parameter : whole.parameters().entrySet()) {
      String key = parameter.getKey();
      if (!SETTINGS.contains(key)) {
        rest.put(key, parameter.getValue());
      } else {
        properties.setProperty(key, checked(whole, key, parameter.getValue()));
      }
    }
    properties.putAll(given);
    takeSecrets(given, properties, rest, runtime);
    String mode = Objects.toString(properties.remove("journal_mode"), null);
    if (mode != null && format != null && mode.equalsIgnoreCase("wal") != (format == Format.WAL)) {
      throw cannotOpen(whole.path(), "its journal= contradicts journal_mode=" + mode);
    }
    String path = whole.path().startsWith(RESOURCE) ? locate(whole) : whole.path();
    if (path.equals(whole.path()) && name.startsWith(path + "?")) {
      path = StockFileName.choose(name, whole, SETTINGS, runtime.secrets());
      if (whole.inMemory() && !path.equals(whole.path())) {
        rest.keySet().removeAll(Set.of("mode", "vfs", "cache")); // They are in the file's name.
      }
    }
    boolean shareable = !whole.inMemory() || name.regionMatches(true, 0, "file:", 0, 5);
    applyOpenFlags(properties, rest, shareable);
    DatabaseUri uri = DatabaseUri.of(path, rest);
    if (uri.inMemory()) { // No module will see it, so a key among the properties is refused here.
      rest.keySet().retainAll(runtime.propertyNames());
      var _ = runtime.check(DatabaseUri.of(":memory:", rest), Set.of());
    }
    return new Url(uri, properties, mode, format);
  }

  /** Moves the properties that are meant for modules out of sqlite-jdbc's sight. */
  private static void takeSecrets(
      Properties given,
      Properties properties,
      Map<String, String> parameters,
      DriverRuntime runtime) {
    Set<String> names = runtime.propertyNames();
    Set<Object> keys = new HashSet<>(given.stringPropertyNames());
    keys.addAll(given.keySet());
    for (Object key : keys) {
      String name = key.toString().toLowerCase(Locale.ROOT);
      if (names.contains(name)) {
        Object value = properties.remove(key);
        parameters.put(name, value == null ? given.getProperty(key.toString()) : text(value));
      }
    }
    Object ofDataSource = properties.remove(Connector.DATA_SOURCE_PASSWORD);
    // A pool may give a password unasked, so it is a key only for a codec that is named.
    if (parameters.containsKey("codec") || parameters.containsKey("cipher")) {
      Object own = properties.remove("password");
      Object password =
          ofDataSource != null ? ofDataSource : own != null ? own : given.getProperty("password");
      boolean hex = !properties.getProperty("hexkey_mode", "none").equalsIgnoreCase("none");
      if (password != null) {
        parameters.put("password", hex ? "x'" + text(password) + "'" : text(password));
      }
    }
  }

  /** Any other object's {@code toString} might be a key that can never be given again. */
  private static String text(Object value) {
    return switch (value) {
      case char[] chars -> new String(chars);
      case CharSequence _, Number _ -> value.toString();
      default -> throw new IllegalArgumentException("A key must be a String or a char[].");
    };
  }

  /** The engine would ignore a misspelt value, and leave the user with another guarantee. */
  private static String checked(DatabaseUri uri, String key, String value) throws StorageException {
    String allowed =
        switch (key) {
          case "journal_mode" -> "delete|truncate|persist|memory|wal|off";
          case "synchronous" -> "off|normal|full|extra|[0-3]|on|yes|true|no|false";
          case "locking_mode" -> "normal|exclusive";
          case "foreign_keys", "recursive_triggers" -> "on|off|[01]|yes|true|no|false";
          default -> null;
        };
    if (value.isEmpty()) {
      throw cannotOpen(uri.path(), key + " needs a value");
    }
    if (allowed == null) {
      return FLAGS.contains(key) ? Boolean.toString(uri.flag(key, false)) : value;
    }
    // sqlite-jdbc puts the value into SQL, where it may be quoted, and a semicolon ends it.
    String[] parts = value.split(";", 2);
    String bare = parts[0].strip().replaceFirst("^(['\"])(.*)\\1$", "$2");
    if (!bare.toLowerCase(Locale.ROOT).matches(allowed)) {
      String choices = allowed.replaceAll("\\|\\[.*", "").replace("|", ", ");
      throw cannotOpen(uri.path(), key + "=" + value + " is not one of " + choices);
    }
    if (parts.length > 1 && !parts[1].isBlank()) {
      Warnings.once(
          LOG,
          "ignoring what follows %s=%s; in the URL of %s. Separate parameters with &"
              .formatted(key, bare, uri.path()));
    }
    return bare;
  }

  /** Turns what {@link SQLiteConfig} keeps as flags into URI parameters. */
  private static void applyOpenFlags(
      Properties properties, Map<String, String> parameters, boolean shareable) {
    Properties copy = new Properties();
    copy.putAll(properties);
    SQLiteConfig config = new SQLiteConfig(copy);
    int flags = config.getOpenModeFlags();
    if ((flags & SQLiteOpenMode.OPEN_MEMORY.flag) != 0) {
      parameters.put("mode", "memory");
    } else if ((flags & SQLiteOpenMode.READONLY.flag) != 0) {
      parameters.merge("mode", "ro", (old, ro) -> old.equalsIgnoreCase("memory") ? old : ro);
    } else if ((flags & SQLiteOpenMode.CREATE.flag) == 0) {
      parameters.putIfAbsent("mode", "rw");
    }
    if (shareable
        && ((flags & SQLiteOpenMode.SHAREDCACHE.flag) != 0 || config.isEnabledSharedCache())) {
      parameters.putIfAbsent("cache", "shared");
    }
    // Attached files go by the flags. Only an explicit cache=shared may override these.
    int unshared = (flags & ~SQLiteOpenMode.SHAREDCACHE.flag) | SQLiteOpenMode.PRIVATECACHE.flag;
    properties.setProperty("open_mode", Integer.toString(unshared));
  }

  /** Returns the path of a class-path resource, or of a temporary copy if it is no plain file. */
  private static String locate(DatabaseUri uri) throws StorageException {
    String name = uri.path().substring(RESOURCE.length());
    try {
      ClassLoader loader = Thread.currentThread().getContextClassLoader();
      URL found = loader == null ? ClassLoader.getSystemResource(name) : loader.getResource(name);
      URL resource = found != null ? found : new URI(name.replace(" ", "%20")).toURL();
      if (resource.getProtocol().equals("file")) {
        return Path.of(resource.toURI()).toString();
      }
      Path copy = Files.createTempFile("plinth-resource-", ".db");
      copy.toFile().deleteOnExit();
      try (InputStream in = resource.openStream();
          OutputStream out = Files.newOutputStream(copy)) {
        in.transferTo(out);
      }
      return copy.toString();
    } catch (URISyntaxException | IllegalArgumentException e) {
      throw cannotOpen(uri.path(), "there is no such resource on the class path");
    } catch (IOException e) {
      throw new StorageException(ResultCode.CANTOPEN, "cannot open " + uri.path() + ": " + e, e);
    }
  }

  int busyTimeout() {
    return Integer.parseInt(properties.getProperty("busy_timeout", "3000"));
  }

  /** Returns the name to give the engine, for a session's file or else a database in memory. */
  String engineName(String vfs, @Nullable DriverSession session) {
    String mode = uri.parameter("mode").orElse("rwc").toLowerCase(Locale.ROOT);
    String cache = uri.parameter("cache").orElse("private").toLowerCase(Locale.ROOT);
    if (session != null && cache.equals("shared")) {
      Warnings.once(
          LOG, session.path() + " gets a private cache: Plinth shares caches only in memory");
    }
    Map<String, String> parameters = new LinkedHashMap<>();
    parameters.put(
        "vfs",
        uri.parameter("vfs").filter("memdb"::equalsIgnoreCase).map(_ -> "memdb").orElse(vfs));
    parameters.put("cache", session == null ? cache : "private");
    if (!mode.equals("rwc") && !mode.equals("new")) {
      parameters.put("mode", mode);
    }
    return DatabaseUri.of(session == null ? uri.path() : session.path(), parameters).toString();
  }
}
