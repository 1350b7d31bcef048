package io.plinth.journal.wal;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * The native memory that frames gather in, lent to each write transaction of a provider's
 * databases. It is freed here, since the JVM counts what is left to the collector against its limit
 * of direct memory.
 */
final class FrameBuffers {
  private static final int SMALLEST = 128 << 10;
  private static final int MOST_IDLE = 8 << 20;

  /** One buffer. Only its borrower uses it. */
  static final class Buffer {
    @SuppressWarnings("MustBeClosedChecker") // It lives until free().
    private final Arena arena = Arena.ofShared();

    final MemorySegment memory;

    /** The same memory, for the fields of the frames' headers. */
    final ByteBuffer fields;

    private Buffer(long size) {
      memory = arena.allocate(size, Long.BYTES);
      fields = memory.asByteBuffer();
    }

    /** Returns one of twice the size, with the same content. This one is then to be freed. */
    Buffer doubled() {
      Buffer larger = new Buffer(2 * memory.byteSize());
      larger.memory.copyFrom(memory);
      return larger;
    }

    void free() {
      arena.close();
    }
  }

  /** It never grows, so that giving a buffer back after a commit cannot run out of memory. */
  private final Deque<Buffer> idle = new ArrayDeque<>(MOST_IDLE / SMALLEST);

  private long idleBytes;
  private int stores;

  /** Keeps idle buffers until the matching {@link #storeClosed}. */
  synchronized void storeOpened() {
    stores++;
  }

  synchronized void storeClosed() {
    stores--;
    while (stores == 0 && !idle.isEmpty()) {
      borrow().free();
    }
  }

  /** Lends a buffer that has room for a frame of any size. It may hold anything. */
  synchronized Buffer borrow() {
    Buffer buffer = idle.poll();
    if (buffer == null) {
      return new Buffer(SMALLEST);
    }
    idleBytes -= buffer.memory.byteSize();
    return buffer;
  }

  void giveBack(Buffer buffer) {
    if (!keep(buffer)) {
      buffer.free();
    }
  }

  private synchronized boolean keep(Buffer buffer) {
    long size = buffer.memory.byteSize();
    boolean room = stores > 0 && idleBytes + size <= MOST_IDLE;
    if (room) {
      idle.push(buffer);
      idleBytes += size;
    }
    return room;
  }
}
