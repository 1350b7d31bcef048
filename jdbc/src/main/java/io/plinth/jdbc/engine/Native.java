package io.plinth.jdbc.engine;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * The native boundary: raw memory, and calls through function pointers in both directions.
 *
 * <p>Every function involved takes at most five integers or pointers and returns at most one. The
 * 64-bit calling conventions let a function ignore arguments that it has no use for, so one linked
 * shape serves them all, which saves much of the time that start-up would otherwise take. The upper
 * half of an {@code int} argument or result is undefined, and must be cast away.
 */
final class Native {
  static final int OK = 0;
  static final int IOERR = 10;
  static final int NOT_FOUND = 12;

  private static final int CALLS_TO_SETTLE = 130;
  private static final Linker LINKER = Linker.nativeLinker();
  private static final FunctionDescriptor SHAPE =
      FunctionDescriptor.of(JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);
  private static final MethodHandle DOWNCALL = LINKER.downcallHandle(SHAPE);
  private static final MethodHandle UPCALL = upcallTarget();
  private static final MemorySegment ALL = MemorySegment.NULL.reinterpret(Long.MAX_VALUE);

  /** A buffer reaches 2 GiB at most, so there is one for each part of the memory that is in use. */
  private record Window(long start, ByteBuffer buffer) {}

  private static final int WINDOW = 1 << 30;
  private static final int SLOT_BITS = 8;
  private static final @Nullable Window[] WINDOWS = new Window[1 << SLOT_BITS];

  /**
   * A function that the engine calls. It must not throw, and does nothing if all arguments are 0.
   */
  interface Callback {
    long call(long object, long a, long b, long c, long d);
  }

  private Native() {}

  private static MethodHandle upcallTarget() {
    try {
      return MethodHandles.lookup().findVirtual(Callback.class, "call", SHAPE.toMethodType());
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("cannot link the engine's callbacks", e);
    }
  }

  /** Has the JDK generate the code for both directions now, rather than at the first call. */
  static void link() {
    try (Arena arena = Arena.ofConfined()) {
      call(pointerTo((_, _, _, _, _) -> OK, arena), 0, 0, 0, 0, 0);
    }
  }

  static long pointerTo(Callback callback, Arena arena) {
    return LINKER.upcallStub(UPCALL.bindTo(callback), SHAPE, arena).address();
  }

  /**
   * As {@link #pointerTo}, for a function that is called often. At its 128th call the JDK generates
   * classes for it, where running out of memory would end the JVM. So that call is made now.
   */
  static long lastingPointerTo(Callback callback, Arena arena) {
    long function = pointerTo(callback, arena);
    for (int i = 0; i < CALLS_TO_SETTLE; i++) {
      call(function, 0, 0, 0, 0, 0);
    }
    return function;
  }

  static long call(long function, long a, long b, long c, long d, long e) {
    try {
      return (long) DOWNCALL.invokeExact(MemorySegment.ofAddress(function), a, b, c, d, e);
    } catch (RuntimeException | Error failure) {
      throw failure;
    } catch (Throwable impossible) {
      throw new LinkageError("cannot call the engine", impossible);
    }
  }

  static MemorySegment bytes(long address, long length) {
    return ALL.asSlice(address, length);
  }

  static long getLong(long address) {
    return windowAt(address).getLong(offsetOf(address));
  }

  static void setLong(long address, long value) {
    windowAt(address).putLong(offsetOf(address), value);
  }

  static int getInt(long address) {
    return windowAt(address).getInt(offsetOf(address));
  }

  static void setInt(long address, int value) {
    windowAt(address).putInt(offsetOf(address), value);
  }

  static String string(long address) {
    int length = 0;
    while (windowAt(address + length).get(offsetOf(address + length)) != 0) {
      length++;
    }
    byte[] text = new byte[length];
    bytes(address, length).asByteBuffer().get(0, text);
    return new String(text, UTF_8);
  }

  private static int offsetOf(long address) {
    return (int) address & (WINDOW - 1);
  }

  /** Threads may replace each other's windows, which only makes more of them. */
  private static ByteBuffer windowAt(long address) {
    long start = address & -WINDOW;
    int slot = (int) ((start * 0x9e3779b97f4a7c15L) >>> (Long.SIZE - SLOT_BITS));
    Window window = WINDOWS[slot];
    if (window == null || window.start != start) {
      // A little longer, for a number that starts in its last bytes.
      ByteBuffer buffer = bytes(start, WINDOW + Long.BYTES).asByteBuffer();
      window = new Window(start, buffer.order(ByteOrder.nativeOrder()));
      WINDOWS[slot] = window;
    }
    return window.buffer;
  }
}
