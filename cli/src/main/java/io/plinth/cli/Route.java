package io.plinth.cli;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;

/**
 * Tells {@code plinth DATABASE} from {@code plinth COMMAND} by the first word that is no option.
 *
 * <p>A command line must keep its meaning in later releases. So a new command takes its name from
 * {@link #RESERVED}, and a command's name never means a database, whatever files there are.
 */
final class Route {
  static final List<String> COMMANDS =
      List.of(
          "sql",
          "inspect",
          "checkpoint",
          "check",
          "copy",
          "rekey",
          "restore",
          "replica",
          "modules",
          "classpath");
  static final List<String> RESERVED = List.of("help");

  private Route() {}

  /** Refuses a word that looks like a mistaken command, since opening it would create a file. */
  static boolean namesDatabase(List<String> args, CommandLine database) {
    int at = nextOperand(args, 0, database);
    if (at == args.size()) {
      // With an option such as -csv, what is missing is a database.
      return !args.isEmpty() && !args.getFirst().matches("--?(h|help|V|version|bundles.*)");
    } else if (COMMANDS.contains(args.get(at))) {
      return false;
    }
    String word = args.get(at);
    if (!RESERVED.contains(word)
        && (!word.matches("[a-z]+") || Files.isRegularFile(Path.of(word)))) {
      return true;
    }
    int next = nextOperand(args, at + 1, database);
    // SQL has a space or a semicolon in it, and a dot command starts with a dot and a letter.
    boolean pathFollows =
        next < args.size() && !args.get(next).matches("(?s).*[\\s;].*|\\.[a-z]+|");
    List<String> near = COMMANDS.stream().filter(command -> isTypoOf(word, command)).toList();
    if (RESERVED.contains(word) || pathFollows || !near.isEmpty()) {
      throw new ParameterException(
          database,
          "there is no command %s. %s. For a database of that name, write ./%1$s"
              .formatted(
                  word,
                  near.isEmpty()
                      ? "The commands are " + String.join(", ", COMMANDS)
                      : "Try " + near.getFirst()));
    }
    return true;
  }

  private static int nextOperand(List<String> args, int from, CommandLine database) {
    int at = from;
    while (at < args.size() && args.get(at).matches("(?s)--?[A-Za-z][-\\w]*(=.*)?")) {
      OptionSpec option = database.getCommandSpec().optionsMap().get(args.get(at));
      at += option == null ? 1 : 1 + option.arity().min();
    }
    return Math.min(at, args.size());
  }

  /** Tells whether two words are the same once each has lost at most one letter. */
  private static boolean isTypoOf(String word, String command) {
    return shortenings(word).stream().anyMatch(shortenings(command)::contains);
  }

  private static List<String> shortenings(String word) {
    return IntStream.rangeClosed(0, word.length())
        .mapToObj(at -> word.substring(0, at) + word.substring(Math.min(at + 1, word.length())))
        .toList();
  }
}
