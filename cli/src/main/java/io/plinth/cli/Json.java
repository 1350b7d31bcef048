package io.plinth.cli;

import static java.util.stream.Collectors.joining;

import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes JSON. */
final class Json {
  private Json() {}

  /** Writes maps, lists, strings, numbers, booleans and null. */
  static String of(@Nullable Object value) {
    return switch (value) {
      case null -> "null";
      case String text -> quote(text);
      case List<?> list -> list.stream().map(Json::of).collect(joining(",", "[", "]"));
      case Map<?, ?> map ->
          map.entrySet().stream()
              .map(entry -> of(entry.getKey()) + ":" + of(entry.getValue()))
              .collect(joining(",", "{", "}"));
      default -> value.toString();
    };
  }

  static String quote(String text) {
    return '"' + escapeControls(text.replace("\\", "\\\\").replace("\"", "\\\"")) + '"';
  }

  /** Spells out the characters that would break a line or steer a terminal. */
  static String escapeControls(String text) {
    StringBuilder escaped = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      int named = "\b\t\n\f\r".indexOf(c);
      if (!Character.isISOControl(c)) {
        escaped.append(c);
      } else if (named >= 0) {
        escaped.append('\\').append("btnfr".charAt(named));
      } else {
        escaped.append("\\u").append(HexFormat.of().toHexDigits(c));
      }
    }
    return escaped.toString();
  }
}
