package io.plinth.cli.inspect;

import static java.util.stream.Collectors.joining;

import io.plinth.cli.text.Escapes;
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
      case String text -> Escapes.json(text);
      case List<?> list -> list.stream().map(Json::of).collect(joining(",", "[", "]"));
      case Map<?, ?> map ->
          map.entrySet().stream()
              .map(entry -> of(entry.getKey()) + ":" + of(entry.getValue()))
              .collect(joining(",", "{", "}"));
      default -> value.toString();
    };
  }
}
