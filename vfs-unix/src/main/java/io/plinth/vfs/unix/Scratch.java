package io.plinth.vfs.unix;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import org.jspecify.annotations.Nullable;

/** Each thread's native memory for one call: room for errno, a struct and a path. */
final class Scratch {
  private static final int STATE_SIZE = 64;
  private static final int STRUCT_SIZE = 256;
  private static final int FIRST_PATH_SIZE = 256;

  // The parts. Each segment is followed by a buffer over the same memory.
  private static final int STATE = 0;
  private static final int STRUCT = 2;
  private static final int PATH = 4;

  /** An array of JDK classes alone, so that a thread pins no bundle. */
  private static final ThreadLocal<Object @Nullable []> PARTS = new ThreadLocal<>();

  private Scratch() {}

  private static Object[] parts() {
    Object[] parts = PARTS.get();
    if (parts == null) {
      parts = allocate();
      PARTS.set(parts);
    }
    return parts;
  }

  private static Object[] allocate() {
    MemorySegment all = Arena.ofAuto().allocate(STATE_SIZE + STRUCT_SIZE + FIRST_PATH_SIZE, 8);
    MemorySegment struct = all.asSlice(STATE_SIZE, STRUCT_SIZE);
    MemorySegment path = all.asSlice(STATE_SIZE + STRUCT_SIZE);
    return new Object[] {
      all.asSlice(0, STATE_SIZE),
      all.asByteBuffer().order(ByteOrder.nativeOrder()),
      struct,
      struct.asByteBuffer().order(ByteOrder.nativeOrder()).asLongBuffer(),
      path,
      path.asByteBuffer()
    };
  }

  /** Where the linker is to save errno. */
  static MemorySegment callState() {
    return (MemorySegment) parts()[STATE];
  }

  /** The errno of this thread's last call. */
  static int errno() {
    return ((ByteBuffer) parts()[STATE + 1]).getInt(0);
  }

  /** The address of 256 bytes for a call to fill. */
  static long struct() {
    return ((MemorySegment) parts()[STRUCT]).address();
  }

  /** Puts words at the start of {@link #struct()}, and returns its address. */
  static long struct(long[] words) {
    Object[] parts = parts();
    ((LongBuffer) parts[STRUCT + 1]).put(0, words);
    return ((MemorySegment) parts[STRUCT]).address();
  }

  /** Copies the start of {@link #struct()}. */
  static void readStruct(long[] into) {
    ((LongBuffer) parts()[STRUCT + 1]).get(0, into);
  }

  /**
   * Returns the address of a path in UTF-8, whatever the locale. It holds until this thread passes
   * the next path.
   */
  static long text(String path) {
    byte[] bytes = path.getBytes(UTF_8);
    Object[] parts = parts();
    if (((MemorySegment) parts[PATH]).byteSize() <= bytes.length) {
      MemorySegment larger = Arena.ofAuto().allocate(2L * bytes.length);
      parts[PATH + 1] = larger.asByteBuffer();
      parts[PATH] = larger;
    }
    ((ByteBuffer) parts[PATH + 1]).put(0, bytes).put(bytes.length, (byte) 0);
    return ((MemorySegment) parts[PATH]).address();
  }
}
