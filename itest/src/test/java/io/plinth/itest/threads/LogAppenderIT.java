package io.plinth.itest.threads;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.dropin.Jvm;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.StreamHandler;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;

/** A log appender that writes to a database, called on a virtual thread. */
class LogAppenderIT {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"slf4j", "jdk"})
  void itCanUseADatabaseAboutWhichPlinthLogsAWarning(String library) throws Exception {
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS,
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Djdk.virtualThreadScheduler.parallelism=1",
            "-Djdk.virtualThreadScheduler.maxPoolSize=1");
    assertThat(Jvm.run(folder, options, Appender.class.getName(), library).output().lines())
        .containsExactly("warned, and kept the carrier", "stored: 1", "refused: 14");
  }

  /** Stands in for the standard error stream, to which the tests' logger writes. */
  static final class Appender extends PrintStream {
    Appender() {
      super(OutputStream.nullOutputStream());
    }

    @Override
    public synchronized void println(String line) {
      try {
        if (line.contains("store this")) {
          store();
        } else if (line.contains("no module knows it")) {
          boolean otherRan = Thread.startVirtualThread(() -> {}).join(Duration.ofMillis(200));
          System.out.println("warned, and " + (otherRan ? "lost" : "kept") + " the carrier");
        }
      } catch (SQLException e) {
        System.out.println("refused: " + e.getErrorCode());
      } catch (InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }

    private static void store() throws SQLException {
      try (Connection log = Sql.plinth(Path.of("log.db"), "journal=wal&application=shop")) {
        Sql.run(log, "create table lines(a); insert into lines values(1)");
        System.out.println("stored: " + Sql.one(log, "select count(*) from lines"));
      }
      Sql.plinth(Path.of("missing/log.db"), "").close();
    }

    public static void main(String[] arguments) throws Exception {
      System.setErr(new Appender());
      Logger jdk = Logger.getAnonymousLogger();
      jdk.setUseParentHandlers(false);
      jdk.addHandler(
          new StreamHandler() {
            @Override
            public void publish(LogRecord line) {
              System.err.println(line.getMessage());
            }
          });
      Thread logging =
          Thread.startVirtualThread(
              arguments[0].equals("jdk")
                  ? () -> jdk.warning("store this")
                  : () -> LoggerFactory.getLogger(Appender.class).warn("store this"));
      if (!logging.join(Duration.ofSeconds(30))) {
        System.out.println("hung");
        Runtime.getRuntime().halt(0);
      }
    }
  }
}
