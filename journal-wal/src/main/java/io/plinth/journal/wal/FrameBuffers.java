package io.plinth.journal.wal;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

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

    private @Nullable Buffer nextIdle;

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

  private @Nullable Buffer idle;
  private long idleBytes;
  private int stores;

  /** Keeps idle buffers until the matching {@link #storeClosed}. */
  synchronized void storeOpened() {
    stores++;
  }

  void storeClosed() {
    Buffer unwanted;
    synchronized (this) {
      if (--stores > 0) {
        return;
      }
      unwanted = idle;
      idle = null;
      idleBytes = 0;
    }
    for (; unwanted != null; unwanted = unwanted.nextIdle) {
      unwanted.free();
    }
  }

  /** Lends a buffer that has room for a frame of any size. It may hold anything. */
  Buffer borrow() {
    synchronized (this) {
      Buffer buffer = idle;
      if (buffer != null) {
        idle = buffer.nextIdle;
        idleBytes -= buffer.memory.byteSize();
        return buffer;
      }
    }
    return new Buffer(SMALLEST);
  }

  void giveBack(Buffer buffer) {
    long size = buffer.memory.byteSize();
    synchronized (this) {
      if (stores > 0 && idleBytes + size <= MOST_IDLE) {
        buffer.nextIdle = idle;
        idle = buffer;
        idleBytes += size;
        return;
      }
    }
    buffer.free();
  }
}
