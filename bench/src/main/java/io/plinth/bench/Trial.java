package io.plinth.bench;

import static java.util.Objects.requireNonNull;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.SQLException;
import java.util.EnumMap;
import java.util.Map;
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
import org.openjdk.jmh.infra.ThreadParams;
import org.sqlite.SQLiteErrorCode;

/**
 * One workload in one JVM, with each iteration on one side. JMH measures the rate. This class
 * records the rest of a {@link Sample}, such as the slowest operations.
 */
@State(Scope.Benchmark)
public class Trial {
  /** The file in the folder through which a line for each iteration reaches {@link Compare}. */
  static final String TAIL = "tail.txt";

  @Param Workload workload = Workload.WAL_NORMAL;

  @Param("target/data")
  String folder = "";

  private final Histogram nanos = new ConcurrentHistogram(TimeUnit.MINUTES.toNanos(10), 2);
  private final LongAdder busy = new LongAdder();
  private final Map<Side, Job> jobs = new EnumMap<>(Side.class);
  private @Nullable Job job;
  private int run;
  private long allocatedBefore;

  @Setup(Level.Trial)
  public void start() throws SQLException, IOException {
    for (Side side : Side.values()) {
      jobs.put(side, workload.start(side, Path.of(folder, side + ".db")));
    }
  }

  @Setup(Level.Iteration)
  public void prepare() throws Exception {
    job = jobs.get(workload.sideOf(run++));
    requireNonNull(job).prepare();
    nanos.reset();
    busy.reset();
    allocatedBefore = allocated();
  }

  private static long allocated() {
    return ManagementFactory.getPlatformMXBean(ThreadMXBean.class).getTotalThreadAllocatedBytes();
  }

  @Benchmark
  public void step(ThreadParams thread) throws Exception {
    requireNonNull(job).pace();
    long start = System.nanoTime();
    while (!attempt(thread.getThreadIndex())) {
      busy.increment();
    }
    nanos.recordValue(System.nanoTime() - start);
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

  @TearDown(Level.Iteration)
  public void record() throws Exception {
    long bytes =
        (allocated() - allocatedBefore) / Math.max(1, nanos.getTotalCount() * workload.perStep);
    long start = System.nanoTime();
    requireNonNull(job).drain();
    long drain = System.nanoTime() - start;
    Files.writeString(
        Path.of(folder, TAIL),
        "%d %d %d %d %d%n"
            .formatted(
                nanos.getValueAtPercentile(99.9), nanos.getMaxValue(), busy.sum(), drain, bytes),
        StandardOpenOption.CREATE,
        StandardOpenOption.APPEND);
  }

  @TearDown(Level.Trial)
  public void stop() throws SQLException {
    for (Job each : jobs.values()) {
      each.close();
    }
  }
}
