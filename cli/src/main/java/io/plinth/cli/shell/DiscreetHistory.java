package io.plinth.cli.shell;

import java.time.Instant;
import java.util.regex.Pattern;
import org.jline.reader.LineReader;
import org.jline.reader.impl.history.DefaultHistory;
import org.jspecify.annotations.Nullable;

/**
 * Stops writing the history file at a statement that gives a key. What follows may be secret too.
 */
final class DiscreetHistory extends DefaultHistory {
  private static final Pattern GIVES_KEY =
      Pattern.compile(
          "(?is)[?&](key|key_file|password)=|\\b(attach|pragma)\\b.*\\b(hex|text)?(re)?key\\b");

  private @Nullable LineReader reader;

  @Override
  public void attach(LineReader reader) {
    this.reader = reader;
    super.attach(reader);
  }

  @Override
  public void add(Instant time, String line) {
    if (reader != null && GIVES_KEY.matcher(line).find()) {
      reader.getVariables().remove(LineReader.HISTORY_FILE);
    }
    super.add(time, line);
  }
}
