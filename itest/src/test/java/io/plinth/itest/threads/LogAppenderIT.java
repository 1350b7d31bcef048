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
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.StreamHandler;
import org.junit.jupiter.api.Test;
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
    assertThat(run(Appender.class, library))
        .containsExactly("warned, and kept the carrier", "stored: 1", "refused: 14");
  }

  @ParameterizedTest
  @ValueSource(strings = {"insert into t values(2)", "pragma wal_checkpoint(truncate)"})
  void itGivesItsCarrierUpWhileItWaitsForALock(String sql) throws Exception {
    assertThat(run(Waiting.class, sql)).containsExactly("committing", "interrupted: true");
  }

  @Test
  void itCanFinishWhileAReaderOpensADatabaseThatGivesAWarning() throws Exception {
    assertThat(run(Occupied.class, "unknown=1")).containsExactly("opened: true");
  }

  /** The appender is in use, and is left only once the reader has let go of the one carrier. */
  static final class Occupied {
    public static void main(String[] parameters) throws Exception {
      Connection reader = Sql.plinth(Path.of("a.db"), "");
      Sql.run(reader, "create table t(a)");
      PrintStream log = new PrintStream(OutputStream.nullOutputStream());
      System.setErr(log);
      CountDownLatch entered = new CountDownLatch(1);
      CountDownLatch opening = new CountDownLatch(1);
      Callable<Boolean> append =
          () -> {
            synchronized (log) {
              entered.countDown();
              return opening.await(1, TimeUnit.MINUTES);
            }
          };
      Thread.startVirtualThread(new FutureTask<>(append));
      entered.await();
      FutureTask<Boolean> open =
          new FutureTask<>(
              () -> {
                Sql.run(reader, "begin; select * from t");
                opening.countDown();
                Sql.plinth(Path.of("b.db"), parameters[0]).close();
                return true;
              });
      Thread.startVirtualThread(open);
      System.out.println("opened: " + open.get(30, TimeUnit.SECONDS));
    }
  }

  /** The lock's holder can commit only when the appender has let go of the one carrier. */
  static final class Waiting {
    public static void main(String[] arguments) throws Exception {
      try (Connection holder = Sql.plinth(Path.of("log.db"), "journal=wal");
          Connection log = Sql.plinth(Path.of("log.db"), "busy_timeout=20000")) {
        Sql.run(holder, "create table t(a); begin; insert into t values(1)");
        Sql.run(log, "select * from t");
        Callable<String> commit =
            () -> {
              System.out.println("committing");
              return Sql.outcome(holder, "commit");
            };
        FutureTask<Boolean> append =
            new FutureTask<>(
                () -> {
                  Thread.startVirtualThread(new FutureTask<>(commit));
                  Thread.currentThread().interrupt();
                  Sql.run(log, arguments[0]);
                  System.out.println("interrupted: " + Thread.interrupted());
                  return true;
                });
        Thread.startVirtualThread(() -> loggerThat(append).warning("store this"));
        append.get();
      }
    }
  }

  private static Logger loggerThat(Runnable appends) {
    Logger logger = Logger.getAnonymousLogger();
    logger.setUseParentHandlers(false);
    logger.addHandler(
        new StreamHandler() {
          @Override
          public void publish(LogRecord line) {
            appends.run();
          }
        });
    return logger;
  }

  private List<String> run(Class<?> main, String argument) throws Exception {
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS,
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Djdk.virtualThreadScheduler.parallelism=1",
            "-Djdk.virtualThreadScheduler.maxPoolSize=1");
    return Jvm.run(folder, options, main.getName(), argument).output().lines().toList();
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
      Logger jdk = loggerThat(() -> System.err.println("store this"));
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
