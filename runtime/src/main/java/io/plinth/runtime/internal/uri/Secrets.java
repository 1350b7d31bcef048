package io.plinth.runtime.internal.uri;

import java.util.HexFormat;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Keeps the values of secret parameters out of text that is shown. */
public final class Secrets {
  /** The names that are secret whichever modules are installed. */
  public static final Set<String> STANDARD = Set.of("key", "hexkey", "password");

  /** What is shown in place of a secret. */
  public static final String HIDDEN = "***";

  private static final Pattern NAME = Pattern.compile("[?&]([^?&=]*+)=");
  private static final Pattern ESCAPE = Pattern.compile("%(\\p{XDigit}{2})");

  private Secrets() {}

  /** Returns a URL, or a message that ends in one, with {@code ***} for each secret's value. */
  public static String hide(String text, Set<String> names) {
    StringBuilder shown = new StringBuilder();
    int copied = 0;
    Matcher name = NAME.matcher(text);
    for (int from = 0; name.find(from); from = Math.max(copied, name.end())) {
      if (names.contains(decoded(name.group(1)))) {
        int next = text.indexOf('&', name.end());
        shown.append(text, copied, name.end()).append(HIDDEN);
        copied = next < 0 ? text.length() : next;
      }
    }
    return shown.append(text, copied, text.length()).toString();
  }

  private static String decoded(String name) {
    return ESCAPE
        .matcher(name)
        .replaceAll(
            escape ->
                Matcher.quoteReplacement(
                    Character.toString(HexFormat.fromHexDigits(escape.group(1)))))
        .strip()
        .toLowerCase(Locale.ROOT);
  }

  /** Returns a URL without its parameters, for when it is not known which of them are secret. */
  public static String withoutParameters(String text) {
    int question = text.indexOf('?');
    return question < 0 ? text : text.substring(0, question);
  }
}
