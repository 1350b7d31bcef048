package io.plinth.cli;

import io.plinth.api.StorageException;
import java.sql.SQLException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A failure whose message is all that the user needs to see. */
final class Failure extends Exception {
  private static final long serialVersionUID = 1;

  /** sqlite-jdbc writes "[CODE] what the code means (what happened)", and Plinth may add more. */
  private static final Pattern ENGINE = Pattern.compile("\\[(SQLITE_\\w+)] .*? \\(");

  Failure(String message) {
    super(message);
  }

  Failure(String message, @Nullable Throwable cause) {
    super(message, cause);
  }

  /** Describes any failure, and those that followed it while closing, in one line. */
  static String describe(Throwable failure) {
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
    return line.toString().replaceAll("\\s*\\R\\s*", " ");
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
