package io.plinth.cli.script;

import static java.util.Objects.requireNonNull;

import io.plinth.cli.Failure;
import io.plinth.cli.text.TextInput;
import io.plinth.cli.text.Utf8;
import java.io.IOException;
import java.io.StringReader;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Splits SQL into statements. It reads nothing past a statement's semicolon, so a program at the
 * other end of a pipe gets each answer before it sends more.
 */
public final class Script {
  /** Characters, then -1. */
  private interface Source {
    int read() throws IOException;
  }

  /**
   * A statement, or a line that starts with a dot.
   *
   * @param line where it starts
   * @param complete false if the script ended before the statement's semicolon
   */
  public record Entry(String text, long line, boolean complete) {
    public boolean isDotCommand() {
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

  /** The statements in which a dump holds stored text. */
  private static final Pattern STORES = Pattern.compile("(?i)(insert|create)\\s");

  private final Source source;
  private final @Nullable TextInput file;
  private final StringBuilder text = new StringBuilder();
  private int ahead = NONE;
  private long line = 1;
  private boolean quoted;
  private boolean returnEndsLines;
  private boolean inComment;
  private boolean commentOpen;
  private boolean afterDumpPragma;
  private boolean inDump;

  private Script(Source source, @Nullable TextInput file) {
    this.source = source;
    this.file = file;
  }

  /** A script file. As in the sqlite3 shell, CRLF is read as LF, in strings too. */
  public static Script of(TextInput file) {
    return new Script(file::read, file);
  }

  /** SQL that is taken exactly as given. */
  public static Script of(String sql) {
    return new Script(new StringReader(sql)::read, null);
  }

  /** Tells whether typed SQL can run as it is, or needs another line. */
  public static boolean isComplete(String sql) throws Failure {
    Script script = of(sql);
    for (Entry entry; (entry = script.next()) != null; ) {
      if (!entry.complete()) {
        return false;
      }
    }
    return !script.commentOpen;
  }

  /** The line on which the last statement ended. */
  public long line() {
    return line;
  }

  /**
   * Returns the next entry without the comments before it, or null at the end. In a dump, bytes
   * that are not UTF-8 are kept as {@link Utf8} describes, since sqlite3 writes text as it is
   * stored.
   */
  public @Nullable Entry next() throws Failure {
    Entry entry = read();
    String sql = entry == null ? "" : entry.text();
    inDump = inDump ? !sql.equals("COMMIT;") : afterDumpPragma && sql.equals("BEGIN TRANSACTION;");
    afterDumpPragma = sql.equals("PRAGMA foreign_keys=OFF;");
    return entry;
  }

  private @Nullable Entry read() throws Failure {
    text.setLength(0);
    Stage stage = Stage.START;
    long first = line;
    while (true) {
      int start = text.length();
      first = start == 0 ? line : first;
      int c = take();
      if (c == END) {
        return start == 0 ? null : new Entry(text.toString(), first, false);
      } else if (skipsBlank(c, start == 0) || (c == ';' && start == 0)) {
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
  private boolean skipsBlank(int c, boolean betweenStatements) throws Failure {
    if ((c == '-' && peek() == '-') || (c == '#' && betweenStatements)) {
      inComment = true;
      takeThrough('\n');
      inComment = false;
      return true;
    }
    if (c == '/' && peek() == '*') {
      take();
      inComment = true;
      do {
        takeThrough('*');
      } while (peek() != '/' && peek() != END);
      inComment = false;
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
    if (c == '\r' && file != null) {
      if (peek() == '\n') {
        return take();
      }
      // If lines end in CR alone, the first comment would otherwise swallow the whole script.
      returnEndsLines |= line == 1 && !quoted;
      c = returnEndsLines ? '\n' : c;
    }
    line += c == '\n' ? 1 : 0;
    text.append(c >= TextInput.STRAY ? stray(c) : (char) c);
    return c;
  }

  private char stray(int c) throws Failure {
    TextInput input = requireNonNull(file);
    if (input.keepsBytes(inDump) && STORES.matcher(text).lookingAt()) {
      return Utf8.stray(c - TextInput.STRAY);
    } else if (inComment) {
      return '\ufffd';
    }
    throw new Failure(
        "line %d: %s. For a dump whose bytes must be stored as they are, use --encoding raw"
            .formatted(line, input.explain(c)));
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
