package io.plinth.compatibility;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.File;
import java.io.IOException;
import java.io.StringWriter;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.tools.JavaCompiler;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;

/** The first release, compiled from the repository's history. */
final class Release {
  private static final String COMMIT = "e6266d5aa763705a1d59ecbc9c6a5572a1a23857";
  private static final List<String> MODULES =
      List.of(
          "api",
          "runtime",
          "jdbc",
          "asyncio",
          "tck",
          "vfs-unix",
          "journal-rollback",
          "journal-wal");

  private Release() {}

  /** Returns a jar of the release's classes, or skips the test if the history is not at hand. */
  static Path build(Path folder) throws Exception {
    try {
      git("cat-file", "-e", COMMIT + "^{commit}");
    } catch (IOException e) {
      String notice =
          ("SKIPPED: compatibility with the first release was not checked. That needs git and"
                  + " commit %.7s, which a source archive or a shallow clone lacks. In a shallow"
                  + " clone, run git fetch --unshallow. (%s)")
              .formatted(COMMIT, e.getMessage());
      System.err.println(notice);
      abort(notice);
    }
    Path archive = folder.resolve("sources.zip");
    git("archive", "--output=" + archive, COMMIT);
    Path classes = Files.createDirectory(folder.resolve("classes"));
    try (FileSystem tree = FileSystems.newFileSystem(archive)) {
      compile(sources(tree), classes);
    }
    Path jar = folder.resolve("release.jar");
    int status =
        java.util.spi.ToolProvider.findFirst("jar")
            .orElseThrow()
            .run(System.out, System.err, "-c0f", jar.toString(), "-C", classes.toString(), ".");
    assertThat(status).as("the exit status of jar").isZero();
    return jar;
  }

  /** The jars on the class path that are Plinth's of today, or else those that are not. */
  static List<String> classPath(boolean plinth) {
    return Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .filter(entry -> entry.endsWith(".jar"))
        .filter(jar -> new File(jar).getName().startsWith("plinth-") == plinth)
        .toList();
  }

  private static void git(String... arguments) throws IOException, InterruptedException {
    List<String> command = new ArrayList<>(List.of("git", "-C", ".."));
    command.addAll(List.of(arguments));
    Process git = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(git.getInputStream().readAllBytes(), UTF_8);
    if (git.waitFor() != 0) {
      throw new IOException(output.strip());
    }
  }

  private static List<Path> sources(FileSystem tree) throws IOException {
    List<Path> sources = new ArrayList<>();
    for (String module : MODULES) {
      try (Stream<Path> files = Files.walk(tree.getPath(module, "src/main/java/io"))) {
        files.filter(Files::isRegularFile).forEach(sources::add);
      }
    }
    return sources;
  }

  private static void compile(List<Path> sources, Path classes) throws IOException {
    JavaCompiler javac = ToolProvider.getSystemJavaCompiler();
    String libraries = String.join(File.pathSeparator, classPath(false));
    List<String> options = List.of("-proc:none", "-cp", libraries, "-d", classes.toString());
    StringWriter errors = new StringWriter();
    try (StandardJavaFileManager files = javac.getStandardFileManager(null, null, UTF_8)) {
      var units = files.getJavaFileObjectsFromPaths(sources);
      boolean compiled = javac.getTask(errors, files, null, options, null, units).call();
      assertThat(compiled).as("compiling the release:%n%s", errors).isTrue();
    }
  }
}
