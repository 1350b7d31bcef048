package io.plinth.replica;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;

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

  static Process start(String url, int commits) throws IOException {
    return new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "--enable-native-access=ALL-UNNAMED",
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-cp",
            System.getProperty("java.class.path"),
            Writer.class.getName(),
            url,
            Integer.toString(commits))
        .redirectError(ProcessBuilder.Redirect.INHERIT)
        .start();
  }
}
