package io.plinth.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * A run of the sqlite3 shell. Its formats change between versions, so the tests need one version.
 */
public final class Sqlite3 {
  private static final String VERSION = "3.40.";
  private static final boolean PRESENT = isPresent();

  private final byte[] bytes;
  public final String err;
  public final int status;

  private Sqlite3(byte[] bytes, String err, int status) {
    this.bytes = bytes;
    this.err = err;
    this.status = status;
  }

  private static boolean isPresent() {
    try {
      Process shell = new ProcessBuilder("sqlite3", "-version").start();
      return new String(shell.getInputStream().readAllBytes(), UTF_8).startsWith(VERSION);
    } catch (IOException missing) {
      return false;
    }
  }

  /** Skips the test if there is no such shell, except in CI, where that is a failure. */
  public static Sqlite3 run(Path folder, byte[] input, String... arguments) throws Exception {
    String need = "this test compares with sqlite3 " + VERSION + "x, which is not on the PATH";
    assertThat(PRESENT || !"true".equals(System.getenv("CI"))).as(need).isTrue();
    assumeTrue(PRESENT, need);
    Path in = Files.write(Files.createTempFile("sqlite3", ".in"), input);
    Path err = Files.createTempFile("sqlite3", ".err");
    try {
      List<String> command = new ArrayList<>(List.of("sqlite3", "-init", "/dev/null"));
      command.addAll(List.of(arguments));
      Process shell =
          new ProcessBuilder(command)
              .directory(folder.toFile())
              .redirectInput(in.toFile())
              .redirectError(err.toFile())
              .start();
      byte[] out = shell.getInputStream().readAllBytes();
      int status = shell.waitFor();
      return new Sqlite3(out, new String(Files.readAllBytes(err), UTF_8), status);
    } finally {
      Files.delete(in);
      Files.delete(err);
    }
  }

  public static Sqlite3 run(Path folder, String script, String... arguments) throws Exception {
    return run(folder, script.getBytes(UTF_8), arguments);
  }

  public byte[] bytes() {
    return bytes.clone();
  }

  /** The output of a run that went well. */
  public String output() {
    assertThat(status).as(err).isZero();
    return new String(bytes, UTF_8);
  }
}
