package io.plinth.itest.systems;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.stock.Sandbox;
import io.plinth.itest.support.Driver;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A container at its limit of threads, in which stock goes on working. */
@EnabledOnOs(OS.LINUX)
class ThreadLimitIT {
  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({"STOCK, platform", "PLINTH, platform", "STOCK, virtual", "PLINTH, virtual"})
  void aProgramThatCanStartNoThreadStillWorks(Driver driver, String kind) throws Exception {
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS, "-Xlog:disable", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    String output = Jvm.run(folder, options, Work.class.getName(), driver.name(), kind).output();
    assumeFalse(output.contains("the system refused"), "needs seccomp filters");
    assertThat(output.lines())
        .containsExactly(
            "rows: 30",
            "rows: 1500, and the log stayed short",
            "another driver's checkpoint: 0|0|0",
            "descriptors did not pile up");
  }

  static final class Work {
    /** Printed at the end: a virtual thread that prints makes the JDK start a carrier. */
    private static final List<String> LINES = new ArrayList<>();

    public static void main(String[] arguments) throws Throwable {
      CountDownLatch limited = new CountDownLatch(1);
      CountDownLatch running = new CountDownLatch(1);
      FutureTask<Void> work =
          new FutureTask<>(
              () -> {
                running.countDown();
                while (limited.getCount() > 0) {
                  Thread.onSpinWait(); // To park would risk the carrier.
                }
                on(Driver.valueOf(arguments[0]));
                return null;
              });
      (arguments[1].equals("virtual") ? Thread.ofVirtual() : Thread.ofPlatform().daemon())
          .start(work);
      running.await();
      Sandbox.denyThreads();
      limited.countDown();
      work.get();
      LINES.forEach(System.out::println);
    }

    private static void on(Driver driver) throws Exception {
      try (Connection connection = driver.connect("file:rollback.db")) {
        insert(connection, 30);
        LINES.add("rows: " + one(connection, "select count(*) from t"));
      }
      try (Connection connection = driver.connect("file:wal.db?journal_mode=wal")) {
        run(connection, "pragma synchronous=normal; pragma wal_autocheckpoint=200");
        insert(connection, 1500);
        boolean isShort = Files.size(Path.of("wal.db-wal")) < 400 * 4096;
        for (int i = 0; i < 20_000; i++) {
          one(connection, "select a from t limit 1");
        }
        LINES.add(
            "rows: %s, and the log %s"
                .formatted(
                    one(connection, "select count(*) from t"), isShort ? "stayed short" : "grew"));
        try (Connection other = Driver.STOCK.connect("file:wal.db")) {
          run(other, "insert into t values(1)");
          LINES.add(
              "another driver's checkpoint: " + one(other, "pragma wal_checkpoint(truncate)"));
        }
      }
      try (Connection other = Driver.STOCK.connect("file:rollback.db")) {
        run(other, "begin; select * from t");
        long before = descriptors();
        for (int i = 0; i < 20; i++) {
          try (Connection connection = driver.connect("file:rollback.db")) {
            one(connection, "select count(*) from t");
          }
        }
        LINES.add("descriptors " + (descriptors() < before + 5 ? "did not pile" : "piled") + " up");
      }
    }

    private static void insert(Connection connection, int count) throws Exception {
      run(connection, "create table t(a)");
      for (int i = 0; i < count; i++) {
        run(connection, "insert into t values(1)");
      }
    }

    private static long descriptors() throws Exception {
      try (Stream<Path> open = Files.list(Path.of("/proc/self/fd"))) {
        return open.count();
      }
    }
  }
}
