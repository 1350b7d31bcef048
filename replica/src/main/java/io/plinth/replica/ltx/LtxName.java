package io.plinth.replica.ltx;

import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A file's level, and the first and last transactions that it holds. */
public record LtxName(int level, long first, long last) {
  public static final int SNAPSHOTS = 9;

  private static final Pattern FORM =
      Pattern.compile("([0-7][0-9a-f]{15})-([0-7][0-9a-f]{15})\\.ltx");

  /** Names the file in which a transaction is first shipped. */
  public static LtxName of(long transaction) {
    return new LtxName(0, transaction, transaction);
  }

  /** Returns empty for any other kind of file. */
  public static Optional<LtxName> parse(int level, String fileName) {
    Matcher parts = FORM.matcher(fileName);
    if (!parts.matches()) {
      return Optional.empty();
    }
    long first = Long.parseLong(parts.group(1), 16);
    long last = Long.parseLong(parts.group(2), 16);
    return first > 0 && first <= last
        ? Optional.of(new LtxName(level, first, last))
        : Optional.empty();
  }

  public String fileName() {
    return HexFormat.of().toHexDigits(first) + "-" + HexFormat.of().toHexDigits(last) + ".ltx";
  }
}
