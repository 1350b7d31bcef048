package io.plinth.asyncio.internal;

import java.util.concurrent.locks.LockSupport;

/** Threads that hold on to nothing of their creator's, and waits that no interrupt cuts short. */
final class Threads {
  private Threads() {}

  static Thread create(String name, Runnable work) {
    Thread thread =
        Thread.ofPlatform()
            .name(name)
            .daemon()
            .inheritInheritableThreadLocals(false)
            .unstarted(work);
    thread.setContextClassLoader(null);
    return thread;
  }

  static void join(Thread thread) {
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    restoreInterrupt(interrupted);
  }

  static void sleep(long nanos) {
    boolean interrupted = false;
    long start = System.nanoTime();
    for (long left = nanos; left > 0; left = nanos - (System.nanoTime() - start)) {
      interrupted |= Thread.interrupted();
      LockSupport.parkNanos(left);
    }
    restoreInterrupt(interrupted);
  }

  static void restoreInterrupt(boolean interrupted) {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
