package io.plinth.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs both sides in alternating order, each workload in a new JVM, and prints the ratios. */
final class Compare {
  static final String JAVA = Path.of(System.getProperty("java.home"), "bin", "java").toString();

  private static final String MEMORY = "memory";
  private static final String RESTORE = "restore";

  private final Path out = Path.of(System.getProperty("bench.out", "target"));
  private final List<Workload> workloads = new ArrayList<>();
  private final List<ColdStart> coldStarts = new ArrayList<>();
  private final List<Comparison> results = new ArrayList<>();
  private Path parent = out;
  private int rounds = 6;
  private double seconds = 0.4;
  private boolean memory;
  private boolean restore;

  private Compare(String[] args) {
    for (Iterator<String> words = List.of(args).iterator(); words.hasNext(); ) {
      String word = words.next();
      switch (word) {
        case "--rounds" -> rounds = Integer.parseInt(words.next());
        case "--seconds" -> seconds = Double.parseDouble(words.next());
        case "--dir" -> parent = Path.of(words.next());
        case MEMORY -> memory = true;
        case RESTORE -> restore = true;
        default -> select(word.toUpperCase(Locale.ROOT));
      }
    }
    if (workloads.isEmpty() && coldStarts.isEmpty() && !memory && !restore) {
      coldStarts.addAll(List.of(ColdStart.values()));
      workloads.addAll(List.of(Workload.values()));
      memory = true;
      restore = true;
    }
  }

  private void select(String name) {
    if (Stream.of(ColdStart.values()).anyMatch(each -> each.name().equals(name))) {
      coldStarts.add(ColdStart.valueOf(name));
    } else {
      workloads.add(Workload.valueOf(name));
    }
  }

  static void main(String[] args) throws Exception {
    Compare compare;
    try {
      compare = new Compare(args);
    } catch (IllegalArgumentException | NoSuchElementException e) {
      System.err.println("usage: bench/run [--rounds N] [--seconds N] [--dir FOLDER] [NAME...]");
      System.err.println(
          "names: "
              + MEMORY
              + " "
              + RESTORE
              + " "
              + List.of(ColdStart.values())
              + " "
              + List.of(Workload.values()));
      System.exit(2);
      return;
    }
    compare.run();
  }

  private void run() throws Exception {
    for (ColdStart start : coldStarts) {
      report(inNewFolder(folder -> start.compare(folder, rounds)));
    }
    for (Workload workload : workloads) {
      if (workload == Workload.SLOW_DISK && !SlowDisk.available()) {
        System.err.println("Skipping " + workload + ": install strace to run it.");
      } else {
        report(inNewFolder(folder -> trial(workload, folder)));
      }
    }
    for (int count : memory ? List.of(200, 2000) : List.<Integer>of()) {
      System.out.printf(
          "%nKB for each of %d idle connections: stock %s, Plinth %s%n",
          count,
          inNewFolder(folder -> footprint(Side.STOCK, folder, count)),
          inNewFolder(folder -> footprint(Side.PLINTH, folder, count)));
    }
    if (restore && inNewFolder(Compare::replicaScale) != 0) {
      throw new IOException("measuring restores failed");
    }
  }

  private void report(Comparison comparison) throws IOException {
    System.out.println((results.isEmpty() ? Comparison.HEADING + "\n" : "") + comparison.row());
    results.add(comparison);
    Files.writeString(out.resolve("ratios.svg"), Chart.of(results));
  }

  private interface InFolder<T> {
    T run(Path folder) throws Exception;
  }

  private <T> T inNewFolder(InFolder<T> work) throws Exception {
    Path folder = Files.createTempDirectory(parent, "data");
    try {
      return work.run(folder);
    } finally {
      try (Stream<Path> files = Files.walk(folder)) {
        for (Path file : files.toList().reversed()) {
          Files.delete(file);
        }
      }
    }
  }

  private Comparison trial(Workload workload, Path folder) throws RunnerException, IOException {
    int warmUps = workload.warmUps(Side.STOCK) + workload.warmUps(Side.PLINTH);
    ChainedOptionsBuilder options =
        new OptionsBuilder()
            .include(Trial.class.getName())
            .param("workload", workload.name())
            .param("folder", folder.toString())
            .threads(workload.threads)
            .forks(1)
            .jvm(workload == Workload.SLOW_DISK ? SlowDisk.launcher(folder) : JAVA)
            .mode(workload.singleShot() ? Mode.SingleShotTime : Mode.Throughput)
            .timeUnit(TimeUnit.SECONDS)
            .warmupIterations(0)
            .measurementIterations(warmUps + 2 * rounds)
            .measurementTime(
                TimeValue.milliseconds(
                    Math.round(Math.max(seconds, workload.leastSeconds()) * 1000)))
            .syncIterations(false)
            .shouldFailOnError(true)
            .verbosity(VerboseMode.SILENT);

    List<Sample> all = new ArrayList<>();
    Collection<IterationResult> runs =
        new Runner(options.build()).runSingle().getAggregatedResult().getIterationResults();
    List<String> tails = Files.readAllLines(folder.resolve(Trial.TAIL));
    for (IterationResult run : runs) {
      double score = run.getPrimaryResult().getScore();
      double steps = workload.singleShot() ? 1 / score : score;
      double[] tail =
          Stream.of(tails.get(all.size()).split(" ", -1))
              .mapToDouble(Double::parseDouble)
              .toArray();
      all.add(
          new Sample(
              steps * workload.perStep,
              tail[0] / 1e6,
              tail[1] / 1e6,
              tail[2],
              tail[3] / 1e6,
              tail[4]));
    }
    Map<Side, List<Sample>> counted =
        IntStream.range(warmUps, all.size())
            .boxed()
            .collect(
                Collectors.groupingBy(
                    workload::sideOf, Collectors.mapping(all::get, Collectors.toList())));
    double cold = all.get(workload.warmUps(Side.STOCK)).perSecond() / all.get(1).perSecond();
    return new Comparison(
        workload.title,
        requireNonNull(counted.get(Side.PLINTH)),
        requireNonNull(counted.get(Side.STOCK)),
        cold);
  }

  private static int replicaScale(Path folder) throws IOException, InterruptedException {
    return new ProcessBuilder(
            JAVA,
            ReplicaScale.HEAP,
            "--enable-native-access=ALL-UNNAMED",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dbench.out=" + System.getProperty("bench.out", "target"),
            "-cp",
            System.getProperty("java.class.path"),
            ReplicaScale.class.getName(),
            folder.toString())
        .inheritIO()
        .start()
        .waitFor();
  }

  private static String footprint(Side side, Path folder, int count)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(JAVA);
    command.addAll(List.of("-Xms128m", "-Xmx128m", "-XX:+AlwaysPreTouch", "-XX:+UseSerialGC"));
    // The optimising compiler's own memory would drown the difference.
    command.addAll(List.of("-XX:TieredStopAtLevel=1", "--enable-native-access=ALL-UNNAMED"));
    command.addAll(
        List.of("-cp", System.getProperty("java.class.path"), Footprint.class.getName()));
    command.addAll(List.of(side.name(), folder.resolve("bench.db").toString(), "" + count));
    Process process =
        new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start();
    String answer = new String(process.getInputStream().readAllBytes(), UTF_8).strip();
    if (process.waitFor() != 0) {
      throw new IOException("measuring the memory of " + side + " failed");
    }
    return answer;
  }
}
