package io.plinth.itest.dropin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.condition.OS;

/**
 * A finished run of a class's {@code main} in another JVM, with what it printed on both streams.
 */
public record Jvm(int status, String output) {
  public static final String NATIVE_ACCESS = "--enable-native-access=ALL-UNNAMED";

  /** Runs on the tests' class path, unless the options name another, in a folder. */
  public static Jvm run(Path folder, List<String> options, String main, String... arguments)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    if (OS.LINUX.isCurrentOs()) {
      // A direct child inherits this JVM's peak memory, which the fuzzer would take for its own.
      command.addAll(List.of("sh", "-c", "\"$@\"; exit $?", "sh"));
    }
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path")));
    command.addAll(options);
    command.add(main);
    command.addAll(List.of(arguments));
    Path log = Files.createTempFile(folder, "jvm", ".log");
    ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile());
    builder.environment().remove("JAVA_TOOL_OPTIONS"); // The JVM would announce them.
    Process process = builder.redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      boolean ended = process.waitFor(Boolean.getBoolean("plinth.soak") ? 60 : 5, TimeUnit.MINUTES);
      String output = new String(Files.readAllBytes(log), UTF_8);
      assertThat(ended).as("%s ended. It printed: %s", main, output).isTrue();
      return new Jvm(process.exitValue(), output);
    } finally {
      process.descendants().forEach(ProcessHandle::destroyForcibly);
      process.destroyForcibly();
    }
  }
}
