package io.plinth.cli;

import io.plinth.runtime.Plinth;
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
  private final Path cache;
  private final Felix felix;
  private boolean closed;

  private Container(Path cache, @Nullable Path folder) throws Failure {
    this.cache = cache;
    Map<String, String> settings = new HashMap<>();
    settings.put(Constants.FRAMEWORK_STORAGE, cache.toString());
    settings.put(Constants.FRAMEWORK_SYSTEMPACKAGES_EXTRA, sharedPackages());
    settings.put("felix.service.urlhandlers", "false");
    settings.put("plinth.jmx", System.getProperty("plinth.jmx", "false"));
    if (folder != null) {
      settings.putAll(BundleFolder.settings(folder, cache));
    }
    felix = new Felix(settings);
  }

  /** Starts the distribution's bundles, and then any in a folder of the user's. */
  static Container start(Distribution distribution, @Nullable Path folder) throws Failure {
    if (folder != null) {
      BundleFolder.check(folder);
    }
    Container container;
    try {
      container = new Container(Files.createTempDirectory("plinth-"), folder);
    } catch (IOException e) {
      throw new Failure(
          "cannot make a temporary folder (" + e + "). Point TMPDIR at a writable one", e);
    }
    // After a signal or a failed start. Stopping the driver closes its connections.
    Runtime.getRuntime().addShutdownHook(new Thread(container::closeAtExit, "plinth-exit"));
    try {
      container.deploy(distribution, folder);
    } catch (BundleException | IOException e) {
      throw new Failure("cannot start from " + distribution.home() + ": " + e.getMessage(), e);
    }
    return container;
  }

  /** Bundles must see the classes that the command sees. sqlite-jdbc asks for SLF4J 1.7. */
  private static String sharedPackages() {
    String slf4j = "org.slf4j;org.slf4j.event;org.slf4j.helpers;org.slf4j.spi;version=";
    return String.join(
        ",",
        "io.plinth.api;io.plinth.runtime;version=" + Distribution.version().replace('-', '.'),
        slf4j + Logger.class.getPackage().getImplementationVersion(),
        "org.slf4j;version=1.7.36");
  }

  private synchronized void deploy(Distribution distribution, @Nullable Path folder)
      throws BundleException, IOException, Failure {
    felix.start();
    BundleContext context = felix.getBundleContext();
    List<Bundle> bundles = new ArrayList<>();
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
    if (folder != null) {
      new BundleFolder(context, bundles)
          .follow(folder, install(context, distribution.library("org.apache.felix.fileinstall")));
    }
  }

  /** By reference, so that the jar is not copied into the cache. */
  private static Bundle install(BundleContext context, Path jar) throws BundleException {
    return context.installBundle("reference:" + jar.toUri());
  }

  Plinth runtime() throws Failure {
    return service(Plinth.class);
  }

  Connection connect(String uri) throws Failure, SQLException {
    Properties properties = new Properties();
    properties.setProperty("jdbc.get_generated_keys", "false"); // A query after every INSERT.
    return service(Driver.class).connect("jdbc:plinth:" + uri, properties);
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
    BundleContext context = felix.getBundleContext();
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
    if (closed) {
      return;
    }
    closed = true;
    try {
      felix.stop();
      felix.waitForStop(0);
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
