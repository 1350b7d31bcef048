package io.plinth.itest.faults;

import io.plinth.api.StorageException;
import io.plinth.itest.support.StackDump;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Collectors;

/** A workload under a configuration. The seed decides its random steps and its damage. */
record Scenario(Workload workload, Config config, long seed) {
  static final boolean SOAK = Boolean.getBoolean("plinth.soak");
  static final long SEED = Long.getLong("plinth.seed", SOAK ? new Random().nextLong() : 1);

  /** One scenario that takes longer than this is taken to hang. */
  private static final Duration LIMIT = Duration.ofMinutes(SOAK ? 20 : 5);

  /** A disk on which all is durable, and what it holds. */
  record Start(SimulatedDisk disk, Contents contents) {}

  Scenario(Workload workload, Config config) {
    this(workload, config, SEED);
  }

  Random random() {
    return new Random(new SplittableRandom(seed ^ (workload + " " + config).hashCode()).nextLong());
  }

  Start prepare() throws SQLException, StorageException {
    SimulatedDisk disk = config.newDisk();
    History history = new History(this, List.of(Contents.EMPTY));
    try (Machine machine = new Machine(disk, IoHook.NONE);
        Client client = new Client(machine, config, workload, history)) {
      for (Step step : workload.preparation(config)) {
        step.perform(client);
      }
    }
    disk.syncAll();
    return new Start(disk, history.current());
  }

  /** The workload's steps, with a flush after every third if writes are deferred, and a close. */
  List<Step> steps() {
    List<Step> steps = new ArrayList<>();
    for (Step step : workload.steps(config, random())) {
      steps.add(step);
      if (config.async() && steps.size() % 4 == 3) {
        steps.add(Client::flush);
      }
    }
    steps.add(Client::close);
    return steps;
  }

  /** Work that may fail in any way. */
  interface Task<T> {
    void run(T item) throws Exception;
  }

  /** Runs a task for each item, on all processors, and reports all that fail, or one that hangs. */
  static <T> void each(List<T> items, Task<T> task) {
    List<Throwable> failures = new CopyOnWriteArrayList<>();
    // Not closed, which would wait for a task that hangs.
    ExecutorService pool =
        Executors.newFixedThreadPool(
            Runtime.getRuntime().availableProcessors(),
            Thread.ofPlatform().name("scenario-", 1).daemon().factory());
    try {
      List<Future<?>> runs = new ArrayList<>();
      for (T item : items) {
        runs.add(
            pool.submit(
                () -> {
                  try {
                    task.run(item);
                  } catch (Exception | AssertionError e) {
                    failures.add(Violation.at(item.toString(), e));
                  } catch (Error e) {
                    failures.add(e);
                  }
                }));
      }
      for (int i = 0; i < items.size(); i++) {
        StackDump.await(runs.get(i), LIMIT, items.get(i) + " with -Dplinth.seed=" + SEED);
      }
    } catch (IOException | InterruptedException | ExecutionException e) {
      throw new AssertionError("cannot wait for the scenarios", e);
    } finally {
      pool.shutdownNow();
    }
    if (!failures.isEmpty()) {
      throw new AssertionError(
          "%d of %d failed; replay with -Dplinth.seed=%d%n%s"
              .formatted(
                  failures.size(),
                  items.size(),
                  SEED,
                  failures.stream()
                      .limit(200)
                      .map(Throwable::getMessage)
                      .collect(Collectors.joining("\n"))),
          failures.getFirst());
    }
  }

  @Override
  public String toString() {
    return workload + " " + config + (seed == SEED ? "" : " #" + (seed - SEED));
  }
}
