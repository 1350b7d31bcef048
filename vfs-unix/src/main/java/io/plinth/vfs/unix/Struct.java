package io.plinth.vfs.unix;

/**
 * A copy of the struct that a call takes or fills. Until the JIT has compiled them, one bulk copy
 * costs far less than an access to native memory for each field.
 *
 * <p>Fields are aligned, and every supported platform is little-endian.
 */
final class Struct {
  private final long[] words;

  /** Creates one of zeros. */
  Struct(int size) {
    words = new long[size / Long.BYTES];
  }

  /** Takes the first bytes that a call has left in {@link Scratch#struct()}. */
  void readFrom(Scratch scratch) {
    scratch.readStruct(words);
  }

  /** Copies this to {@link Scratch#struct()}, and returns that address. */
  long passIn(Scratch scratch) {
    scratch.writeStruct(words);
    return scratch.struct();
  }

  /** Sets a field that is still zero, to a value that fits it. */
  void set(int offset, long value) {
    words[offset / Long.BYTES] |= value << (offset % Long.BYTES * Byte.SIZE);
  }

  long longAt(int offset) {
    return words[offset / Long.BYTES];
  }

  int intAt(int offset) {
    return (int) (words[offset / Long.BYTES] >>> (offset % Long.BYTES * Byte.SIZE));
  }

  int unsignedShortAt(int offset) {
    return intAt(offset) & 0xffff;
  }
}
