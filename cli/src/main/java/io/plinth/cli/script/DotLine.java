package io.plinth.cli.script;

import io.plinth.cli.Failure;
import java.io.File;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The words of a dot command, split as sqlite3 splits them. A command takes its options out first,
 * and then the words that remain.
 */
public final class DotLine {
  private static final Pattern WORD =
      Pattern.compile("'([^']*+)'?|\"((?:[^\"\\\\]|\\\\.?)*+)\"?|(\\S+)");
  private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{1,3}|.)");

  private final String name;
  private final String rest;
  private final List<String> words;

  public DotLine(String line) {
    String[] parts = line.split("\\s+", 2);
    name = parts[0].replaceFirst(";$", "");
    rest = parts.length == 1 ? "" : parts[1];
    // A semicolon at the end is a habit from SQL, unless it is an option's value.
    words = split(rest.matches(".*-separator\\s+;") ? rest : rest.replaceFirst("\\s*;$", ""));
  }

  private static List<String> split(String text) {
    List<String> words = new ArrayList<>();
    for (Matcher word = WORD.matcher(text); word.find(); ) {
      if (word.group(1) != null) {
        words.add(word.group(1));
      } else if (word.group(2) != null) {
        words.add(unescape(word.group(2)));
      } else {
        boolean windowsPath = File.separatorChar == '\\' && word.group().length() > 2;
        words.add(windowsPath ? word.group() : unescape(word.group()));
      }
    }
    return words;
  }

  private static String unescape(String word) {
    return ESCAPE.matcher(word).replaceAll(escape -> Matcher.quoteReplacement(meaning(escape)));
  }

  private static String meaning(MatchResult escape) {
    String code = escape.group(1);
    int named = "abtnvfr".indexOf(code.charAt(0));
    if (code.matches("[0-7]+")) {
      return Character.toString(Integer.parseInt(code, 8));
    }
    return named < 0 ? code : Character.toString('\007' + named);
  }

  /** The command as it was typed, with its dot. */
  public String name() {
    return name;
  }

  /** All that follows the name as one argument, which needs neither quotes nor escapes. */
  public String rest() {
    return rest.replaceFirst("\\s*;$", "").replaceFirst("^(['\"])(.*)\\1$", "$2");
  }

  /** Takes out an option, written with one hyphen or two, and tells whether it was there. */
  public boolean flag(String option) {
    return words.removeIf(word -> word.equals("-" + option) || word.equals("--" + option));
  }

  /** Takes out an option and its value. */
  public Optional<String> option(String option) throws Failure {
    for (int i = 0; i < words.size(); i++) {
      if (words.get(i).matches("(?s)--?" + option + "=.*")) {
        return Optional.of(words.remove(i).split("=", 2)[1]);
      } else if (words.get(i).matches("--?" + option)) {
        words.remove(i);
        if (i == words.size()) {
          throw new Failure(name + " needs a value after --" + option);
        }
        return Optional.of(words.remove(i));
      }
    }
    return Optional.empty();
  }

  /** The words that are left, whatever they look like. */
  public List<String> words() {
    return List.copyOf(words);
  }

  /** The words that are left once the options have been taken out. */
  public List<String> operands(int least, int most) throws Failure {
    for (String word : words) {
      if (word.matches("--?[A-Za-z][-\\w]*")) {
        throw new Failure(
            "%s has no option %s. See .help %s".formatted(name, word, name.substring(1)));
      }
    }
    return counted(words(), least, most);
  }

  /** Every word, for a command whose arguments are data and may be a hyphen or a semicolon. */
  public List<String> values(int least, int most) throws Failure {
    return counted(split(rest), least, most);
  }

  private List<String> counted(List<String> given, int least, int most) throws Failure {
    if (given.size() < least || given.size() > most) {
      throw new Failure(
          "%s has too %s arguments. See .help %s"
              .formatted(name, given.size() < least ? "few" : "many", name.substring(1)));
    }
    return given;
  }

  /** The only word, which is on or off. */
  public boolean onOrOff() throws Failure {
    return truth(operands(1, 1).getFirst());
  }

  public boolean truth(String word) throws Failure {
    return switch (word.toLowerCase(Locale.ROOT)) {
      case "on", "yes", "true", "1" -> true;
      case "off", "no", "false", "0" -> false;
      default -> throw new Failure(name + " takes on or off, not \"" + word + "\"");
    };
  }

  public int number(String word) throws Failure {
    try {
      return Integer.parseInt(word);
    } catch (NumberFormatException e) {
      throw new Failure(name + " needs a whole number, not \"" + word + "\"", e);
    }
  }

  /** The name that a word is, or else all those that it is the start of. */
  public static List<String> meanings(String word, Collection<String> names) {
    return names.contains(word)
        ? List.of(word)
        : names.stream().filter(name -> name.startsWith(word)).toList();
  }
}
