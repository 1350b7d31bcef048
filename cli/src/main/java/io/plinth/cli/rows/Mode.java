package io.plinth.cli.rows;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** The output formats. */
public enum Mode {
  ASCII,
  BOX,
  COLUMN,
  CSV,
  HTML,
  INSERT,
  JSON,
  LINE,
  LIST,
  MARKDOWN,
  QBOX,
  QUOTE,
  SPREADSHEET,
  TABLE,
  TABS,
  TCL,

  // Those of plinth sql's options, which write valid text whatever is stored.
  TEXT_CSV,
  TEXT_JSON,
  TEXT_TABLE;

  /** The names that {@code .mode} takes. */
  public static List<String> names() {
    return Arrays.stream(values()).map(Mode::toString).distinct().toList();
  }

  public static Mode named(String name) {
    return valueOf(name.toUpperCase(Locale.ROOT));
  }

  @Override
  public String toString() {
    return name().replace("TEXT_", "").toLowerCase(Locale.ROOT);
  }
}
