package io.plinth.itest.waiting;

import static io.plinth.itest.Sql.rows;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.Driver;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.concurrent.TimeUnit;
import org.sqlite.SQLiteException;

/** Another process, with one stock connection at a time. Each request and answer is a line. */
final class StockProcess implements AutoCloseable {
  private final Process process;

  StockProcess() throws IOException {
    process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                Jvm.NATIVE_ACCESS,
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-XX:+DisplayVMOutputToStderr",
                "-Xlog:disable",
                "-cp",
                System.getProperty("java.class.path"),
                StockProcess.class.getName())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
  }

  long pid() {
    return process.pid();
  }

  /** Closes the last connection, and opens a file that has tables. */
  void open(Path file, String parameters) throws IOException {
    assertThat(ask("file:" + file + "?synchronous=off" + parameters)).isEmpty();
  }

  /** Returns a statement's rows, or the name of its failure's code. */
  String ask(String sql) throws IOException {
    process.outputWriter(UTF_8).append(sql).append('\n').flush();
    String answer = process.inputReader(UTF_8).readLine();
    assertThat(answer).as("the other process's answer to %s", sql).isNotNull();
    return answer;
  }

  @Override
  public void close() throws IOException {
    process.outputWriter(UTF_8).close();
    process.onExit().completeOnTimeout(process, 1, TimeUnit.MINUTES).join().destroyForcibly();
  }

  static void main(String[] args) throws IOException, SQLException {
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    Connection c = Driver.STOCK.connect(":memory:");
    for (String line; (line = in.readLine()) != null; ) {
      if (line.startsWith("file:")) {
        c.close();
        c = Driver.STOCK.connect(line);
        line = "select 1 from sqlite_schema where 0";
      }
      try {
        System.out.println(String.join(",", rows(c, line)));
      } catch (SQLiteException e) {
        System.out.println(e.getResultCode().name());
      }
    }
    c.close();
  }
}
