package io.plinth.itest.damage;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/**
 * Edits to a sample's files.
 *
 * @param repaired whether checksums are put right afterwards
 */
record Damage(Sample sample, boolean repaired, List<Edit> edits) {
  /** Values at the edges of what the formats' fields may hold. */
  static final List<Integer> EDGES =
      List.of(
          0,
          1,
          2,
          3,
          13,
          32,
          511,
          512,
          1024,
          4062,
          4063,
          65536,
          0x10000 + 0x0202,
          0x04000202,
          (1 << 30) / Sample.PAGE + 1,
          1 << 23,
          1 << 30,
          Integer.MAX_VALUE,
          Integer.MIN_VALUE,
          -2,
          -1);

  enum Kind {
    /** Sets a 32-bit field of a header. */
    FIELD,
    /** Sets a 32-bit field at the head of a frame, a record or an index entry, or in a trailer. */
    ENTRY,
    BYTE,
    FILL,
    COPY,
    RESIZE
  }

  /** Numbers out of range wrap around. */
  record Edit(int file, Kind kind, int place, int value) {
    byte[] applyTo(String suffix, byte[] bytes) {
      if (kind == Kind.RESIZE || bytes.length < 4) {
        return Arrays.copyOf(bytes, place % (2 * bytes.length + 64));
      }
      int at = place % bytes.length;
      int run = Math.min(bytes.length - at, suffix.equals("-shm") ? 1 << 14 : 24 + Sample.PAGE);
      ByteBuffer words =
          ByteBuffer.wrap(bytes)
              .order(suffix.equals("-shm") ? ByteOrder.nativeOrder() : ByteOrder.BIG_ENDIAN);
      switch (kind) {
        case FIELD ->
            words.putInt(
                4
                    * (place % (suffix.isEmpty() || suffix.equals("-shm") ? 34 : 8))
                    % (bytes.length - 3),
                value);
        case ENTRY ->
            words.putInt(Math.floorMod(entry(suffix, bytes.length), bytes.length - 3), value);
        case BYTE -> bytes[at] = (byte) value;
        case FILL -> Arrays.fill(bytes, at, at + run, (byte) value);
        default ->
            System.arraycopy(bytes, Math.floorMod(value, bytes.length - run + 1), bytes, at, run);
      }
      return bytes;
    }

    private int entry(String suffix, int length) {
      int n = place / 2 % 16;
      boolean odd = place % 2 == 1;
      return switch (suffix) {
        case "-wal" -> 32 + n * (24 + Sample.PAGE) + (odd ? 4 : 0);
        case "-shm" -> odd ? 136 + 4 * n : 16384 + (2 * (n * 383 % 8192) & ~3);
        default -> odd ? length - 4 * n - 4 : Sample.PAGE + n * (8 + Sample.PAGE);
      };
    }
  }

  /** Reads a fuzzer's bytes: one for the sample, and eight for each edit. */
  static Damage decode(ByteBuffer input) {
    int first = input.get() & 0xff;
    List<Edit> edits = new ArrayList<>();
    while (input.remaining() >= 8) {
      int target = input.get() & 0xff;
      int edge = input.get() & 0xff;
      int place = input.getChar();
      int value = input.getInt();
      edits.add(
          new Edit(
              target >> 4,
              pick(Kind.values(), target % 16),
              place,
              edge < 128 ? EDGES.get(edge % EDGES.size()) : value));
    }
    return new Damage(pick(Sample.values(), first / 2), first % 2 == 0, edits);
  }

  private static <T> T pick(T[] choices, int number) {
    return choices[number % choices.length];
  }

  /** The damaged files, by suffix. */
  Map<String, byte[]> files() {
    Map<String, byte[]> files = sample.files();
    for (Edit edit : edits) {
      files.compute(sample.suffixes().get(edit.file() % files.size()), edit::applyTo);
    }
    if (repaired) {
      files.forEach(Checksums::repair);
    }
    return files;
  }
}
