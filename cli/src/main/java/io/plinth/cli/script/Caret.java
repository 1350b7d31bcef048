package io.plinth.cli.script;

import io.plinth.cli.Failure;
import io.plinth.cli.text.Escapes;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Points at the token that an error is about. The engine knows its offset, but sqlite-jdbc does not
 * pass that on. The message quotes the token, though, and where it occurs more than once, compiling
 * altered statements tells which one is meant. None of them is run.
 */
public final class Caret {
  private static final Pattern SYNTAX =
      Pattern.compile("near \"(.*)\": syntax error|unrecognized token: \"(.*)\"");
  private static final Pattern NAME =
      Pattern.compile(
          """
          (?:no such column:|no such function:|ambiguous column name:|misuse of \\w+(?: function|:)\
          |wrong number of arguments to function) "?(.+?)(?:\\(\\)|" - should this be .*)?\
          """);

  /**
   * Appended to a prefix of a statement so that it cannot compile, since compiling a pragma may
   * already carry it out.
   */
  private static final String UNREADABLE = " \001";

  private static final int MOST_USES = 50;
  private static final int BEFORE = 50;
  private static final int AFTER = 28;

  private final Connection connection;
  private final String sql;
  private final List<Token> tokens;

  private Caret(Connection connection, String sql) {
    this.connection = connection;
    this.sql = sql;
    this.tokens = Token.in(sql).stream().filter(token -> !token.isComment()).toList();
  }

  /** Returns two lines that show the place of an error, or nothing if it has none. */
  public static String show(Connection connection, String sql, SQLException error) {
    String message = Failure.describe(error);
    Matcher name = NAME.matcher(message);
    Optional<Token> culprit = Optional.empty();
    if (SYNTAX.matcher(message).matches()) {
      culprit = new Caret(connection, sql).firstUnacceptable(message);
    } else if (name.matches()) {
      culprit = new Caret(connection, sql).named(name.group(1), message);
    }
    return culprit.map(token -> draw(sql, token.start())).orElse("");
  }

  /**
   * Finds the culprit of a syntax error by bisection. The parser stops at that token, so every
   * prefix of the statement that includes it fails with the same message.
   */
  private Optional<Token> firstUnacceptable(String message) {
    int low = 0;
    int high = tokens.size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      int end = tokens.get(middle).end();
      // Only the last token can be unfinished, or be the semicolon that would let it all compile.
      boolean whole = middle + 1 == tokens.size() && mayBlameLastToken(message);
      if (whole || errorOf(sql.substring(0, end) + UNREADABLE).equals(message)) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return tokens.stream().skip(low).findFirst();
  }

  private boolean mayBlameLastToken(String message) {
    return tokens.getLast().text().equals(";") || message.startsWith("unrecognized");
  }

  /** The culprit is the use of the name that still fails once the other uses are made harmless. */
  private Optional<Token> named(String name, String message) {
    boolean function = !message.matches("(no such|ambiguous) column.*");
    List<Token> uses = uses(name, function);
    String harmless = function ? "char" : "NULL"; // char() takes any arguments.
    return uses.stream()
        .filter(
            use ->
                errorOf(replaced(uses.stream().filter(it -> !it.equals(use)).toList(), harmless))
                    .equals(message))
        .findFirst();
  }

  /** The places where a name, perhaps with dots in it, is called or is read as a column. */
  private List<Token> uses(String wanted, boolean called) {
    List<Token> uses = new ArrayList<>();
    for (int i = 0; i < tokens.size() && uses.size() < MOST_USES; i++) {
      int first = i;
      String name = tokens.get(i).name();
      for (; first >= 2 && tokens.get(first - 1).text().equals("."); first -= 2) {
        name = tokens.get(first - 2).name() + "." + name;
      }
      boolean call = i + 1 < tokens.size() && tokens.get(i + 1).text().equals("(");
      if (name.equalsIgnoreCase(wanted) && call == called) {
        int start = tokens.get(first).start();
        uses.add(new Token(sql.substring(start, tokens.get(i).end()), start));
      }
    }
    // NULL can stand for a column, but not for an alias or a table of the same name.
    uses.removeIf(
        use -> !called && SYNTAX.matcher(errorOf(replaced(List.of(use), "NULL"))).matches());
    return uses;
  }

  private String replaced(List<Token> uses, String word) {
    StringBuilder altered = new StringBuilder(sql);
    uses.reversed().forEach(use -> altered.replace(use.start(), use.end(), " " + word + " "));
    return altered.toString();
  }

  private String errorOf(String attempt) {
    try {
      connection.prepareStatement(attempt).close();
      return "";
    } catch (SQLException e) {
      return Failure.describe(e);
    }
  }

  private static String draw(String sql, int at) {
    int lineEnd = sql.indexOf('\n', at);
    int from = Math.max(sql.lastIndexOf('\n', at) + 1, at - BEFORE);
    int to =
        Math.min(lineEnd < 0 ? sql.length() : lineEnd, Math.max(at + AFTER, from + BEFORE + AFTER));
    String before = shown(sql.substring(from, at)).stripLeading();
    int column = Escapes.width(before);
    String arrow = "error here ---";
    String pointer =
        column < 25
            ? " ".repeat(column) + "^--- error here"
            : " ".repeat(column - arrow.length()) + arrow + "^";
    return "  " + before + shown(sql.substring(at, to)).stripTrailing() + "\n  " + pointer + "\n";
  }

  private static String shown(String text) {
    return Escapes.forTerminal(text.replaceAll("\\s", " "));
  }
}
