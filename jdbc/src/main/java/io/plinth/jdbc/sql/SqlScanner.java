package io.plinth.jdbc.sql;

/** Reads SQL a token at a time, just well enough to tell what a statement is and where it ends. */
final class SqlScanner {
  private final String sql;
  private int start;
  private int end;

  SqlScanner(String sql, int from) {
    this.sql = sql;
    this.start = from;
    this.end = from;
    advance();
  }

  boolean atEnd() {
    return start == sql.length();
  }

  boolean atStatementEnd() {
    return atEnd() || is(";");
  }

  /** Where the current token starts. */
  int position() {
    return start;
  }

  boolean is(String token) {
    return end - start == token.length() && sql.regionMatches(true, start, token, 0, end - start);
  }

  /** As {@link #is}, but the token may be in quotes. */
  boolean names(String name) {
    return is(name)
        || (end - start == name.length() + 2
            && quoted(sql.charAt(start))
            && sql.regionMatches(true, start + 1, name, 0, name.length()));
  }

  private static boolean quoted(char first) {
    return "'\"`[".indexOf(first) >= 0;
  }

  /** Tells whether the current token is a literal or a parameter, or part of a list of those. */
  boolean isValue() {
    char first = sql.charAt(start);
    return (first >= '0' && first <= '9') || "'?,-.".indexOf(first) >= 0;
  }

  /** Continues a hash over the current token. */
  int hash(int before) {
    int hash = before;
    for (int at = start; at < end; at++) {
      hash = 31 * hash + sql.charAt(at);
    }
    return hash;
  }

  /** Steps over the current token if it is this one. */
  boolean skip(String token) {
    boolean found = is(token);
    if (found) {
      advance();
    }
    return found;
  }

  /** Steps over {@code EXPLAIN} or {@code EXPLAIN QUERY PLAN}, and tells whether it was there. */
  boolean skipExplain() {
    boolean found = skip("explain");
    var _ = found && skip("query") && skip("plan");
    return found;
  }

  /** Returns the current token without its quotes, and steps over it. */
  String name() {
    String token = sql.substring(start, end);
    advance();
    if (token.length() < 2 || !quoted(token.charAt(0))) {
      return token;
    }
    String quote = token.substring(0, 1);
    String inner = token.substring(1, token.length() - 1);
    return quote.equals("[") ? inner : inner.replace(quote + quote, quote);
  }

  void advance() {
    start = skipBlank(end);
    if (atEnd()) {
      end = start;
      return;
    }
    char first = sql.charAt(start);
    end = start + 1;
    if (first == '[') {
      end = after("]", end);
    } else if (first == '\'' || first == '"' || first == '`') {
      String quote = String.valueOf(first);
      for (end = after(quote, end); sql.startsWith(quote, end); ) {
        end = after(quote, end + 1);
      }
    } else {
      while (wordy(first) && end < sql.length() && wordy(sql.charAt(end))) {
        end++;
      }
    }
  }

  private int skipBlank(int from) {
    int at = from;
    while (at < sql.length()) {
      if (sql.charAt(at) <= ' ' || sql.charAt(at) == '\ufeff') {
        at++;
      } else if (sql.startsWith("--", at)) {
        at = after("\n", at);
      } else if (sql.startsWith("/*", at)) {
        at = after("*/", at + 2);
      } else {
        break;
      }
    }
    return at;
  }

  private int after(String closer, int from) {
    int found = sql.indexOf(closer, from);
    return found < 0 ? sql.length() : found + closer.length();
  }

  private static boolean wordy(char c) {
    return c >= 0x80 || c == '_' || c == '$' || Character.isLetterOrDigit(c);
  }
}
