package io.plinth.cli.text;

import java.util.HexFormat;
import java.util.function.IntPredicate;
import org.jline.utils.WCWidth;

/** Spells out the characters that cannot be shown as they are, and measures the rest. */
public final class Escapes {
  private Escapes() {}

  /** Leaves no character that would break a line or steer a terminal. */
  public static String controls(String text) {
    return escape(text, at -> Character.isISOControl(text.charAt(at)));
  }

  /** As {@link #controls}, but lines and tabs stay. A stray byte may be a control too. */
  public static String forTerminal(String text) {
    return escape(
        text,
        at ->
            switch (text.charAt(at)) {
              case '\t', '\n' -> false;
              case '\r' -> !text.startsWith("\n", at + 1);
              default -> Character.isISOControl(text.charAt(at)) || Utf8.isStray(text, at);
            });
  }

  /** A JSON string that is safe to show anywhere. */
  public static String json(String text) {
    return controls(minimalJson(text));
  }

  /** A JSON string with only the escapes that JSON demands. */
  public static String minimalJson(String text) {
    String inner = text.replace("\\", "\\\\").replace("\"", "\\\"");
    return '"' + escape(inner, at -> inner.charAt(at) < ' ') + '"';
  }

  /** How many columns of a terminal a line takes. */
  public static int width(String text) {
    int width = 0;
    for (int i = 0; i < text.length(); i = text.offsetByCodePoints(i, 1)) {
      width += width(text.codePointAt(i));
    }
    return width;
  }

  public static int width(int codePoint) {
    return codePoint < 0xa0 ? 1 : Math.max(WCWidth.wcwidth(codePoint), 0);
  }

  private static String escape(String text, IntPredicate unwanted) {
    StringBuilder escaped = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      int named = c < ' ' ? "\b\t\n\f\r".indexOf(c) : -1;
      if (!unwanted.test(i)) {
        escaped.append(c);
      } else if (named >= 0) {
        escaped.append('\\').append("btnfr".charAt(named));
      } else if (Character.isSurrogate(c)) {
        escaped.append("\\x").append(HexFormat.of().toHexDigits((byte) c));
      } else {
        escaped.append("\\u").append(HexFormat.of().toHexDigits(c));
      }
    }
    return escaped.toString();
  }
}
