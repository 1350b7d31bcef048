package io.plinth.cli;

import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Splits SQL into statements. It reads nothing past a statement's semicolon, so a program at the
 * other end of a pipe gets each answer before it sends more.
 */
final class Script {
  /** Characters, then -1. */
  interface Source {
    int read() throws IOException;
  }

  /**
   * A statement, or a line that starts with a dot.
   *
   * @param line where it starts
   * @param complete false if the script ended before the statement's semicolon
   */
  record Entry(String text, long line, boolean complete) {
    boolean isDotCommand() {
      return text.startsWith(".");
    }
  }

  /** How far a statement has come. A trigger's body has semicolons, and ends at "; END ;". */
  private enum Stage {
    START,
    CREATE,
    PLAIN,
    TRIGGER,
    TRIGGER_SEMICOLON,
    TRIGGER_END;

    Stage after(String token) {
      return switch (this) {
        case START ->
            switch (token) {
              case "explain", "query", "plan" -> START;
              case "create" -> CREATE;
              default -> PLAIN;
            };
        case CREATE ->
            switch (token) {
              case "temp", "temporary" -> CREATE;
              case "trigger" -> TRIGGER;
              default -> PLAIN;
            };
        case PLAIN -> PLAIN;
        case TRIGGER, TRIGGER_END -> TRIGGER;
        case TRIGGER_SEMICOLON -> token.equals("end") ? TRIGGER_END : TRIGGER;
      };
    }
  }

  private static final int END = -1;
  private static final int NONE = -2;

  private final Source source;
  private final boolean foldsLineEnds;
  private final StringBuilder text = new StringBuilder();
  private int ahead = NONE;
  private long line = 1;
  private boolean quoted;
  private boolean returnEndsLines;
  private boolean commentOpen;

  private Script(Source source, boolean foldsLineEnds) {
    this.source = source;
    this.foldsLineEnds = foldsLineEnds;
  }

  /** A script file. As in the sqlite3 shell, CRLF is read as LF, in strings too. */
  static Script of(InputStream in) {
    return new Script(new ScriptText(in), true);
  }

  /** SQL that is taken exactly as given. */
  static Script of(String sql) {
    return new Script(new StringReader(sql)::read, false);
  }

  /** Tells whether typed SQL can run as it is, or needs another line. */
  static boolean isComplete(String sql) throws Failure {
    Script script = of(sql);
    for (Entry entry; (entry = script.next()) != null; ) {
      if (!entry.complete()) {
        return false;
      }
    }
    return !script.commentOpen;
  }

  /** Returns the next entry without the comments before it, or null at the end. */
  @Nullable Entry next() throws Failure {
    text.setLength(0);
    Stage stage = Stage.START;
    long first = line;
    while (true) {
      int start = text.length();
      first = start == 0 ? line : first;
      int c = take();
      if (c == END) {
        return start == 0 ? null : new Entry(text.toString(), first, false);
      } else if (skipsBlank(c) || (c == ';' && start == 0)) {
        text.setLength(start == 0 ? 0 : text.length());
      } else if (c == '.' && start == 0) {
        takeThrough('\n');
        return new Entry(text.toString().strip(), first, true);
      } else if (c != ';') {
        takeToken(c);
        if (stage != Stage.PLAIN) {
          stage = stage.after(text.substring(start).toLowerCase(Locale.ROOT));
        }
      } else if (stage == Stage.TRIGGER || stage == Stage.TRIGGER_SEMICOLON) {
        stage = Stage.TRIGGER_SEMICOLON;
      } else {
        return new Entry(text.toString(), first, true);
      }
    }
  }

  /** If a character starts white space or a comment, takes the rest of it. */
  private boolean skipsBlank(int c) throws Failure {
    if (c == '-' && peek() == '-') {
      takeThrough('\n');
      return true;
    }
    if (c == '/' && peek() == '*') {
      take();
      do {
        takeThrough('*');
      } while (peek() != '/' && peek() != END);
      commentOpen = take() == END;
      return true;
    }
    return c == ' ' || (c >= '\t' && c <= '\r') || c == '\ufeff';
  }

  /** A doubled quote needs no care: it ends one token and starts the next. */
  private void takeToken(int first) throws Failure {
    if (first == '\'' || first == '"' || first == '`' || first == '[') {
      quoted = true;
      takeThrough(first == '[' ? ']' : first);
      quoted = false;
    } else if (isWordy(first)) {
      while (isWordy(peek())) {
        take();
      }
    }
  }

  private static boolean isWordy(int c) {
    return c >= 0x80 || c == '_' || c == '$' || Character.isLetterOrDigit(c);
  }

  private void takeThrough(int last) throws Failure {
    int c;
    do {
      c = take();
    } while (c != last && c != END);
  }

  private int take() throws Failure {
    int c = peek();
    if (c == END) {
      return END;
    }
    ahead = NONE;
    if (c == '\r' && foldsLineEnds) {
      if (peek() == '\n') {
        return take();
      }
      // If lines end in CR alone, the first comment would otherwise swallow the whole script.
      returnEndsLines |= line == 1 && !quoted;
      c = returnEndsLines ? '\n' : c;
    }
    line += c == '\n' ? 1 : 0;
    text.append((char) c);
    return c;
  }

  private int peek() throws Failure {
    if (ahead == NONE) {
      try {
        ahead = source.read();
      } catch (IOException e) {
        throw new Failure("line " + line + ": " + e.getMessage(), e);
      }
      if (ahead == 0) { // The engine would take it for the end, and run half a statement.
        throw new Failure("line " + line + ": a NUL character. Is this an SQL script?");
      }
    }
    return ahead;
  }
}
