package io.plinth.journal.wal;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.BooleanSupplier;

/** One thread that looks after the idle locks of all databases, for as long as there are any. */
final class Sweeper {
  private final Background background;
  private final Queue<BooleanSupplier> sweeps = new ConcurrentLinkedQueue<>();
  private boolean running;

  Sweeper(Background background) {
    this.background = background;
  }

  /**
   * Repeats a sweep after each {@link ReadRate#PERIOD}, until it returns false. The sweep reports
   * its own failures.
   *
   * @return false if there is no thread for that
   */
  synchronized boolean add(BooleanSupplier sweep) {
    running = running || background.trySweep(this::run);
    return running && sweeps.add(sweep);
  }

  private void run() {
    do {
      var _ = Backoff.park(ReadRate.PERIOD.toNanos());
      try {
        sweeps.removeIf(Sweeper::finishes);
      } catch (OutOfMemoryError e) {
        // The next round does the rest.
      }
    } while (goesOn());
  }

  private static boolean finishes(BooleanSupplier sweep) {
    try {
      return !sweep.getAsBoolean();
    } catch (Throwable whileReporting) {
      return false; // There is nowhere left to report it, and the locks must still be released.
    }
  }

  private synchronized boolean goesOn() {
    running = !sweeps.isEmpty();
    return running;
  }
}
