package io.plinth.replica;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;

/** A process that makes commits, and prints the number of each once it has returned. */
public final class Writer {
  private Writer() {}

  public static void main(String[] args) throws SQLException {
    S3Server.useDummyKeys();
    Connection db = DriverManager.getConnection(args[0]); // The JVM's exit is left to close it.
    for (int i = 0; i < Integer.parseInt(args[1]); i++) {
      System.out.println(Story.advance(db, 1));
    }
  }

  static Process start(String url, int commits, String... options) throws IOException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("--enable-native-access=ALL-UNNAMED", "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(options));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), Writer.class.getName()));
    command.addAll(List.of(url, Integer.toString(commits)));
    Process process = new ProcessBuilder(command).start();
    // Through System.err, so that it goes to the test's report and not to the build's output.
    Thread.ofPlatform()
        .daemon()
        .start(new FutureTask<>(() -> process.getErrorStream().transferTo(System.err)));
    return process;
  }
}
