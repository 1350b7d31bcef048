package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * One state of the log, as the index's header records it.
 *
 * @param change counts commits
 * @param pageSize 0 if not known
 * @param frames the last committed frame
 * @param pages the size of the database, or 0 if the file's own size says it
 * @param checksum the running checksum after the last committed frame
 */
record IndexHeader(
    int change,
    boolean bigEndian,
    int pageSize,
    int frames,
    long pages,
    long checksum,
    long salts) {
  static final int SIZE = 48;
  private static final int CHECKED = 40;

  /** Returns null unless the bytes are a whole, valid header. */
  static @Nullable IndexHeader decode(long[] words, String path) throws StorageException {
    MemorySegment bytes = MemorySegment.ofArray(words);
    if (bytes.get(JAVA_BYTE, 12) == 0
        || nativeWord(words[CHECKED / 8]) != Checksum.ofNative(words, CHECKED / 8)) {
      return null;
    }
    if (bytes.get(JAVA_INT, 0) != LogHeader.VERSION) {
      throw new StorageException(
          ResultCode.CANTOPEN,
          "cannot use the index of %s: another process keeps it in format version %d"
              .formatted(path, bytes.get(JAVA_INT, 0)));
    }
    int sizeField = Short.toUnsignedInt(bytes.get(JAVA_SHORT, 14));
    IndexHeader header =
        new IndexHeader(
            bytes.get(JAVA_INT, 8),
            bytes.get(JAVA_BYTE, 13) != 0,
            sizeField == 1 ? 65536 : sizeField,
            bytes.get(JAVA_INT, 16),
            Integer.toUnsignedLong(bytes.get(JAVA_INT, 20)),
            nativeWord(words[3]),
            bytes.get(Frame.LONG, 32));
    boolean sane =
        header.pages == 0
            ? header.frames == 0
            : header.frames >= 0 && Frame.validPageSize(header.pageSize);
    return sane ? header : null;
  }

  long[] encode() {
    int sizeField = pageSize == 65536 ? 1 : pageSize;
    int order = bigEndian ? 1 : 0;
    // In memory: a byte that says "initialised", the byte order, and the page size.
    int flags =
        Frame.NATIVE_BIG_ENDIAN
            ? 1 << 24 | order << 16 | sizeField
            : 1 | order << 8 | sizeField << 16;
    long[] words = {
      nativeWord(Frame.pack(LogHeader.VERSION, 0)),
      nativeWord(Frame.pack(change, flags)),
      nativeWord(Frame.pack(frames, (int) pages)),
      nativeWord(checksum),
      Frame.NATIVE_BIG_ENDIAN ? salts : Long.reverseBytes(salts),
      0
    };
    words[CHECKED / 8] = nativeWord(Checksum.ofNative(words, CHECKED / 8));
    return words;
  }

  /** Turns a packed pair into the word that holds its two halves in memory order, and back. */
  private static long nativeWord(long pair) {
    return Frame.NATIVE_BIG_ENDIAN ? pair : Long.rotateLeft(pair, 32);
  }

  /** A state with no log. Its random salts keep it from being mistaken for an earlier such one. */
  static IndexHeader blank() {
    return new IndexHeader(0, false, 0, 0, 0, 0, ThreadLocalRandom.current().nextLong());
  }

  /** Written out because the JDK's generated method keeps this class softly reachable. */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof IndexHeader that
        && change == that.change
        && frames == that.frames
        && salts == that.salts
        && checksum == that.checksum
        && pages == that.pages
        && pageSize == that.pageSize
        && bigEndian == that.bigEndian;
  }

  @Override
  public int hashCode() {
    return Long.hashCode(salts ^ checksum);
  }

  /**
   * Tells whether this is an earlier state, or that state after restarts of its log. A state with
   * no page count proves nothing: stock's recovery makes one of any log that has no commit.
   */
  boolean sameContentAs(IndexHeader earlier) {
    int restarts = (int) (salts >>> 32) - (int) (earlier.salts >>> 32);
    return equals(earlier)
        || (frames == 0
            && pages != 0
            && restarts > 0
            && restarts < 1 << 16
            && change == earlier.change
            && checksum == earlier.checksum
            && pages == earlier.pages);
  }

  /** Tells whether the log has started over between an earlier state and this one. */
  boolean restartedSince(IndexHeader earlier) {
    return salts != earlier.salts;
  }

  /** Identifies the last commit. A restart of the log keeps the fields that this is made of. */
  long stamp() {
    return change == 0 && checksum == 0 ? salts : checksum + change * 0x9e3779b97f4a7c15L;
  }

  IndexHeader committed(int lastFrame, long databasePages, long running) {
    return new IndexHeader(
        change + 1, bigEndian, pageSize, lastFrame, databasePages, running, salts);
  }

  /** The same database with its log starting over: the first salt counts up, the second is new. */
  IndexHeader restarted() {
    long next = Frame.pack((int) (salts >>> 32) + 1, ThreadLocalRandom.current().nextInt());
    return new IndexHeader(change, bigEndian, pageSize, 0, pages, checksum, next);
  }
}
