package io.plinth.cli;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.jar.Attributes;
import java.util.jar.JarFile;
import java.util.jar.Manifest;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import org.osgi.framework.Bundle;
import org.osgi.framework.BundleContext;
import org.osgi.framework.BundleEvent;
import org.osgi.framework.BundleException;
import org.osgi.framework.Constants;
import org.osgi.framework.SynchronousBundleListener;
import org.osgi.framework.Version;

/**
 * The folder of {@code --bundles}, which Felix File Install deploys and watches. A bundle there
 * stands in for the distribution's bundle of the same symbolic name, until it is removed.
 */
final class BundleFolder {
  /** Held, because java.util.logging forgets the settings of a logger that nobody holds. */
  private static final Logger FILE_INSTALL = Logger.getLogger("fileinstall");

  private final BundleContext context;

  /** Where the distribution's bundles came from, by symbolic name. */
  private final Map<String, String> standard = new HashMap<>();

  private volatile boolean following;

  BundleFolder(BundleContext context, List<Bundle> bundles) {
    this.context = context;
    bundles.forEach(bundle -> standard.put(bundle.getSymbolicName(), bundle.getLocation()));
  }

  /** Refuses what File Install would pass over in silence, or take for something else. */
  private static void check(Path folder) throws Failure {
    String name = folder.toString();
    if (name.contains(",") || name.contains("${")) {
      throw new Failure(
          "cannot follow " + name + ": File Install takes no ',' or '${' in a folder's name");
    }
    for (Path jar : Distribution.jars(folder)) {
      var _ = headers(jar);
    }
  }

  private static Map<String, String> settings(Path folder, Path scratch) {
    return Map.of(
        "felix.fileinstall.dir", folder.toString().replace('\\', '/'),
        "felix.fileinstall.tmpdir", scratch.toString().replace('\\', '/'),
        "felix.fileinstall.filter", ".*[.]jar",
        "felix.fileinstall.subdir.mode", "skip",
        "felix.fileinstall.noInitialDelay", "true", // The first scan ends before start returns.
        "felix.fileinstall.poll", "250",
        "felix.fileinstall.log.default", "jul",
        "felix.fileinstall.log.level", "2");
  }

  /** Returns once every bundle in the folder has started. */
  void follow(Path folder, Bundle fileInstall) throws BundleException, Failure {
    check(folder);
    // The framework's own properties are fixed by now, but it falls back on the system's.
    settings(folder, fileInstall.getDataFile("scratch").toPath()).forEach(System::setProperty);
    FILE_INSTALL.setUseParentHandlers(false);
    FILE_INSTALL.addHandler(new Complaints());
    context.addBundleListener((SynchronousBundleListener) this::changed);
    fileInstall.start();
    for (Path jar : Distribution.jars(folder)) {
      requireStarted(jar);
    }
    following = true;
  }

  /** Tries again what File Install could not do, to fail with the reason. */
  private void requireStarted(Path jar) throws Failure {
    Attributes headers = headers(jar);
    try {
      Bundle bundle = find(jar, headers);
      if (headers.getValue(Constants.FRAGMENT_HOST) == null) {
        bundle.start();
      }
    } catch (BundleException | IOException | IllegalArgumentException e) {
      throw new Failure("cannot start " + jar + ": " + reason(e), e);
    }
  }

  private Bundle find(Path jar, Attributes headers) throws BundleException, IOException {
    String name = headers.getValue(Constants.BUNDLE_SYMBOLICNAME).replaceFirst(";.*", "").strip();
    Version version = Version.parseVersion(headers.getValue(Constants.BUNDLE_VERSION));
    for (Bundle bundle : context.getBundles()) {
      if (name.equals(bundle.getSymbolicName()) && version.equals(bundle.getVersion())) {
        return bundle;
      }
    }
    try (InputStream in = Files.newInputStream(jar)) {
      return context.installBundle(jar.toUri().toString(), in);
    }
  }

  private static Attributes headers(Path jar) throws Failure {
    try (JarFile file = new JarFile(jar.toFile())) {
      Manifest manifest = file.getManifest();
      if (manifest == null
          || manifest.getMainAttributes().getValue(Constants.BUNDLE_SYMBOLICNAME) == null) {
        throw new Failure("cannot deploy " + jar + ": its manifest has no Bundle-SymbolicName");
      }
      return manifest.getMainAttributes();
    } catch (IOException e) {
      throw new Failure("cannot deploy " + jar + ": " + e.getMessage(), e);
    }
  }

  /**
   * Stops the distribution's bundle when its stand-in starts, and starts it again when the stand-in
   * is removed. Of two modules with the same name and rank, the runtime would use the older.
   */
  private void changed(BundleEvent event) {
    String location = standard.get(event.getBundle().getSymbolicName());
    if (location == null) {
      return;
    }
    try {
      if (event.getType() == BundleEvent.UNINSTALLED) {
        context.installBundle(location).start();
      } else if (event.getType() == BundleEvent.STARTED) {
        Bundle original = context.getBundle(location);
        if (original != null && !original.equals(event.getBundle())) {
          original.stop();
        }
      }
    } catch (BundleException e) {
      Main.report(new Failure("cannot switch to or from " + location + ": " + reason(e), e));
    }
  }

  private static String reason(Throwable failure) {
    String message = String.valueOf(failure.getMessage()).replaceFirst(" Unresolved req.*", "");
    return failure.getCause() == null ? message : message + " " + failure.getCause();
  }

  /** Prints each complaint of File Install's once, although it retries at every scan. */
  private final class Complaints extends Handler {
    private final Set<String> reported = new HashSet<>();

    @Override
    public synchronized void publish(LogRecord record) {
      Throwable cause = record.getThrown();
      String line = record.getMessage() + (cause == null ? "" : ": " + reason(cause));
      if (following && reported.add(line)) {
        Main.report(new Failure(line, cause));
      }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
  }
}
