package io.plinth.itest.differential;

import io.plinth.itest.differential.Replay.Without;
import io.plinth.itest.support.Driver;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;

/**
 * A program that replays cases on both drivers, and prints the shortest form of each that differs.
 * It has a JVM to itself, since it limits the size of files. Arguments: a seed, and how many cases.
 */
final class Search {
  static final String AGREED = "The drivers agree. They met ";

  private static final int MOST_REPORTS = Integer.getInteger("plinth.reports", 4);
  private static final Path FOLDER = Path.of("").toAbsolutePath();

  private Search() {}

  static void main(String[] args) {
    int reports = 0;
    Set<String> met = new TreeSet<>();
    for (int i = 0; i < Integer.parseInt(args[1]) && reports < MOST_REPORTS; i++) {
      long seed = Long.parseLong(args[0]) + i;
      Case given = Generator.of(seed);
      List<String> stock = replay(given, Driver.STOCK);
      Pattern.compile("SQLITE_\\w+|no space")
          .matcher(stock.toString())
          .results()
          .forEach(code -> met.add(code.group()));
      if (differs(given, Without.NOTHING, stock)) {
        reports++;
        report(seed, given.shrink(Search::differs));
      }
    }
    System.out.println(reports == 0 ? AGREED + met : reports + " cases differ");
  }

  private static List<String> replay(Case given, Driver driver) {
    return Replay.of(given, driver, FOLDER, Without.NOTHING);
  }

  private static boolean differs(Case given) {
    return differs(given, Without.NOTHING);
  }

  private static boolean differs(Case given, Without cause) {
    return differs(given, cause, Replay.of(given, Driver.STOCK, FOLDER, cause));
  }

  /**
   * Only where stock is refused and Plinth is not can {@link Allowed#RESTARTS} or {@link
   * Allowed#EMPTY_COMMIT} be the reason.
   */
  private static boolean differs(Case given, Without cause, List<String> stock) {
    List<String> plinth = Replay.of(given, Driver.PLINTH, FOLDER, cause);
    for (int i = 0; i < stock.size(); i++) {
      String theirs = stock.get(i);
      String ours = plinth.get(i);
      if (theirs.equals(ours)) {
        continue;
      }
      if (theirs.contains("SQLITE_BUSY_SNAPSHOT") && !ours.contains("SQLITE_BUSY")) {
        return cause == Without.LOG_MOVES_WITHOUT_CHANGE
            || differs(given, Without.LOG_MOVES_WITHOUT_CHANGE);
      }
      boolean onlyStocksCheckpointIsBusy =
          i < given.steps().size()
              && given.steps().get(i).sql().contains("wal_checkpoint")
              && theirs.startsWith("[1|")
              && ours.startsWith("[0|");
      if (onlyStocksCheckpointIsBusy && cause == Without.NOTHING) {
        return differs(given, Without.SPILLS) && differs(given, Without.AUTOMATIC_CHECKPOINTS);
      }
      return true;
    }
    return false;
  }

  private static void report(long seed, Case given) {
    List<String> stock = replay(given, Driver.STOCK);
    List<String> plinth = replay(given, Driver.PLINTH);
    System.out.println("-Dplinth.seed=" + seed + ": " + given);
    for (int i = 0; i < stock.size(); i++) {
      boolean same = stock.get(i).equals(plinth.get(i));
      if (i < given.steps().size() || !same) {
        System.out.println(
            "  "
                + (i < given.steps().size() ? given.steps().get(i) : "at the end")
                + " -> "
                + stock.get(i)
                + (same ? "" : "\n    but Plinth: " + plinth.get(i)));
      }
    }
  }
}
