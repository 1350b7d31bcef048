package io.plinth.jdbc.engine;

import java.sql.SQLException;
import java.util.Arrays;
import java.util.Properties;
import org.jspecify.annotations.Nullable;
import org.sqlite.jdbc4.JDBC4Connection;

/** The version of the engine, and how it stands to those that Plinth is tested with. */
public final class EngineVersion {
  private static final String OLDEST = "3.49.1";
  private static final String NEWEST = "3.54.1";

  private static volatile @Nullable EngineVersion loaded;

  private final String text;
  private final boolean tooOld;
  private final boolean tested;

  private EngineVersion(String text) {
    this.text = text;
    tooOld = compare(text, OLDEST) < 0;
    tested = !tooOld && compare(text, NEWEST) <= 0;
  }

  /** The version of the native library. */
  public static EngineVersion loaded() throws SQLException {
    EngineVersion version = loaded;
    if (version == null) {
      try (JDBC4Connection engine = new JDBC4Connection(":memory:", ":memory:", new Properties())) {
        version = new EngineVersion(engine.libversion());
      }
      loaded = version;
    }
    return version;
  }

  private static int compare(String one, String other) {
    return Arrays.compare(numbers(one), numbers(other));
  }

  private static int[] numbers(String version) {
    String[] parts = version.split("\\.", -1);
    int[] numbers = new int[parts.length];
    for (int i = 0; i < parts.length; i++) {
      numbers[i] = Integer.parseInt(parts[i]);
    }
    return numbers;
  }

  boolean isTooOld() {
    return tooOld;
  }

  /** Tells whether it lies in the tested range. */
  public boolean isTested() {
    return tested;
  }

  /** Returns the error for an engine that cannot be used, with a clause that says why. */
  public SQLException refusal(String reason, @Nullable Throwable cause) {
    return new SQLException(
        ("Plinth is tested with sqlite-jdbc %s to %s, and found %s, %s."
                + " Make your build use org.xerial:sqlite-jdbc:%2$s.0.")
            .formatted(OLDEST, NEWEST, text, reason),
        cause);
  }

  @Override
  public String toString() {
    return text;
  }
}
