package io.plinth.cli.text;

import io.plinth.cli.Failure;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.FilterInputStream;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.file.Path;
import java.util.List;

/**
 * Opens what a dot command names: a file or, after a {@code |}, a command of the system's shell.
 */
public final class Streams {
  private Streams() {}

  /** The absolute path for a name, which may start with {@code ~/}. */
  public static Path path(String name) {
    return Path.of(name.startsWith("~/") ? home() + name.substring(1) : name).toAbsolutePath();
  }

  public static String home() {
    return System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
  }

  public static boolean isCommand(String name) {
    return name.startsWith("|");
  }

  /** How a message refers to a name. */
  public static String describe(String name) {
    return isCommand(name) ? '"' + name + '"' : path(name).toString();
  }

  /** A command that fails makes the last read fail, so half of its output can't pass for all. */
  public static InputStream read(String name) throws Failure {
    try {
      if (!isCommand(name)) {
        return new FileInputStream(path(name).toFile());
      }
      Process process = shell(name).redirectOutput(Redirect.PIPE).start();
      return new FilterInputStream(process.getInputStream()) {
        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
          int count = in.read(into, offset, length);
          if (count < 0) {
            await(process);
          }
          return count;
        }
      };
    } catch (IOException e) {
      throw new Failure("cannot read " + e.getMessage(), e);
    }
  }

  /** Closing the output waits for a command, and fails if the command did. */
  public static Output write(String name) throws Failure {
    try {
      if (!isCommand(name)) {
        File file = path(name).toFile();
        return new Output(new FileOutputStream(file), Output.mayBeTerminal(file.getPath()));
      }
      Process process = shell(name).redirectInput(Redirect.PIPE).start();
      FilterOutputStream pipe =
          new FilterOutputStream(process.getOutputStream()) {
            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
              out.write(bytes, offset, length);
            }

            @Override
            public void close() throws IOException {
              try {
                super.close();
              } finally {
                await(process);
              }
            }
          };
      return new Output(pipe, false);
    } catch (IOException e) {
      throw new Failure("cannot write " + e.getMessage(), e);
    }
  }

  private static ProcessBuilder shell(String name) {
    String command = name.substring(1);
    boolean windows = File.separatorChar == '\\';
    return new ProcessBuilder(
            windows ? List.of("cmd", "/c", command) : List.of("/bin/sh", "-c", command))
        .inheritIO();
  }

  private static void await(Process process) throws IOException {
    try {
      if (process.waitFor() != 0) {
        throw new IOException("the command ended with status " + process.exitValue());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted");
    }
  }
}
