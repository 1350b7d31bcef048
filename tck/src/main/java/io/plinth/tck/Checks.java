package io.plinth.tck;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assertions.fail;

import io.plinth.api.Provider;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadFactory;
import org.junit.jupiter.api.function.Executable;

/** Assertions and test data that the contracts share. */
final class Checks {
  /** Whether the seeded tests run their long versions. */
  static final boolean SOAK = Boolean.getBoolean("plinth.soak");

  /** One of several tasks that run at once. */
  interface Racer<T> {
    T run(int index) throws Exception;
  }

  private Checks() {}

  /** Repeatable bytes, different for each seed. */
  static byte[] pattern(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  /** A buffer that shows up any byte that a read leaves alone. */
  static byte[] dirty(int length) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) 0x55);
    return bytes;
  }

  static StorageException assertFails(ResultCode code, Executable call) {
    StorageException failure = assertThrows(StorageException.class, call);
    if (failure.code() != code) {
      fail("expected " + code + " but got " + failure.code(), failure);
    }
    return failure;
  }

  static void assertNamed(Provider provider) {
    List<String> names = new ArrayList<>(provider.parameters());
    names.add(provider.name());
    for (String name : names) {
      assertFalse(name.isEmpty(), "an empty name");
      assertEquals(name.toLowerCase(Locale.ROOT), name, "names are in lower case");
    }
  }

  /** Runs a task with the interrupt status set, which it must leave set. */
  static void interrupted(Executable task) throws Throwable {
    boolean kept;
    Thread.currentThread().interrupt();
    try {
      task.execute();
    } finally {
      kept = Thread.interrupted();
    }
    assertTrue(kept, "the thread's interrupt status was cleared");
  }

  /** Starts the tasks together, each on its own thread, and returns their results. */
  static <T> List<T> race(int threads, Racer<T> racer) throws Exception {
    CyclicBarrier start = new CyclicBarrier(threads);
    ThreadFactory factory = Thread.ofPlatform().daemon().name("plinth-tck-", 0).factory();
    try (ExecutorService pool = Executors.newThreadPerTaskExecutor(factory)) {
      List<Future<T>> futures = new ArrayList<>();
      for (int i = 0; i < threads; i++) {
        int index = i;
        futures.add(
            pool.submit(
                () -> {
                  start.await();
                  return racer.run(index);
                }));
      }
      List<T> results = new ArrayList<>();
      for (Future<T> future : futures) {
        results.add(future.get());
      }
      return results;
    }
  }
}
