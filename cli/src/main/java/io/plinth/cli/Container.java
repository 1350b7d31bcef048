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
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Stream;
import org.apache.felix.framework.Felix;
import org.osgi.framework.Bundle;
import org.osgi.framework.BundleContext;
import org.osgi.framework.BundleException;
import org.osgi.framework.Constants;
import org.osgi.framework.ServiceReference;

/** An embedded Felix with the distribution's bundles, and a cache that is this run's alone. */
final class Container implements AutoCloseable {
  private final Path cache;
  private final Felix felix;

  Container(Distribution distribution) throws IOException, BundleException {
    cache = Files.createTempDirectory("plinth-");
    String version = Main.class.getPackage().getImplementationVersion();
    felix =
        new Felix(
            Map.of(
                Constants.FRAMEWORK_STORAGE,
                cache.toString(),
                Constants.FRAMEWORK_SYSTEMPACKAGES_EXTRA,
                "org.slf4j;version=2.0.20,io.plinth.api;io.plinth.runtime;version=" + version,
                "plinth.jmx",
                "false"));
    felix.start();
    List<Bundle> bundles = new ArrayList<>();
    for (Path jar : distribution.bundles()) {
      bundles.add(felix.getBundleContext().installBundle("reference:file:" + jar));
    }
    for (Bundle bundle : bundles) {
      bundle.start();
    }
  }

  Plinth runtime() throws Failure {
    return service(Plinth.class);
  }

  Connection connect(String uri) throws Failure, SQLException {
    return service(Driver.class).connect("jdbc:plinth:" + uri, new Properties());
  }

  private <T> T service(Class<T> type) throws Failure {
    BundleContext context = felix.getBundleContext();
    ServiceReference<T> reference = context.getServiceReference(type);
    if (reference == null) {
      throw new Failure("no bundle provides " + type.getName());
    }
    return context.getService(reference);
  }

  @Override
  public void close() throws BundleException, InterruptedException, IOException {
    felix.stop();
    felix.waitForStop(0);
    try (Stream<Path> files = Files.walk(cache)) {
      for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(file);
      }
    }
  }
}
