package io.plinth.cli;

import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The folder that the command runs from. */
record Distribution(Path home) {
  static Distribution locate() {
    String jar = Main.class.getProtectionDomain().getCodeSource().getLocation().toString();
    return new Distribution(Path.of(URI.create(jar)).resolve("../..").normalize());
  }

  static String version() {
    return Main.class.getPackage().getImplementationVersion();
  }

  /** The jars in a folder, by name. */
  static List<Path> jars(Path folder) throws Failure {
    if (!Files.isDirectory(folder)) {
      throw new Failure("cannot read the bundles in " + folder + ": no such folder");
    }
    try (Stream<Path> files = Files.list(folder)) {
      return files.filter(file -> file.toString().endsWith(".jar")).sorted().toList();
    } catch (IOException e) {
      throw new Failure("cannot read the bundles in " + folder + ": " + e, e);
    }
  }

  Path library(String name) {
    return home.resolve("lib").resolve(name + ".jar");
  }

  List<Path> bundles() throws Failure {
    return jars(home.resolve("bundles"));
  }

  /** What the driver needs without a container. It serves as a module path too. */
  List<Path> classPath() throws Failure {
    List<Path> path = new ArrayList<>(bundles());
    path.removeIf(jar -> jar.getFileName().toString().startsWith("org."));
    path.add(library("slf4j-api"));
    path.add(library("slf4j-simple"));
    return path;
  }

  /**
   * The folder with this system's build of the engine, if the distribution has it unpacked. That
   * spares sqlite-jdbc from running {@code uname} and copying the library at every start.
   */
  Optional<Path> engine(String version) throws IOException {
    String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
    Path folder = home.resolve("lib", "sqlite-" + version, "org/sqlite/native/Linux", processor);
    Path maps = Path.of("/proc/self/maps");
    boolean glibc =
        System.getProperty("os.name").equals("Linux")
            && Files.isReadable(maps)
            && Files.readString(maps, StandardCharsets.ISO_8859_1).contains("/ld-linux");
    return glibc && Files.isDirectory(folder) ? Optional.of(folder) : Optional.empty();
  }
}
