package io.plinth.itest.threads;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static io.plinth.itest.threads.VirtualThreadsIT.waitingOutside;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Journal;
import io.plinth.api.Vfs;
import io.plinth.itest.Sql;
import io.plinth.itest.dropin.Jvm;
import io.plinth.itest.support.Background;
import io.plinth.itest.support.StackDump;
import io.plinth.jdbc.PlinthDataSource;
import io.plinth.runtime.Plinth;
import io.plinth.runtime.Registration;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.Pattern;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A virtual thread must not keep the only carrier through a swap, nor its turn without one. */
class OneCarrierIT {
  private static final Pattern WAITS_FOR_A_SWAP =
      Pattern.compile("Database\\.enterOrClaim|Registry\\.await");

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"draining", "missing", "converted"})
  void aWaitingWriterLeavesTheCarrierFreeDuringASwap(String moment) throws Exception {
    assertThat(onOneCarrier(Swapping.class, moment))
        .containsExactly("another virtual thread ran: true", "written: 1");
  }

  @ParameterizedTest
  @ValueSource(strings = {"query", "write", "prepare", "immediate", "metadata", "missing"})
  void aStatementThatStartsDuringASwapLetsAnOpenTransactionFinish(String start) throws Exception {
    assertThat(onOneCarrier(Starting.class, start))
        .containsExactly("committed in time: true", "the statement saw: 1", "rows: 1");
  }

  @ParameterizedTest
  @ValueSource(strings = {"reader queries", "reader connects"})
  void soDoesAThreadThatIsReadingAnotherDatabase(String start) throws Exception {
    assertThat(onOneCarrier(Starting.class, start))
        .containsExactly("committed in time: true", "the statement saw: 1", "rows: 1");
  }

  @Test
  void aReadersCheckpointKeepsWritersOutWhileItWaits() throws Exception {
    assertThat(onOneCarrier(Checkpointing.class, "truncate"))
        .containsExactly("a writer got in: false", "checkpoint: 0|0|0");
  }

  @Test
  void aReadersCheckpointLeavesTheCarrierToTheWriterThatItWaitsFor() throws Exception {
    assertThat(onOneCarrier(BehindAWriter.class, "truncate")).containsExactly("0|0|0");
  }

  @ParameterizedTest
  @ValueSource(strings = {"behind a writer", "behind another process"})
  void aWriterWithoutACarrierHoldsNoOtherUp(String place) throws Exception {
    assertThat(onOneCarrier(Stranded.class, place)).containsExactly("platform,virtual");
  }

  @ParameterizedTest
  @ValueSource(strings = {"connect", "pragma"})
  void aReaderKeepsItsCarrierFromACommitThatWouldWaitForIt(String work) throws Exception {
    assertThat(onOneCarrier(Reading.class, work)).containsExactly("done");
  }

  private List<String> onOneCarrier(Class<?> main, String argument) throws Exception {
    List<String> options =
        List.of(
            Jvm.NATIVE_ACCESS,
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
            "-Djdk.virtualThreadScheduler.parallelism=1",
            "-Djdk.virtualThreadScheduler.maxPoolSize=1");
    return Jvm.run(folder, options, main.getName(), argument).output().lines().toList();
  }

  private static Plinth patientRuntime() {
    Plinth runtime =
        Plinth.create(Map.of("plinth.swap.drain", "60000", "plinth.swap.grace", "60000")::get);
    ServiceLoader.load(Vfs.class).forEach(vfs -> runtime.register(vfs, 0));
    return runtime;
  }

  private static Journal journal(String name) {
    return ServiceLoader.load(Journal.class).stream()
        .map(ServiceLoader.Provider::get)
        .filter(journal -> journal.name().equals(name))
        .findFirst()
        .orElseThrow();
  }

  private static void awaitAThreadThatWaitsForASwap(Background<?> unlessDone) throws Exception {
    while (!unlessDone.isDone() && !WAITS_FOR_A_SWAP.matcher(StackDump.ofAllThreads()).find()) {
      LockSupport.parkNanos(1_000_000);
    }
  }

  private static Connection readingAnotherDatabase() throws SQLException {
    Connection other = Sql.plinth(Path.of("other.db"), "");
    run(other, "create table t(a); begin; select * from t");
    return other;
  }

  /** It has no busy timeout, because waiting for a swap does not count towards that. */
  static final class Starting {
    public static void main(String[] arguments) throws Exception {
      String start = arguments[0];
      Plinth runtime = patientRuntime();
      Registration rollback = runtime.register(journal("rollback"), 0);
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:a.db?busy_timeout=0&order_transactions=off");
      try (Connection open = source.getConnection();
          Connection late = source.getConnection()) {
        run(open, "create table t(a)");
        run(late, start.equals("prepare") ? "select 1" : "select * from t");
        open.setAutoCommit(false);
        run(open, "insert into t values(1)");
        Background.start(() -> close(rollback)).atRest();
        if (start.equals("missing")) {
          open.commit(); // The old modules close, and the new ones have yet to come.
        }
        Background<String> statement =
            Background.start(
                Thread.ofVirtual(),
                () ->
                    start.startsWith("reader")
                        ? whileReading(source, late, start)
                        : statement(late, start));
        awaitAThreadThatWaitsForASwap(statement);
        Thread committer = Thread.startVirtualThread(new FutureTask<>(() -> commit(open)));
        System.out.println("committed in time: " + committer.join(Duration.ofSeconds(10)));
        runtime.register(journal("rollback"), 0);
        System.out.println("the statement saw: " + statement.get());
        System.out.println("rows: " + one(open, "select count(*) from t"));
      }
    }

    private static boolean commit(Connection connection) throws SQLException {
      connection.commit();
      return true;
    }

    private static boolean close(Registration registration) {
      registration.close();
      return true;
    }

    private static String whileReading(DataSource source, Connection late, String start)
        throws SQLException {
      try (Connection _ = readingAnotherDatabase();
          Connection connection = start.endsWith("connects") ? source.getConnection() : late) {
        return statement(connection, "query");
      }
    }

    private static String statement(Connection connection, String start) throws SQLException {
      switch (start) {
        case "write" -> {
          return one(connection, "update t set a = a returning a");
        }
        case "prepare" -> connection.prepareStatement("select a from t").close();
        case "immediate" -> run(connection, "begin immediate");
        case "metadata" -> connection.getMetaData().getTables(null, null, "%", null).close();
        default -> {}
      }
      return one(connection, "select a from t");
    }
  }

  static final class Reading {
    public static void main(String[] work) throws Exception {
      Path file = Path.of("a.db");
      try (Connection reader = Sql.plinth(file, "");
          Connection writer = Sql.plinth(file, "busy_timeout=200&order_transactions=off")) {
        run(writer, "create table t as select 1 as a");
        Callable<String> write = () -> Sql.outcome(writer, "update t set a = 2");
        Callable<String> read =
            () -> {
              run(reader, "begin; select * from t");
              Background<String> next = Background.start(Thread.ofVirtual(), write);
              if (work[0].equals("connect")) {
                Sql.plinth(Path.of("b.db"), "").close();
              } else {
                run(reader, "pragma journal_mode");
              }
              run(reader, "commit");
              return next.get();
            };
        System.out.println(Background.start(Thread.ofVirtual(), read).get());
      }
    }
  }

  static final class Checkpointing {
    public static void main(String[] mode) throws Exception {
      Path file = Path.of("a.db");
      try (Connection checkpointer = Sql.plinth(file, "journal_mode=wal&busy_timeout=60000");
          Connection reader = Sql.stock(file, "");
          Connection writer = Sql.plinth(file, "busy_timeout=500")) {
        run(writer, "create table t(a)");
        run(reader, "begin; select * from t");
        run(writer, "insert into t values(1)");
        Callable<String> checkpoint =
            () -> {
              try (Connection _ = readingAnotherDatabase()) {
                return one(checkpointer, "pragma wal_checkpoint(" + mode[0] + ")");
              }
            };
        Background<String> result = Background.start(Thread.ofVirtual(), checkpoint);
        boolean gotIn = true;
        for (int i = 0; i < 300 && gotIn; i++) { // The checkpoint has to get going first.
          Thread.sleep(20);
          gotIn = Sql.outcome(writer, "insert into t values(2)").equals("done");
        }
        System.out.println("a writer got in: " + gotIn);
        run(reader, "commit");
        System.out.println("checkpoint: " + result.get());
      }
    }
  }

  static final class BehindAWriter {
    public static void main(String[] mode) throws Exception {
      Path file = Path.of("a.db");
      try (Connection checkpointer = Sql.plinth(file, "journal_mode=wal&busy_timeout=450");
          Connection writer = Sql.plinth(file, "")) {
        run(writer, "create table t(a)");
        run(checkpointer, "pragma wal_checkpoint(truncate)");
        run(writer, "begin; select * from t; commit; begin immediate");
        Callable<String> checkpoint =
            () -> {
              try (Connection _ = readingAnotherDatabase()) {
                var _ = Background.start(Thread.ofVirtual(), () -> Sql.outcome(writer, "commit"));
                return one(checkpointer, "pragma wal_checkpoint(" + mode[0] + ")");
              }
            };
        System.out.println(Background.start(Thread.ofVirtual(), checkpoint).get());
      }
    }
  }

  static final class Stranded {
    private static volatile boolean spinning;

    public static void main(String[] place) throws Exception {
      Path file = Path.of("a.db");
      String parameters = "journal_mode=wal&busy_timeout=20000";
      try (Connection holder =
              place[0].endsWith("process")
                  ? Sql.stock(file, parameters)
                  : Sql.plinth(file, parameters);
          Connection virtual = Sql.plinth(file, parameters + "&order_transactions=off");
          Connection platform = Sql.plinth(file, parameters)) {
        run(holder, "create table t(a)");
        run(virtual, "select * from t");
        run(holder, "begin immediate");
        Background<String> write =
            waitingOutside(virtual, "insert into t values('virtual') returning a");
        Thread.startVirtualThread(
            () -> {
              for (spinning = true; spinning; ) {
                Thread.onSpinWait();
              }
            });
        while (!spinning) {
          LockSupport.parkNanos(1_000_000);
        }
        run(holder, "commit");
        try {
          run(platform, "insert into t values('platform')");
        } finally {
          spinning = false;
        }
        var _ = write.get();
        System.out.println(one(platform, "select group_concat(a) from t"));
      }
    }
  }

  static final class Swapping {
    public static void main(String[] arguments) throws Exception {
      Plinth runtime = patientRuntime();
      Registration rollback = runtime.register(journal("rollback"), 0);
      runtime.register(journal("wal"), 0).close(); // It is expected back.
      PlinthDataSource source = new PlinthDataSource(runtime);
      source.setUrl("jdbc:plinth:a.db?busy_timeout=60000");
      Connection stock = Sql.stock(Path.of("a.db"), "");
      run(stock, "create table t(a)");
      try (Connection reader = source.getConnection();
          Connection writer = source.getConnection()) {
        run(writer, "select * from t");
        reader.setReadOnly(true); // Or the writer would wait for it before it entered the engine.
        run(reader, arguments[0].equals("draining") ? "begin; select * from t" : "select 1");
        boolean converted = arguments[0].equals("converted");
        run(
            stock,
            converted
                ? "pragma locking_mode=exclusive; pragma journal_mode=wal"
                : "begin immediate");
        Background<String> write = waitingOutside(writer, "insert into t values(1) returning a");
        if (converted) {
          stock.close(); // The modules are still open, but the file now needs the missing one.
        } else {
          Thread.ofPlatform().daemon().start(rollback::close);
        }
        awaitAThreadThatWaitsForASwap(write);
        boolean ran = Thread.startVirtualThread(() -> {}).join(Duration.ofSeconds(10));
        System.out.println("another virtual thread ran: " + ran);
        stock.close();
        reader.close();
        runtime.register(journal(converted ? "wal" : "rollback"), 0);
        System.out.println("written: " + write.get());
      }
    }
  }
}
