package io.plinth.cli.script;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A word, a quoted name, a string, a comment or an operator in SQL that is held in memory.
 *
 * @param start its index in the SQL
 */
public record Token(String text, int start) {
  private static final Pattern ANY =
      Pattern.compile(
          """
          --[^\\n]*+ | /\\*.*?(?:\\*/|\\z)
          | [xX]?(?:'[^']*+'?)++ | (?:"[^"]*+"?)++ | (?:`[^`]*+`?)++ | \\[[^]]*+]?
          | \\d[\\w.]*+ | [?:@]?[\\w$\\P{ASCII}]++ | ->> | -> | [<>=!]= | <> | << | >> | \\|\\| | \\S\
          """,
          Pattern.COMMENTS | Pattern.DOTALL);

  public static List<Token> in(String sql) {
    Matcher tokens = ANY.matcher(sql);
    return tokens.results().map(it -> new Token(it.group(), it.start())).toList();
  }

  public int end() {
    return start + text.length();
  }

  public boolean isComment() {
    return text.startsWith("--") || text.startsWith("/*");
  }

  /** The text without the quotes around a name. */
  String name() {
    char quote = text.charAt(0);
    return text.length() > 1 && "\"`[".indexOf(quote) >= 0
        ? text.substring(1, text.length() - 1).replace("" + quote + quote, "" + quote)
        : text;
  }
}
