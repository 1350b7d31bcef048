package io.plinth.api;

import java.util.Locale;
import java.util.Optional;

/** The parameters of a database URI, already percent-decoded. */
@FunctionalInterface
public interface Parameters {
  /** Returns the value of the parameter with this lower-case name. */
  Optional<String> parameter(String name);

  /**
   * Returns a parameter as a boolean: 1, true, yes, on, or 0, false, no, off, in any letter case.
   *
   * @throws StorageException {@code CANTOPEN}, for any other value
   */
  default boolean flag(String name, boolean absent) throws StorageException {
    Optional<String> value = parameter(name);
    if (value.isEmpty()) {
      return absent;
    }
    return switch (value.get().toLowerCase(Locale.ROOT)) {
      case "1", "true", "yes", "on" -> true;
      case "0", "false", "no", "off" -> false;
      default ->
          throw new StorageException(
              ResultCode.CANTOPEN, name + "=" + value.get() + " is not valid. Use on or off.");
    };
  }
}
