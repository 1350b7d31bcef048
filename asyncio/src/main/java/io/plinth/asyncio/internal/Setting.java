package io.plinth.asyncio.internal;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.asyncio.AsyncControl.Halt;
import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** The settings, each of which is both a URI parameter and a pragma. */
enum Setting {
  LIMIT("a number of bytes, at least 1"),
  DELAY("a number of milliseconds from 0 to 60000"),
  HALT("never, idle or now"),
  LOCKING("on or off");

  private static final long LONGEST_DELAY = 60_000;

  private final String expected;

  Setting(String expected) {
    this.expected = expected;
  }

  static Optional<Setting> named(String key) {
    return Arrays.stream(values()).filter(setting -> setting.key().equals(key)).findAny();
  }

  String key() {
    return "async_" + name().toLowerCase(Locale.ROOT);
  }

  String get(AsyncVolume volume) {
    return switch (this) {
      case LIMIT -> Long.toString(volume.backlog().limit());
      case DELAY -> Long.toString(volume.backlog().delay());
      case HALT -> volume.backlog().halt().name().toLowerCase(Locale.ROOT);
      case LOCKING -> volume.locking() ? "on" : "off";
    };
  }

  /** Sets a value, or refuses it with the given code. */
  void set(AsyncVolume volume, String value, ResultCode refusal) throws StorageException {
    try {
      switch (this) {
        case LIMIT -> volume.backlog().limit(number(value, 1, Long.MAX_VALUE));
        case DELAY -> volume.backlog().delay(number(value, 0, LONGEST_DELAY));
        case HALT -> volume.backlog().halt(Halt.valueOf(value.toUpperCase(Locale.ROOT)));
        case LOCKING -> volume.locking(flag(value));
      }
    } catch (IllegalArgumentException e) {
      throw new StorageException(
          refusal, key() + "=" + value + " is not valid. Use " + expected + ".", e);
    }
  }

  private static long number(String value, long least, long most) {
    long number = Long.parseLong(value);
    if (number < least || number > most) {
      throw new IllegalArgumentException("out of range");
    }
    return number;
  }

  private static boolean flag(String value) {
    return switch (value.toLowerCase(Locale.ROOT)) {
      case "1", "true", "yes", "on" -> true;
      case "0", "false", "no", "off" -> false;
      default -> throw new IllegalArgumentException("not a boolean");
    };
  }
}
