package io.plinth.cli;

import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The folder that the command runs from. */
record Distribution(Path home) {
  static Distribution locate() throws URISyntaxException {
    Path jar = Path.of(Main.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    return new Distribution(jar.resolve("../..").normalize());
  }

  /** The jars in a folder, by name. */
  static List<Path> jars(Path folder) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.filter(file -> file.toString().endsWith(".jar")).sorted().toList();
    }
  }

  Path library(String name) {
    return home.resolve("lib").resolve(name + ".jar");
  }

  List<Path> bundles() throws IOException {
    return jars(home.resolve("bundles"));
  }

  /** What the driver needs without a container. It serves as a module path too. */
  List<Path> classPath() throws IOException {
    List<Path> path = new ArrayList<>(bundles());
    path.removeIf(jar -> jar.getFileName().toString().startsWith("org."));
    path.add(library("slf4j-api"));
    path.add(library("slf4j-simple"));
    return path;
  }
}
