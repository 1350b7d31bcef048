package io.plinth.vfs.unix;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;

/** How much of each file of a volume is read through memory: {@code mmap_size}. Thread-safe. */
final class MapLimit {
  static final String PARAMETER = "mmap_size";

  /**
   * Mapped pages count as the process's resident memory, and each gibibyte takes 2 MiB of page
   * tables. So more than this is mapped only on request.
   */
  private static final long DEFAULT = 256L << 20;

  /** As in sqlite-jdbc. */
  private static final long MOST = 1L << 40;

  private final boolean enabled;
  private volatile long bytes;

  /** Takes false for a limit that stays at 0, whatever is asked for. */
  MapLimit(boolean enabled) {
    this.enabled = enabled;
    this.bytes = enabled ? DEFAULT : 0;
  }

  long bytes() {
    return bytes;
  }

  /** As in SQLite, a negative number asks for the default. */
  void set(String value) throws StorageException {
    try {
      long asked = Long.parseLong(value);
      if (enabled) {
        bytes = asked < 0 ? DEFAULT : Math.min(asked, MOST);
      }
    } catch (NumberFormatException e) {
      throw new StorageException(
          ResultCode.CANTOPEN, PARAMETER + "=" + value + " is not a number of bytes", e);
    }
  }
}
