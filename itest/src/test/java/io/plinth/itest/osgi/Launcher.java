package io.plinth.itest.osgi;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.swap.Host;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.ops4j.pax.exam.CoreOptions;
import org.ops4j.pax.exam.ExamSystem;
import org.ops4j.pax.exam.Option;
import org.ops4j.pax.exam.TestContainer;
import org.ops4j.pax.exam.spi.DefaultExamSystem;
import org.ops4j.pax.exam.spi.PaxExamRuntime;
import org.osgi.framework.Constants;
import org.osgi.framework.FrameworkEvent;
import org.osgi.framework.launch.Framework;
import org.osgi.framework.launch.FrameworkFactory;

/** Starts frameworks. The host gives each one SLF4J, and nothing else. */
enum Launcher {
  FELIX,
  EQUINOX;

  /** Jars that the build copies here, because they must stay off the class path. */
  static final Path EXTRAS = Path.of("target/osgi").toAbsolutePath();

  private static final String SLF4J = "org.slf4j;version=2.0.20";

  /** Felix would otherwise take over the URL handlers of a JVM that other tests share. */
  private static final Map<String, String> SETTINGS = Map.of("felix.service.urlhandlers", "false");

  private static ClassLoader equinox;

  /** The jars in the distribution's {@code bundles} folder. */
  static List<Path> bundles() throws IOException {
    try (Stream<Path> jars = Files.list(Host.DISTRIBUTION.resolve("bundles"))) {
      return jars.sorted().toList();
    }
  }

  /** Felix under Pax Exam, with all the bundles started. */
  static Container paxExam(Map<String, String> properties) throws Exception {
    List<Option> options = new ArrayList<>();
    options.add(CoreOptions.systemPackages(SLF4J, Probe.class.getPackageName()));
    options.add(CoreOptions.systemTimeout(120_000));
    for (Map<String, String> each : List.of(SETTINGS, properties)) {
      each.forEach((key, value) -> options.add(CoreOptions.frameworkProperty(key).value(value)));
    }
    bundles().forEach(jar -> options.add(CoreOptions.bundle(jar.toUri().toString())));
    ExamSystem system = DefaultExamSystem.create(options.toArray(Option[]::new));
    TestContainer container = PaxExamRuntime.createContainer(system).start();
    container.installProbe(Probe.bundle());
    return new Container(
        Probe.STARTED.getAndSet(null).getBundle(0).getBundleContext(), container::stop);
  }

  /** A framework with no bundles. */
  Container bare(Path storage, Map<String, String> properties) throws Exception {
    Map<String, String> all = new HashMap<>(SETTINGS);
    all.putAll(properties);
    all.put(Constants.FRAMEWORK_STORAGE, Files.createTempDirectory(storage, "cache").toString());
    all.put(Constants.FRAMEWORK_SYSTEMPACKAGES_EXTRA, SLF4J);
    Framework framework = factory().newFramework(all);
    framework.start();
    return new Container(
        framework.getBundleContext(),
        () -> {
          framework.stop();
          assertThat(framework.waitForStop(120_000).getType()).isEqualTo(FrameworkEvent.STOPPED);
        });
  }

  /** A framework with all the bundles started. */
  Container full(Path storage, Map<String, String> properties) throws Exception {
    Container container = bare(storage, properties);
    container.deploy(bundles());
    return container;
  }

  private FrameworkFactory factory() throws Exception {
    if (this == FELIX) {
      return new org.apache.felix.framework.FrameworkFactory();
    }
    if (equinox == null) {
      URL jar = EXTRAS.resolve("org.eclipse.osgi.jar").toUri().toURL();
      equinox = new URLClassLoader(new URL[] {jar}, Launcher.class.getClassLoader());
    }
    return equinox
        .loadClass("org.eclipse.osgi.launch.EquinoxFactory")
        .asSubclass(FrameworkFactory.class)
        .getConstructor()
        .newInstance();
  }
}
