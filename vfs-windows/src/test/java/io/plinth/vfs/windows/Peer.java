package io.plinth.vfs.windows;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** A second process, which runs stock SQLite or takes bare locks. */
final class Peer implements AutoCloseable {
  private final Process process;
  private final PrintWriter commands;
  private final BufferedReader answers;

  Peer() throws IOException {
    process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-cp",
                System.getProperty("java.class.path"),
                Peer.class.getName())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    commands = new PrintWriter(process.outputWriter(UTF_8), true);
    answers = process.inputReader(UTF_8);
  }

  /** Sends {@code open PATH}, {@code sql TEXT}, {@code close} or {@code held OFFSET PATH}. */
  String ask(String command) throws IOException {
    commands.println(command);
    return answers.readLine();
  }

  @Override
  public void close() {
    commands.close();
    process.destroyForcibly().onExit().join();
  }

  public static void main(String[] arguments) throws Exception {
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    Connection connection = null;
    for (String line = in.readLine(); line != null; line = in.readLine()) {
      String[] words = line.split(" ", 2);
      String answer = "ok";
      switch (words[0]) {
        case "open" ->
            connection = DriverManager.getConnection("jdbc:sqlite:" + words[1] + "?busy_timeout=0");
        case "close" -> connection.close();
        case "sql" -> answer = sql(connection, words[1]);
        default -> answer = held(words[1].split(" ", 2));
      }
      System.out.println(answer);
    }
  }

  private static String sql(Connection connection, String sql) {
    try (Statement statement = connection.createStatement()) {
      if (!statement.execute(sql)) {
        return "ok";
      }
      try (ResultSet rows = statement.getResultSet()) {
        return rows.next() ? rows.getString(1) : "no rows";
      }
    } catch (SQLException e) {
      return e.getErrorCode() == 5 ? "busy" : e.getMessage();
    }
  }

  private static String held(String[] where) throws IOException {
    try (FileChannel file = FileChannel.open(Path.of(where[1]), StandardOpenOption.WRITE);
        FileLock lock = file.tryLock(Long.parseLong(where[0]), 1, false)) {
      return String.valueOf(lock == null);
    }
  }
}
