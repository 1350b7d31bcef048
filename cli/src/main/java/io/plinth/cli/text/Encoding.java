package io.plinth.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.plinth.cli.Failure;
import java.nio.charset.Charset;

/**
 * The value of {@code --encoding}: how to read a file that does not show its own.
 *
 * @param raw whether bytes that are not valid UTF-8 are stored as they are
 */
public record Encoding(Charset charset, boolean raw) {
  public static final Encoding DEFAULT = new Encoding(UTF_8, false);

  public static Encoding named(String name) throws Failure {
    if (name.equalsIgnoreCase("raw")) {
      return new Encoding(UTF_8, true);
    }
    try {
      return new Encoding(Charset.forName(name.matches("\\d{3,4}") ? "cp" + name : name), false);
    } catch (IllegalArgumentException e) {
      throw new Failure(
          """
          there is no encoding "%s". Some common ones are windows-1252, iso-8859-1, macroman, \
          cp850 and shift_jis\
          """
              .formatted(name),
          e);
    }
  }
}
