package org.example.app;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.ToIntFunction;
import java.util.jar.Attributes;
import java.util.jar.JarFile;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.osgi.framework.Bundle;
import org.osgi.framework.BundleContext;
import org.osgi.framework.Constants;
import org.osgi.framework.launch.Framework;

/** Runs the bundles that app.bndrun lists, and updates a module under the open connection. */
class SwapIT {
  private final PrintStream standardError = System.err;
  private final ByteArrayOutputStream log = new ByteArrayOutputStream();
  private final Map<String, Bundle> bundles = new HashMap<>();
  private Framework felix;

  @TempDir Path folder;

  @BeforeEach
  void start() throws Exception {
    System.setErr(new PrintStream(log, true, UTF_8));
    felix =
        new org.apache.felix.framework.FrameworkFactory()
            .newFramework(
                Map.of(
                    Constants.FRAMEWORK_STORAGE,
                    folder.resolve("cache").toString(),
                    Constants.FRAMEWORK_SYSTEMPACKAGES_EXTRA,
                    "org.slf4j;version=2.0.20",
                    "guestbook.file",
                    folder.resolve("guests.db").toString()));
    felix.start();
    String resolved = Files.readString(Path.of("app.bndrun")).split("-runbundles:", 2)[1];
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      String name = entry.endsWith(".jar") ? symbolicName(entry) : null;
      if (resolved.contains("\t" + name + ";")) {
        bundles.put(name, felix.getBundleContext().installBundle(new File(entry).toURI() + ""));
      }
    }
    for (Bundle bundle : bundles.values()) {
      bundle.start();
    }
  }

  private static String symbolicName(String file) throws IOException {
    try (JarFile jar = new JarFile(file)) {
      Attributes headers = jar.getManifest().getMainAttributes();
      return String.valueOf(headers.getValue(Constants.BUNDLE_SYMBOLICNAME)).split(";", 2)[0];
    }
  }

  @AfterEach
  void stop() throws Exception {
    try {
      felix.stop();
      felix.waitForStop(0);
    } finally {
      System.setErr(standardError);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"org.example.trace", "io.plinth.journal.wal"})
  void theApplicationKeepsItsConnectionThroughAnUpdate(String module) throws Exception {
    BundleContext context = felix.getBundleContext();
    @SuppressWarnings("unchecked")
    ToIntFunction<String> guestbook =
        context.getService(context.getServiceReference(ToIntFunction.class));
    assertThat(guestbook.applyAsInt("Ada")).isEqualTo(1);
    log.reset();

    bundles.get(module).update();

    assertThat(guestbook.applyAsInt("Grace")).isEqualTo(2);
    assertThat(log.toString(UTF_8))
        .containsSubsequence(
            "guests.db: close -> ok",
            "guests.db: open WRITE -> ok",
            "guests.db-wal: write",
            "guests.db-wal: sync -> ok");
  }
}
