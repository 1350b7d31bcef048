package io.plinth.itest.startup;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.Codec;
import io.plinth.api.Parameters;
import io.plinth.codec.checksum.ChecksumCodec;
import io.plinth.itest.dropin.Jvm;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.StreamHandler;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Work that is left until it is needed, or done on another thread, to shorten the start. */
class FirstUseIT {
  private static final String URL = "jdbc:plinth:a.db";

  @TempDir Path folder;

  @Test
  void startingDoesNoWorkForWhatIsNotUsed() throws Exception {
    String[] loaded = run(Starting.class, "-Xlog:class+load").split("the driver is registered", -1);
    assertThat(loaded[0]).contains("PlinthDriver").doesNotContain("org.sqlite.date.FastDateFormat");
    assertThat(loaded[1]).contains("ChecksumCodec").doesNotContain("PageSum");
  }

  @Test
  void aRuntimeImageNeedsNoManagementModule() throws Exception {
    assertThat(run(Pool.class, "--limit-modules=java.sql", "-Dcount=1")).isEqualTo("1 are open");
  }

  @Test
  void aPoolIsWarnedOfAParameterOnceAndOfConnectionsThatPileUp() throws Exception {
    String output =
        run(
            Pool.class,
            "-Dcount=502",
            "-Durl=" + URL + "?zzzzzz=1&cache=shared",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn");
    assertThat(output.lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("ignoring the parameter"),
            line -> assertThat(line).contains("gets a private cache"),
            line -> assertThat(line).contains("a.db has 500 open connections"),
            line -> assertThat(line).isEqualTo("502 are open"));
  }

  static final class Pool {
    public static void main(String[] arguments) throws Exception {
      int count = Integer.getInteger("count");
      for (int i = 0; i < count; i++) {
        var _ = DriverManager.getConnection(System.getProperty("url", URL));
      }
      System.out.println(count + " are open");
    }
  }

  static final class Starting {
    public static void main(String[] arguments) throws Exception {
      var _ = DriverManager.getDriver(URL);
      System.out.println("the driver is registered");
      DriverManager.getConnection(URL).close();
    }
  }

  @Test
  void checksumsWorkAfterTheirFirstUseHasRunOutOfMemory() throws Exception {
    assertThat(run(FullHeap.class, "-Xmx16m")).isEqualTo("ran out: true, then stamped: true");
  }

  static final class FullHeap {
    public static void main(String[] arguments) throws Exception {
      Codec codec = new ChecksumCodec();
      Parameters none = _ -> Optional.empty();
      byte[] bytes = new byte[4096];
      bytes[0] = 1;
      MemorySegment page = MemorySegment.ofArray(bytes);
      byte[][] ballast = new byte[4096][];
      boolean ranOut = false;
      try {
        Arrays.setAll(ballast, _ -> new byte[8 << 10]);
      } catch (OutOfMemoryError full) {
        Arrays.fill(ballast, 0, 8, null); // Enough to load classes, but not for the tables.
      }
      try {
        codec.open("a.db", none).encode(2, page);
      } catch (OutOfMemoryError expected) {
        ranOut = true;
      }
      Arrays.fill(ballast, null);
      codec.open("a.db", none).encode(2, page);
      boolean stamped = !Arrays.equals(bytes, 4088, 4096, new byte[8], 0, 8);
      System.out.println("ran out: " + ranOut + ", then stamped: " + stamped);
    }
  }

  /**
   * As a logger does that writes to a database, and connects when it first has something to say.
   */
  @Test
  void theFirstConnectionCanBeOpenedUnderTheLoggersLock() throws Exception {
    assertThat(run(LockedLog.class, "-Dorg.slf4j.simpleLogger.log.org.sqlite=trace"))
        .isEqualTo("connected");
  }

  static final class LockedLog {
    public static void main(String[] arguments) throws Exception {
      PrintStream log =
          new PrintStream(OutputStream.nullOutputStream()) {
            @Override
            public synchronized void println(String line) {}
          };
      System.setErr(log);
      connectHolding(log, Thread.ofPlatform().daemon());
    }
  }

  /** The JDK logs the process that sqlite-jdbc starts while it chooses its library. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theFirstConnectionCanBeOpenedUnderTheLockOfTheJdksLogger(boolean virtual) throws Exception {
    assertThat(run(LockedHandler.class, "-Dvirtual=" + virtual)).isEqualTo("connected");
  }

  static final class LockedHandler {
    public static void main(String[] arguments) throws Exception {
      Handler handler =
          new StreamHandler() {
            @Override
            public synchronized void publish(LogRecord line) {}
          };
      Logger.getLogger("").addHandler(handler);
      Logger.getLogger("").setLevel(Level.ALL);
      connectHolding(
          handler,
          Boolean.getBoolean("virtual") ? Thread.ofVirtual() : Thread.ofPlatform().daemon());
    }
  }

  private static void connectHolding(Object lock, Thread.Builder thread) throws Exception {
    FutureTask<String> connecting =
        new FutureTask<>(
            () -> {
              synchronized (lock) {
                DriverManager.getConnection(URL).close();
                return "connected";
              }
            });
    thread.start(connecting);
    try {
      System.out.println(connecting.get(1, TimeUnit.MINUTES));
    } catch (TimeoutException e) {
      System.out.println("hung"); // A stack trace would wait for the log too.
      Runtime.getRuntime().halt(0);
    }
  }

  @Test
  void anInterruptedThreadOpensTheFirstConnectionAndStaysInterrupted() throws Exception {
    assertThat(run(Interrupted.class)).isEqualTo("interrupted: true");
  }

  static final class Interrupted {
    private static final Logger PROCESSES = Logger.getLogger(ProcessBuilder.class.getName());

    public static void main(String[] arguments) throws Exception {
      // sqlite-jdbc swallows the interrupt if its process is slow. This does so every time.
      PROCESSES.setLevel(Level.ALL);
      PROCESSES.setFilter(_ -> Thread.interrupted());
      Thread.currentThread().interrupt();
      DriverManager.getConnection(URL).close();
      System.out.println("interrupted: " + Thread.interrupted());
    }
  }

  private String run(Class<?> main, String... options) throws Exception {
    List<String> all = Stream.concat(Stream.of(Jvm.NATIVE_ACCESS), Stream.of(options)).toList();
    return Jvm.run(folder, all, main.getName()).output().strip();
  }
}
