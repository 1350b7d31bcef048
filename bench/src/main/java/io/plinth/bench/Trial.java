package io.plinth.bench;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import org.HdrHistogram.ConcurrentHistogram;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.IterationParams;
import org.openjdk.jmh.infra.ThreadParams;
import org.openjdk.jmh.runner.IterationType;
import org.sqlite.SQLiteErrorCode;

/** One workload on one side, in one JVM. JMH measures the rate, and this class the tail. */
@State(Scope.Benchmark)
public class Trial {
  /** The file in the folder through which the tail reaches {@link Compare}. */
  static final String TAIL = "tail.txt";

  @Param Workload workload = Workload.WAL_NORMAL;
  @Param Side side = Side.PLINTH;

  @Param("target/data")
  String folder = "";

  private final Histogram nanos = new ConcurrentHistogram(TimeUnit.MINUTES.toNanos(10), 2);
  private final LongAdder busy = new LongAdder();
  private @Nullable Job job;
  private boolean measuring;

  @Setup(Level.Trial)
  public void start() throws SQLException, IOException {
    job = workload.start(side, Path.of(folder, "bench.db"));
  }

  @Setup(Level.Iteration)
  public void prepare(IterationParams iteration) throws Exception {
    requireNonNull(job).prepare();
    measuring = iteration.getType() == IterationType.MEASUREMENT;
  }

  @Benchmark
  public void step(ThreadParams thread) throws Exception {
    long start = System.nanoTime();
    while (!attempt(thread.getThreadIndex())) {
      busy.add(measuring ? 1 : 0);
    }
    if (measuring) {
      nanos.recordValue(System.nanoTime() - start);
    }
  }

  private boolean attempt(int thread) throws Exception {
    try {
      requireNonNull(job).step(thread);
      return true;
    } catch (SQLException e) {
      if (e.getErrorCode() != SQLiteErrorCode.SQLITE_BUSY.code) {
        throw e;
      }
      return false;
    }
  }

  @TearDown(Level.Trial)
  public void stop() throws SQLException, IOException {
    long start = System.nanoTime();
    requireNonNull(job).close();
    long closing = System.nanoTime() - start;
    Files.writeString(
        Path.of(folder, TAIL),
        "%d %d %d %d"
            .formatted(nanos.getValueAtPercentile(99.9), nanos.getMaxValue(), busy.sum(), closing));
  }
}
