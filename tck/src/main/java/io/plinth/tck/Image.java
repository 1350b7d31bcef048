package io.plinth.tck;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.plinth.api.Journal.Format;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;

/** One committed state of a test database: a valid header, and pages of noise. Immutable. */
final class Image {
  private static final int PAGE_COUNT = 28;

  private final Format format;
  private final int pageSize;
  private final int version;
  private final byte[] bytes;

  private Image(Format format, int pageSize, int version, byte[] bytes) {
    this.format = format;
    this.pageSize = pageSize;
    this.version = version;
    this.bytes = bytes;
  }

  /** A new database: empty, or in the WAL format one page, since its header must say so. */
  static Image initial(Format format, int pageSize) {
    Image empty = new Image(format, pageSize, 0, new byte[0]);
    return format == Format.WAL ? empty.next(1) : empty;
  }

  /** The state after a commit that leaves this many pages and rewrites some, counted from 1. */
  Image next(int pages, int... rewritten) {
    byte[] next = Arrays.copyOf(bytes, pages * pageSize);
    int[] changed =
        IntStream.concat(IntStream.of(rewritten), IntStream.rangeClosed(pages() + 1, pages))
            .toArray();
    for (int page : changed) {
      byte[] noise = Checks.pattern((long) version << 32 | page, pageSize);
      System.arraycopy(noise, 0, next, (page - 1) * pageSize, pageSize);
    }
    if (format == Format.ROLLBACK
        || pages != pages()
        || IntStream.of(changed).anyMatch(page -> page == 1)) {
      writeHeader(next, pages);
    }
    return new Image(format, pageSize, version + 1, next);
  }

  /** The state after a commit that rewrites every page. */
  Image rewritten(int pages) {
    return next(pages, IntStream.rangeClosed(1, Math.min(pages, pages())).toArray());
  }

  /** The state after a {@code VACUUM} to another page size. */
  Image repaged(int newPageSize, int pages) {
    return new Image(format, newPageSize, version, new byte[0]).next(pages);
  }

  private void writeHeader(byte[] into, int pages) {
    byte kind = (byte) (format == Format.WAL ? 2 : 1);
    Arrays.fill(into, 0, 100, (byte) 0);
    ByteBuffer.wrap(into)
        .put("SQLite format 3\0".getBytes(US_ASCII))
        .putShort((short) (pageSize == 65_536 ? 1 : pageSize))
        .put(new byte[] {kind, kind, 0, 64, 32, 32})
        .putInt(version + 1)
        .putInt(pages)
        .putInt(92, version + 1)
        .putInt(96, 3_054_001);
  }

  int pageSize() {
    return pageSize;
  }

  int pages() {
    return bytes.length / pageSize;
  }

  /** The caller leaves the array unchanged. */
  byte[] bytes() {
    return bytes;
  }

  /** The first page, claiming another page count. */
  MemorySegment firstPageClaiming(int pages) {
    byte[] page = Arrays.copyOf(bytes, pageSize);
    ByteBuffer.wrap(page).putInt(PAGE_COUNT, pages);
    return MemorySegment.ofArray(page);
  }

  /** Tells whether a reader would take these bytes for this state, ignoring any cut pages. */
  boolean isRecoveredAs(byte[] found) {
    return bytes.length == 0
        ? found.length == 0
        : found.length >= bytes.length
            && Arrays.equals(bytes, 0, bytes.length, found, 0, bytes.length);
  }
}
