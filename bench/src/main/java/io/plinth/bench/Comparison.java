package io.plinth.bench;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/**
 * One workload's samples. Those with the same index ran back to back.
 *
 * @param cold the ratio of Plinth's first run to stock's second, or NaN where every run is cold
 */
record Comparison(String title, List<Sample> plinth, List<Sample> stock, double cold) {
  static final String HEADING =
      """
      | Workload | Stock /s | Plinth /s | Ratio (range) | Cold | p99.9 ms | Longest ms | Busy | Drain ms | Heap bytes |
      |---|--:|--:|--:|--:|--:|--:|--:|--:|--:|\
      """;

  /** The ratio of each pair, lowest first. */
  double[] ratios() {
    return IntStream.range(0, plinth.size())
        .mapToDouble(i -> plinth.get(i).perSecond() / stock.get(i).perSecond())
        .sorted()
        .toArray();
  }

  static double median(double[] sorted) {
    return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
  }

  private static double[] sorted(List<Sample> samples, ToDoubleFunction<Sample> figure) {
    return samples.stream().mapToDouble(figure).sorted().toArray();
  }

  private String both(ToDoubleFunction<Sample> figure, ToDoubleFunction<double[]> summary) {
    if (Double.isNaN(figure.applyAsDouble(stock.getFirst()))) {
      return "";
    }
    return round(summary.applyAsDouble(sorted(stock, figure)))
        + " / "
        + round(summary.applyAsDouble(sorted(plinth, figure)));
  }

  private static String round(double value) {
    String format = value >= 100 || value == 0 ? "%,.0f" : value >= 1 ? "%.1f" : "%.2f";
    return String.format(Locale.ROOT, format, value);
  }

  /** A row of the table. Cells with two figures give stock's first. */
  String row() {
    double[] ratios = ratios();
    return String.format(
        Locale.ROOT,
        "| %s | %s | %.2f (%.2f to %.2f) | %s | %s | %s | %s | %s | %s |",
        title,
        both(Sample::perSecond, Comparison::median).replace(" / ", " | "),
        median(ratios),
        ratios[0],
        ratios[ratios.length - 1],
        Double.isNaN(cold) ? "" : String.format(Locale.ROOT, "%.2f", cold),
        both(Sample::p999, Comparison::median),
        both(Sample::longest, all -> all[all.length - 1]),
        both(Sample::busy, all -> Arrays.stream(all).sum()),
        both(Sample::drain, Comparison::median),
        both(Sample::allocated, Comparison::median));
  }
}
