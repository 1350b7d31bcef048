package io.plinth.vfs.unix;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Native memory that is borrowed for one call: room for errno, a struct and a path.
 *
 * <p>A few are shared by all threads, and never freed. Memory for each thread would have to be left
 * to the collector, and the JVM counts such memory against its limit of direct memory.
 */
final class Scratch implements AutoCloseable {
  private static final int STRUCT_AT = 64;
  private static final int PATH_AT = STRUCT_AT + 256;
  private static final int PATH_SIZE = 512;

  /** How many are shared. A call that finds them all in use allocates its own. */
  static final int SHARED = Math.max(16, 4 * Runtime.getRuntime().availableProcessors());

  /** The place of a shared one. Whoever sets it from 0 to 1 has its memory. */
  private static final class Slot {
    final AtomicInteger busy = new AtomicInteger();
    @Nullable Scratch scratch;
  }

  private static final Slot[] SLOTS = new Slot[SHARED];

  static {
    for (int i = 0; i < SHARED; i++) {
      SLOTS[i] = new Slot();
    }
  }

  private final Arena arena;

  /** Null if the arena is this call's own. */
  private final @Nullable Slot slot;

  private final MemorySegment memory;
  private final long address;
  private final ByteBuffer bytes;
  private final LongBuffer words;

  private Scratch(Arena arena, int pathSize, @Nullable Slot slot) {
    this.arena = arena;
    this.slot = slot;
    this.memory = arena.allocate((long) PATH_AT + pathSize, Long.BYTES);
    this.address = memory.address();
    this.bytes = memory.asByteBuffer().order(ByteOrder.nativeOrder());
    this.words = bytes.asLongBuffer();
  }

  /** Borrows one for a call that takes no path. */
  static Scratch borrow() {
    int first = (int) (Thread.currentThread().threadId() % SHARED);
    for (int i = 0; i < SHARED; i++) {
      Slot slot = SLOTS[(first + i) % SHARED];
      if (slot.busy.compareAndSet(0, 1)) {
        if (slot.scratch == null) {
          slot.scratch = new Scratch(Arena.global(), PATH_SIZE, slot);
        }
        return slot.scratch;
      }
    }
    return own(PATH_SIZE);
  }

  @SuppressWarnings("MustBeClosedChecker") // It lives until close().
  private static Scratch own(int pathSize) {
    return new Scratch(Arena.ofConfined(), pathSize, null);
  }

  /** Borrows one, and puts a path at {@link #path()}: in UTF-8, whatever the locale. */
  static Scratch borrow(String path) {
    byte[] text = path.getBytes(UTF_8);
    Scratch scratch = text.length < PATH_SIZE ? borrow() : own(text.length + 1);
    scratch.bytes.put(PATH_AT, text).put(PATH_AT + text.length, (byte) 0);
    return scratch;
  }

  /** Where the linker is to save errno. */
  MemorySegment callState() {
    return memory;
  }

  /** The errno of the last call. */
  int errno() {
    return bytes.getInt(0);
  }

  long path() {
    return address + PATH_AT;
  }

  /** The address of 256 bytes for a call to read or fill. */
  long struct() {
    return address + STRUCT_AT;
  }

  /** Puts words at the start of {@link #struct()}. */
  void writeStruct(long[] from) {
    words.put(STRUCT_AT / Long.BYTES, from);
  }

  /** Copies the start of {@link #struct()}. */
  void readStruct(long[] into) {
    words.get(STRUCT_AT / Long.BYTES, into);
  }

  @Override
  public void close() {
    if (slot == null) {
      arena.close();
    } else {
      slot.busy.set(0);
    }
  }
}
