package io.plinth.itest.waiting;

import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.support.Background;
import java.lang.management.ManagementFactory;
import java.util.concurrent.Callable;

/** Tells whether work waited, by the JVM's own count and not by the clock. */
final class Waits {
  private Waits() {}

  /**
   * Runs work on a thread of its own, requires that it never parks or sleeps, and returns its
   * result.
   */
  static <T> T never(Callable<T> work) throws Exception {
    return Background.start(() -> neverHere(work)).get();
  }

  static <T> T neverHere(Callable<T> work) throws Exception {
    long before = count();
    T result = work.call();
    assertThat(count() - before).as("times that the thread waited").isZero();
    return result;
  }

  private static long count() {
    return ManagementFactory.getThreadMXBean()
        .getThreadInfo(Thread.currentThread().threadId())
        .getWaitedCount();
  }
}
