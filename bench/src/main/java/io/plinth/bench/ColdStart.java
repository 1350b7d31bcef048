package io.plinth.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** What is measured once in each of several new JVMs, with no option but native access. */
enum ColdStart {
  FIRST_TABLE("Fresh JVM, to the first table", "", 0),
  FIRST_DEFAULT("Fresh JVM, first 1,000 commits, default settings", "", 1000),
  FIRST_FULL("Fresh JVM, first 1,000 commits, WAL, FULL", Table.WAL_FULL, 1000),
  FIRST_NORMAL("Fresh JVM, first 1,000 commits, WAL, NORMAL", Table.WAL_NORMAL, 1000);

  private final String title;
  private final String parameters;
  private final int commits;

  ColdStart(String title, String parameters, int commits) {
    this.title = title;
    this.parameters = parameters;
    this.commits = commits;
  }

  Comparison compare(Path folder, int rounds) throws IOException, InterruptedException {
    List<Sample> plinth = new ArrayList<>();
    List<Sample> stock = new ArrayList<>();
    for (int run = 0; run < 2 * rounds; run++) {
      Side side = Side.inPair(run);
      double rate = rate(side, folder.resolve(run + ".db"));
      (side == Side.PLINTH ? plinth : stock).add(Sample.ofRate(rate));
    }
    return new Comparison(title, plinth, stock, Double.NaN);
  }

  /** Commits a second; or with no commits, starts a second, counted from the process's launch. */
  private double rate(Side side, Path file) throws IOException, InterruptedException {
    ProcessBuilder command =
        new ProcessBuilder(
            Compare.JAVA,
            "--enable-native-access=ALL-UNNAMED",
            "-cp",
            classPath(side),
            FreshJvm.class.getName(),
            side.url(file, parameters),
            "" + commits);
    long start = System.nanoTime();
    Process process = command.redirectError(ProcessBuilder.Redirect.INHERIT).start();
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      lines.readLine();
      long toTable = System.nanoTime() - start;
      String committing = lines.readLine();
      if (process.waitFor() != 0 || committing == null) {
        throw new IOException(title + " failed on " + side);
      }
      return commits == 0 ? 1e9 / toTable : 1e9 * commits / Long.parseLong(committing);
    }
  }

  /**
   * Stock runs without Plinth's jars, or the driver manager would load both drivers. Plinth runs
   * with what plinth-jdbc brings.
   */
  private static String classPath(Side side) {
    return Pattern.compile(File.pathSeparator)
        .splitAsStream(System.getProperty("java.class.path"))
        .filter(entry -> !new File(entry).getName().startsWith("plinth-replica"))
        .filter(entry -> side == Side.PLINTH || !new File(entry).getName().startsWith("plinth-"))
        .collect(Collectors.joining(File.pathSeparator));
  }
}
