package io.plinth.bench;

import java.util.List;
import java.util.Locale;

/** Draws the ratios as SVG: a dot for the median and a line for the range, on a doubling scale. */
final class Chart {
  private static final int X_OF_PARITY = 480;
  private static final int PER_DOUBLING = 75;
  private static final int ROW = 22;

  private Chart() {}

  private static long x(double ratio) {
    return X_OF_PARITY
        + Math.round(PER_DOUBLING * Math.log(Math.clamp(ratio, 0.2, 32)) / Math.log(2));
  }

  static String of(List<Comparison> comparisons) {
    int bottom = 50 + ROW * comparisons.size();
    StringBuilder svg = new StringBuilder();
    add(svg, "<svg xmlns='http://www.w3.org/2000/svg' width='900' height='%d'", bottom + 10);
    add(svg, " font-family='sans-serif' font-size='13'>");
    add(svg, "<rect width='100%%' height='100%%' fill='white'/>");
    add(
        svg,
        "<text x='10' y='18' font-weight='bold'>Plinth's rate as a multiple of stock's</text>");
    for (double tick = 0.25; tick <= 16; tick *= 2) {
      String colour = tick == 1 ? "#333" : "#ddd";
      add(svg, "<path d='M%d 42V%d' stroke='%s'/>", x(tick), bottom, colour);
      add(
          svg,
          "<text x='%d' y='37' text-anchor='middle'>%sx</text>",
          x(tick),
          tick < 1 ? "" + tick : "" + (int) tick);
    }
    int y = 56;
    for (Comparison comparison : comparisons) {
      double[] ratios = comparison.ratios();
      double median = Comparison.median(ratios);
      long right = x(ratios[ratios.length - 1]);
      add(svg, "<text x='10' y='%d'>%s</text>", y + 4, comparison.title());
      add(svg, "<path d='M%d %dH%d' stroke='#7fa8d6' stroke-width='3'/>", x(ratios[0]), y, right);
      add(svg, "<circle cx='%d' cy='%d' r='4' fill='#1d4f91'/>", x(median), y);
      add(svg, "<text x='%d' y='%d'>%.2f</text>", right + 9, y + 4, median);
      y += ROW;
    }
    return svg.append("</svg>\n").toString();
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on this module's class path.
  private static void add(StringBuilder svg, String format, Object... values) {
    svg.append(String.format(Locale.ROOT, format, values)).append('\n');
  }
}
