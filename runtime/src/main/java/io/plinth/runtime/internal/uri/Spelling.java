package io.plinth.runtime.internal.uri;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Comparator;
import java.util.Optional;
import java.util.stream.Stream;

/** Guesses what was meant. */
public final class Spelling {
  private Spelling() {}

  /** Returns the candidate that is a slip of the fingers away from a word. */
  public static Optional<String> nearest(String word, Collection<String> candidates) {
    int allowed = word.length() < 6 ? 1 : 2;
    return candidates.stream()
        .filter(candidate -> Math.abs(candidate.length() - word.length()) <= allowed)
        .filter(candidate -> distance(word, candidate) <= allowed)
        .min(
            Comparator.<String>comparingInt(candidate -> distance(word, candidate))
                .thenComparing(Comparator.naturalOrder()));
  }

  /** Counts insertions, deletions, replacements and swaps of neighbours. */
  private static int distance(String a, String b) {
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int replace = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(replace, 1 + Math.min(cost[i - 1][j], cost[i][j - 1]));
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }

  /** Returns " Did you mean ...?" if a file beside this one differs only in case; else nothing. */
  public static String otherCase(String path) {
    try {
      Path file = Path.of(path);
      if (file.getParent() == null) {
        return "";
      }
      String name = file.getFileName().toString();
      try (Stream<Path> siblings = Files.list(file.getParent())) {
        return siblings
            .map(sibling -> sibling.getFileName().toString())
            .filter(sibling -> sibling.equalsIgnoreCase(name) && !sibling.equals(name))
            .findFirst()
            .map(sibling -> " Did you mean " + sibling + ", in the same folder?")
            .orElse("");
      }
    } catch (IOException | UncheckedIOException | InvalidPathException noHint) {
      return ""; // The VFS need not be one that the JDK can list.
    }
  }
}
