package io.plinth.jdbc.bridge;

import java.time.Duration;

/**
 * Lets a virtual thread wait for a lock outside the engine. Inside, it would hold its carrier, and
 * so perhaps keep the lock's holder from running. A statement takes its locks before it does
 * anything else, so it can be made to fail there, and be run again once it has them.
 */
final class Detour {
  private boolean allowed;
  private boolean pending;
  private boolean taken;
  private long deadline;

  /** Says whether the work now running may be repeated. Returns the previous answer. */
  boolean allow(boolean repeatable) {
    boolean before = allowed;
    allowed = repeatable;
    return before;
  }

  /** Called where the engine would sleep. True if the statement is to leave the engine instead. */
  boolean request(Duration busyTimeout) {
    if (!allowed || !Thread.currentThread().isVirtual()) {
      return false;
    }
    if (!taken) {
      deadline = System.nanoTime() + busyTimeout.toNanos();
    }
    pending = true;
    taken = true;
    return true;
  }

  /** Whether the statement has just been made to fail. */
  boolean pending() {
    return pending;
  }

  /** Whether the statement has been made to fail at least once. */
  boolean taken() {
    return taken;
  }

  void resume() {
    pending = false;
  }

  /** What is left of the statement's busy timeout. */
  Duration timeLeft() {
    return Duration.ofNanos(Math.max(0, deadline - System.nanoTime()));
  }

  /** Whether the statement has waited out its busy timeout already. */
  boolean expired() {
    return taken && timeLeft().isZero();
  }

  void reset() {
    pending = false;
    taken = false;
  }
}
