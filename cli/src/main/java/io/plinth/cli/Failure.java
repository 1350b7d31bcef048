package io.plinth.cli;

import io.plinth.api.StorageException;
import io.plinth.cli.text.Escapes;
import io.plinth.runtime.internal.uri.Secrets;
import java.sql.SQLException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A failure whose message is all that the user needs to see. */
public final class Failure extends Exception {
  private static final long serialVersionUID = 1;

  /** sqlite-jdbc writes "[CODE] what the code means (what happened)", and Plinth may add more. */
  private static final Pattern ENGINE = Pattern.compile("\\[(SQLITE_\\w+)] .*? \\(");

  private String excerpt = "";
  private boolean endsScript;

  public Failure(String message) {
    super(message);
  }

  public Failure(String message, @Nullable Throwable cause) {
    super(message, cause);
  }

  /** Adds lines that show where in a statement the failure lies. */
  public Failure showing(String lines) {
    excerpt = lines;
    return this;
  }

  /** Marks a failure after which a script must not go on, even with {@code .bail off}. */
  public Failure endingScript() {
    endsScript = true;
    return this;
  }

  /** The same failure, with its place in a script before the message. */
  public Failure at(String place) {
    Failure placed = new Failure(place + describe(this), this).showing(excerpt);
    return endsScript ? placed.endingScript() : placed;
  }

  public boolean endsScript() {
    return endsScript;
  }

  /** The text for standard error, with its line end. */
  public static String report(Throwable failure) {
    String excerpt = failure instanceof Failure it ? it.excerpt : "";
    return "plinth: "
        + withoutKeys(describe(failure))
        + "\n"
        + (mayHoldKey(excerpt) ? "" : excerpt);
  }

  /** A message may repeat an argument. One from the driver has had its keys hidden already. */
  private static String withoutKeys(String line) {
    return line.contains("=" + Secrets.HIDDEN) ? line : Secrets.hide(line, Secrets.STANDARD);
  }

  private static boolean mayHoldKey(String sql) {
    return !Secrets.hide(sql, Secrets.STANDARD).equals(sql);
  }

  /** Describes any failure, and those that followed it while closing, in one line. */
  public static String describe(Throwable failure) {
    String message = String.valueOf(failure.getMessage());
    StringBuilder line =
        new StringBuilder(
            switch (failure) {
              case Failure _, StorageException _ -> message;
              case SQLException _ -> withoutPreamble(message);
              default -> failure.toString();
            });
    for (Throwable later : failure.getSuppressed()) {
      String more = describe(later);
      if (line.indexOf(more) < 0) {
        line.append("; then ").append(more);
      }
    }
    // A message may quote stored text, such as the name of a constraint.
    return Escapes.forTerminal(line.toString().replaceAll("\\s*\\R\\s*", " "));
  }

  private static String withoutPreamble(String message) {
    Matcher engine = ENGINE.matcher(message);
    if (!engine.lookingAt()) {
      return message;
    }
    int depth = 1;
    for (int at = engine.end(); at < message.length(); at++) {
      char c = message.charAt(at);
      if (!message.startsWith("\"" + c + "\"", at - 1)) { // As in: near ")": syntax error
        depth += c == '(' ? 1 : c == ')' ? -1 : 0;
      }
      if (depth == 0) {
        String code = engine.group(1).equals("SQLITE_ERROR") ? "" : " [" + engine.group(1) + "]";
        return message.substring(engine.end(), at) + message.substring(at + 1) + code;
      }
    }
    return message;
  }
}
