package io.plinth.itest.stock;

import io.plinth.itest.stock.Peer.Engine;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.sqlite.SQLiteConfig;
import org.sqlite.util.LibraryLoaderUtil;

/** Command lines for peers that start quickly and leave nothing behind when they are killed. */
public final class Launch {
  private static final Path HOME = home();
  private static final Map<Engine, String> ARCHIVES = new ConcurrentHashMap<>();

  private Launch() {}

  /** Unpacks SQLite's library once, where each JVM would leave a copy of its own. */
  private static Path home() {
    try {
      Path classes =
          Path.of(Launch.class.getProtectionDomain().getCodeSource().getLocation().toURI());
      Path home = Files.createTempDirectory(classes.getParent(), "peers");
      String library = LibraryLoaderUtil.getNativeLibName();
      try (InputStream in =
          SQLiteConfig.class.getResourceAsStream(
              LibraryLoaderUtil.getNativeLibResourcePath() + "/" + library)) {
        Files.copy(in, home.resolve(library));
      }
      // Class data is shared only from jars.
      String folder = Launch.class.getPackageName().replace('.', '/');
      try (var jar = new JarOutputStream(Files.newOutputStream(home.resolve("peer.jar")));
          var files =
              Files.newDirectoryStream(
                  classes.resolve(folder), "{Commands,BankWorkers,Sandbox}*")) {
        for (Path file : files) {
          jar.putNextEntry(new JarEntry(folder + "/" + file.getFileName()));
          Files.copy(file, jar);
        }
      }
      return home;
    } catch (IOException | URISyntaxException e) {
      throw new IllegalStateException("cannot prepare the peers' files", e);
    }
  }

  /** Later options override earlier ones. */
  public static ProcessBuilder command(Engine engine, String... options) {
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-XX:-UsePerfData",
                "-XX:+DisplayVMOutputToStderr",
                "-XX:ErrorFile=" + HOME.resolve("crash-%p.log"),
                "-Xlog:disable",
                "-Xmx128m",
                "-Dplinth.jmx=false",
                "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
                "-Dorg.sqlite.tmpdir=" + HOME,
                "-Dorg.sqlite.lib.path=" + HOME,
                "-cp",
                classPath(engine)));
    if (ARCHIVES.containsKey(engine)) {
      command.add("-XX:AOTCache=" + ARCHIVES.get(engine));
    }
    command.addAll(List.of(options));
    command.add(Commands.class.getName());
    return new ProcessBuilder(command);
  }

  /** A stock peer has no class of Plinth's within reach. */
  private static String classPath(Engine engine) {
    String modules = "api|vfs-\\w+|journal-\\w+|asyncio|runtime|jdbc";
    Pattern wanted =
        Pattern.compile(
            engine == Engine.STOCK
                ? "/sqlite-jdbc-"
                : "/sqlite-jdbc-|/slf4j-(api|simple)-|/plinth-(%s)-|/(%1$s)/target/classes"
                    .formatted(modules));
    return Stream.concat(
            Stream.of(HOME.resolve("peer.jar").toString()),
            Pattern.compile(File.pathSeparator)
                .splitAsStream(System.getProperty("java.class.path"))
                .filter(wanted.asPredicate()))
        .collect(Collectors.joining(File.pathSeparator));
  }

  /** Has later peers start from the classes that a rehearsal loads. It takes some seconds. */
  static void rehearse(Engine engine, Rehearsal rehearsal) throws Exception {
    if (!ARCHIVES.containsKey(engine)) {
      Path archive = HOME.resolve(engine + ".aot");
      try (Peer peer = Peer.start(engine, command(engine, "-XX:AOTCacheOutput=" + archive))) {
        rehearsal.run(peer);
        peer.exit();
      }
      ARCHIVES.put(engine, archive.toString());
    }
  }

  interface Rehearsal {
    void run(Peer peer) throws Exception;
  }

  public static boolean root() throws IOException {
    return Files.getAttribute(HOME, "unix:uid").equals(0);
  }

  /** A peer that is subject to file permissions. Under root, it first drops its capabilities. */
  public static ProcessBuilder unprivileged(Engine engine) throws IOException {
    ProcessBuilder builder = command(engine);
    if (root()) {
      builder.command().addAll(0, List.of("setpriv", "--bounding-set=-all", "--inh-caps=-all"));
    }
    return builder;
  }
}
