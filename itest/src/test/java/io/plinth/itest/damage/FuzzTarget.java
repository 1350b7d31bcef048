package io.plinth.itest.damage;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.api.StorageException;
import io.plinth.runtime.internal.uri.DatabaseUri;
import java.nio.ByteBuffer;
import java.util.Map;

/** What Jazzer calls, and what the property tests share with it. */
public final class FuzzTarget {
  private FuzzTarget() {}

  /**
   * A negative first byte is followed by a URI. Any other input is damage to a database's files.
   */
  public static void fuzzerTestOneInput(byte[] input) throws StorageException {
    if (input.length > 0 && input[0] < 0) {
      open(new String(input, 1, input.length - 1, UTF_8));
    } else if (input.length > 0) {
      var _ = DamagedDatabase.exercise(Damage.decode(ByteBuffer.wrap(input)));
    }
  }

  /** Parses a URI, and opens it on a simulated disk. */
  static void open(String text) {
    DamagedDatabase database = new DamagedDatabase(Map.of());
    database
        .attempt(
            runtime -> {
              DatabaseUri uri = DatabaseUri.parse(text);
              if (text.indexOf(0) < 0) {
                DatabaseUri again = DatabaseUri.parse(uri.toString());
                assertThat(again.path()).isEqualTo(uri.path());
                assertThat(again.parameters()).isEqualTo(uri.parameters());
              }
              runtime.open(text).close();
            })
        .ifPresent(refusal -> assertThat(refusal).hasMessageContaining("cannot "));
    database.disk.assertNothingOpen();
  }
}
