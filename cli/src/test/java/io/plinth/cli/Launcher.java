package io.plinth.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;

/** Starts the built command as a user does, in the C locale. */
final class Launcher {
  static final Path TARGET = Path.of("target").toAbsolutePath();
  static final Path ROOT = TARGET.getParent().getParent();
  static final Path HOME = TARGET.resolve("plinth");
  static final String PLINTH = HOME.resolve("bin/plinth").toString();

  private static final AtomicBoolean WARM = new AtomicBoolean();

  final Map<String, String> environment = new HashMap<>();
  private final Path folder;

  Launcher(Path folder) throws Exception {
    this.folder = folder;
    environment.put("JAVA_HOME", System.getProperty("java.home"));
    environment.put("LC_ALL", "C");
    environment.put("PLINTH", PLINTH);
    environment.put("PLINTH_CACHE", TARGET.resolve("test-cache").toString());
    if (!WARM.getAndSet(true)) {
      run("--warm-up").output();
    }
  }

  Run start(String... arguments) throws IOException {
    List<String> command = new ArrayList<>(List.of(PLINTH));
    command.addAll(List.of(arguments));
    return exec(command);
  }

  Run run(String... arguments) throws Exception {
    return start(arguments).finish();
  }

  /** Runs shell commands. They go through a file, as this JVM's locale may be ASCII. */
  Run sh(String commands) throws Exception {
    Path script = Files.writeString(Files.createTempFile(TARGET, "commands", ".sh"), commands);
    try {
      return exec(List.of("sh", "-e", script.toString())).finish();
    } finally {
      Files.delete(script);
    }
  }

  Run exec(List<String> command) throws IOException {
    assertThat(folder).isDirectory();
    ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile());
    builder.environment().putAll(environment);
    return new Run(builder.start());
  }
}
