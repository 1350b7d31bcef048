package io.plinth.cli.data;

import io.plinth.cli.Failure;
import java.nio.ByteBuffer;

/** What the start of a database says of its size. */
public record FileHeader(int pageSize, long pages) {
  /** How many bytes it takes to tell. */
  static final int LENGTH = 32;

  public static FileHeader of(ByteBuffer start) {
    int size = start.getChar(16);
    return new FileHeader(size == 1 ? 65536 : size, Integer.toUnsignedLong(start.getInt(28)));
  }

  /**
   * Refuses a file that ends inside one of its pages. SQLite would read zeros for the rest, and
   * notices only whole pages that are missing.
   *
   * @param context what the message starts with
   */
  public void requireWhole(long fileSize, String context) throws Failure {
    if (fileSize < pages * pageSize && fileSize % pageSize != 0) {
      throw new Failure(
          context + "it has been cut short, inside page " + Math.ceilDiv(fileSize, pageSize));
    }
  }
}
