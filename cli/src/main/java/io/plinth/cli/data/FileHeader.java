package io.plinth.cli.data;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.StorageException;
import io.plinth.cli.Failure;
import io.plinth.runtime.Session;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/** What the start of a database says of its size. */
public record FileHeader(int pageSize, long pages) {
  /** How many bytes a header has. */
  public static final int LENGTH = 100;

  private static final String MAGIC = "SQLite format 3\0";

  /** Tells whether the first bytes of a file are a header. */
  public static boolean isIn(byte[] start) {
    return start.length >= LENGTH && new String(start, US_ASCII).startsWith(MAGIC);
  }

  public static FileHeader of(ByteBuffer start) {
    int size = start.getChar(16);
    return new FileHeader(size == 1 ? 65536 : size, Integer.toUnsignedLong(start.getInt(28)));
  }

  /** As {@link #requireWhole(long, String)}, for a session that is reading. */
  public static void requireWhole(Session session) throws StorageException, Failure {
    if (session.size() % session.pageSize() != 0) {
      MemorySegment first = MemorySegment.ofArray(new byte[session.pageSize()]);
      session.readPage(1, first);
      of(first.asByteBuffer()).requireWhole(session.size(), session.path() + ": ");
    }
  }

  /**
   * Refuses a file that ends inside one of its pages. SQLite would read zeros for the rest, and
   * notices only whole pages that are missing.
   *
   * @param context what the message starts with
   */
  void requireWhole(long fileSize, String context) throws Failure {
    if (fileSize < pages * pageSize && fileSize % pageSize != 0) {
      throw new Failure(
          context + "it has been cut short, inside page " + Math.ceilDiv(fileSize, pageSize));
    }
  }
}
