package io.plinth.journal.rollback;

import java.util.ArrayDeque;
import java.util.Deque;

/** Lends {@link WriteBuffers} to the transactions of a provider's databases. */
final class SpareBuffers {
  private static final int MOST_IDLE = 8 << 20;

  private final Deque<WriteBuffers> idle = new ArrayDeque<>();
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

  /** What is lent may hold anything. */
  synchronized WriteBuffers borrow() {
    WriteBuffers spare = idle.poll();
    if (spare == null) {
      return new WriteBuffers();
    }
    idleBytes -= spare.size();
    return spare;
  }

  void giveBack(WriteBuffers buffers) {
    if (!keep(buffers)) {
      buffers.free();
    }
  }

  private synchronized boolean keep(WriteBuffers buffers) {
    boolean room = idleBytes + buffers.size() <= MOST_IDLE;
    if (room) {
      idle.push(buffers);
      idleBytes += buffers.size();
    }
    return room;
  }
}
