package io.plinth.runtime.internal.wiring;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.api.Provider;
import java.io.IOException;
import java.io.InputStream;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds the modules that a fat jar hides from {@link java.util.ServiceLoader}. By default the tools
 * that merge jars keep one service file of each name. A module's OSGi component descriptor says the
 * same as its service file, and survives, because it is named after the class.
 */
public final class FatJar {
  private static final Logger LOG = LoggerFactory.getLogger(FatJar.class);
  private static final String FOLDER = "OSGI-INF/";

  private FatJar() {}

  /** The jar or folder that holds both the runtime and the api, if one does. */
  private static @Nullable URL location() {
    CodeSource runtime = FatJar.class.getProtectionDomain().getCodeSource();
    CodeSource api = Provider.class.getProtectionDomain().getCodeSource();
    URL location = runtime == null ? null : runtime.getLocation();
    return location != null && api != null && location.toString().equals("" + api.getLocation())
        ? location
        : null;
  }

  /** What to add to the message that a module is not installed. */
  static String advice() {
    return location() == null
        ? ""
        : " If the module was lost in making this fat jar, merge the files in META-INF/services:"
            + " with Maven Shade, add the ServicesResourceTransformer.";
  }

  /** Creates the providers that the fat jar describes, apart from those of the known classes. */
  public static List<Provider> providersBeyond(Collection<Class<?>> known) {
    URL location = location();
    if (location == null || !location.getProtocol().equals("file")) {
      return List.of();
    }
    List<String> descriptors;
    try {
      descriptors = descriptors(Path.of(location.toURI()));
    } catch (IOException | URISyntaxException | IllegalArgumentException e) {
      LOG.warn("cannot look for modules in {}", location, e);
      return List.of();
    }
    Pattern implementation = Pattern.compile("<implementation class=\"([^\"]+)\"");
    String service = "<provide interface=\"" + Provider.class.getPackageName() + ".";
    List<Provider> providers = new ArrayList<>();
    for (String descriptor : descriptors) {
      Matcher name = implementation.matcher(descriptor);
      // A component with references works only in a framework.
      if (descriptor.contains(service) && !descriptor.contains("<reference") && name.find()) {
        try {
          Class<?> type = Class.forName(name.group(1), false, FatJar.class.getClassLoader());
          if (Provider.class.isAssignableFrom(type) && !known.contains(type)) {
            providers.add((Provider) type.getConstructor().newInstance());
          }
        } catch (ReflectiveOperationException | LinkageError e) {
          LOG.warn("cannot create the module {} of {}: {}", name.group(1), location, e.toString());
        }
      }
    }
    return providers;
  }

  private static List<String> descriptors(Path root) throws IOException {
    List<String> texts = new ArrayList<>();
    if (Files.isRegularFile(root)) {
      try (ZipFile jar = new ZipFile(root.toFile())) {
        for (ZipEntry entry : jar.stream().filter(it -> isDescriptor(it.getName())).toList()) {
          try (InputStream content = jar.getInputStream(entry)) {
            texts.add(new String(content.readAllBytes(), UTF_8));
          }
        }
      }
    } else if (Files.isDirectory(root.resolve(FOLDER))) {
      try (Stream<Path> files = Files.list(root.resolve(FOLDER))) {
        for (Path file : files.filter(it -> isDescriptor(FOLDER + it.getFileName())).toList()) {
          texts.add(new String(Files.readAllBytes(file), UTF_8));
        }
      }
    }
    return texts;
  }

  private static boolean isDescriptor(String name) {
    return name.startsWith(FOLDER) && name.endsWith(".xml");
  }
}
