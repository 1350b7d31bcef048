package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.internal.DriverRuntime;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.felix.framework.Felix;
import org.jspecify.annotations.Nullable;
import org.osgi.framework.Bundle;
import org.osgi.framework.BundleContext;
import org.osgi.framework.BundleException;
import org.osgi.framework.Constants;
import org.osgi.framework.ServiceReference;
import org.slf4j.Logger;

/** An embedded Felix with the distribution's bundles, and a cache that is this run's alone. */
final class Container implements AutoCloseable {
  private final Distribution distribution = Distribution.locate();
  private final List<Bundle> bundles = new ArrayList<>();
  private @Nullable Path cache;
  private @Nullable Felix felix;
  private @Nullable Failure failure;
  private boolean closed;

  Container() {
    // For a signal or a failed start. Stopping the driver closes its connections.
    Runtime.getRuntime().addShutdownHook(new Thread(this::closeAtExit, "plinth-exit"));
  }

  /** Starts the framework, unless that has been tried. {@link #context} reports a failure. */
  synchronized void start() {
    if (cache != null || failure != null || closed) {
      return;
    }
    try {
      cache = Files.createTempDirectory("plinth-");
    } catch (IOException e) {
      failure =
          new Failure(
              "cannot make a temporary folder (" + e + "). Point TMPDIR at a writable one", e);
      return;
    }
    try {
      felix =
          new Felix(
              Map.of(
                  Constants.FRAMEWORK_STORAGE,
                  cache.toString(),
                  Constants.FRAMEWORK_SYSTEMPACKAGES_EXTRA,
                  sharedPackages(),
                  "felix.service.urlhandlers",
                  "false",
                  "felix.resolver.parallelism",
                  "1",
                  "plinth.jmx",
                  System.getProperty("plinth.jmx", "false")));
      felix.start();
      deploy(felix.getBundleContext());
    } catch (BundleException | IOException | Failure | RuntimeException | LinkageError e) {
      failure =
          new Failure("cannot start from " + distribution.home() + ": " + Failure.describe(e), e);
    }
  }

  private synchronized BundleContext context() throws Failure {
    start();
    if (failure != null) {
      throw failure;
    }
    if (felix == null || closed) {
      throw new Failure("the framework has stopped");
    }
    return felix.getBundleContext();
  }

  /** Bundles must see the classes that the command sees. sqlite-jdbc asks for SLF4J 1.7. */
  private static String sharedPackages() {
    String slf4j = "org.slf4j;org.slf4j.event;org.slf4j.helpers;org.slf4j.spi;version=";
    return String.join(
        ",",
        "io.plinth.api;io.plinth.runtime;io.plinth.runtime.internal;io.plinth.runtime.internal.uri;version="
            + Distribution.version().replace('-', '.'),
        slf4j + Logger.class.getPackage().getImplementationVersion(),
        "org.slf4j;version=1.7.36");
  }

  private void deploy(BundleContext context) throws BundleException, IOException, Failure {
    for (Path jar : distribution.bundles()) {
      Bundle bundle = install(context, jar);
      bundles.add(bundle);
      if ("org.xerial.sqlite-jdbc".equals(bundle.getSymbolicName())) {
        distribution
            .engine(bundle.getVersion().toString())
            .ifPresent(
                path -> System.getProperties().putIfAbsent("org.sqlite.lib.path", path.toString()));
      }
    }
    for (Bundle bundle : bundles) {
      bundle.start();
    }
  }

  /** Deploys the bundles in a folder of the user's, and follows changes to them. */
  synchronized void follow(Path folder) throws Failure, BundleException {
    BundleContext context = context();
    Bundle fileInstall = install(context, distribution.library("org.apache.felix.fileinstall"));
    new BundleFolder(context, bundles).follow(folder.toAbsolutePath(), fileInstall);
  }

  /** By reference, so that the jar is not copied into the cache. */
  private static Bundle install(BundleContext context, Path jar) throws BundleException {
    return context.installBundle("reference:" + jar.toUri());
  }

  Plinth runtime() throws Failure {
    return service(Plinth.class);
  }

  /** Parses and checks the URI of a database that must exist, and adds any key that it lacks. */
  DatabaseUri existing(String text) throws Failure, SQLException, StorageException {
    DriverRuntime runtime = DriverRuntime.of(runtime());
    DatabaseUri uri = Main.file(text);
    var _ = runtime.check(uri, driverParameters());
    // A mistyped name must not make a database.
    return KeyPrompt.CURRENT.complete(
        runtime, uri.with("mode", uri.parameter("mode").orElse("rw")));
  }

  Connection connect(String uri) throws Failure, SQLException, StorageException {
    Properties properties = new Properties();
    properties.setProperty("jdbc.get_generated_keys", "false"); // A query after every INSERT.
    DatabaseUri parsed = DatabaseUri.parse(uri);
    if (parsed.parameter("limit_sql_length").isEmpty()) {
      // As in sqlite3. sqlite-jdbc's limit of 1 MB would refuse the large rows of a dump.
      properties.setProperty("limit_sql_length", "1000000000");
    }
    if (DriverRuntime.of(runtime()).lacksKey(parsed)) {
      properties.setProperty("key", KeyPrompt.CURRENT.ask(parsed.path()));
    }
    return service(Driver.class).connect("jdbc:plinth:" + uri, properties);
  }

  /** Tells whether a URI names a codec that takes a key. */
  boolean encrypts(String uri) throws Failure, StorageException {
    DatabaseUri given = DatabaseUri.parse(uri);
    Map<String, String> keyless = new HashMap<>(given.parameters());
    keyless.keySet().removeAll(Set.of("key", "key_file", "password"));
    return DriverRuntime.of(runtime()).lacksKey(DatabaseUri.of(given.path(), keyless));
  }

  /** The URI parameters that the driver handles itself. */
  Set<String> driverParameters() throws Failure, SQLException {
    return Stream.concat(
            Stream.of(service(Driver.class).getPropertyInfo("jdbc:plinth:", new Properties()))
                .map(property -> property.name),
            Stream.of("cache"))
        .collect(Collectors.toSet());
  }

  private <T> T service(Class<T> type) throws Failure {
    BundleContext context = context();
    ServiceReference<T> reference = context.getServiceReference(type);
    if (reference == null) {
      throw new Failure("no bundle provides " + type.getName() + "; the distribution is damaged");
    }
    return context.getService(reference);
  }

  private void closeAtExit() {
    try {
      close();
    } catch (Failure e) {
      Main.report(e);
    }
  }

  @Override
  public synchronized void close() throws Failure {
    boolean again = closed;
    closed = true;
    if (again || cache == null) {
      return;
    }
    try {
      if (felix != null) {
        felix.stop();
        felix.waitForStop(0);
      }
      try (Stream<Path> files = Files.walk(cache)) {
        for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
          Files.delete(file);
        }
      }
    } catch (BundleException | IOException | InterruptedException e) {
      throw new Failure("cannot stop the framework in " + cache + ": " + e, e);
    }
  }
}
