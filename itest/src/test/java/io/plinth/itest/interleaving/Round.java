package io.plinth.itest.interleaving;

import static io.plinth.itest.Sql.one;
import static io.plinth.itest.Sql.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.plinth.itest.Sql;
import io.plinth.itest.faults.Machine;
import io.plinth.itest.interleaving.Actor.Kind;
import io.plinth.itest.interleaving.Actor.Step;
import io.plinth.itest.support.StackDump;
import io.plinth.tck.SimulatedDisk;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** One database, a few connections with random settings, and a thousand random steps. */
final class Round implements AutoCloseable {
  private static final int STEPS = 1000;
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final History history = new History();
  private final LogSyncs syncs = new LogSyncs(history);
  private final Machine machine = new Machine(new SimulatedDisk(), syncs);
  private final Queue<String> trace = new ConcurrentLinkedQueue<>();
  private final List<Actor> actors = new ArrayList<>();
  private final Path file;
  private final long seed;
  private final SplittableRandom random;

  Round(Path file, long seed) {
    this.file = file;
    this.seed = seed;
    this.random = new SplittableRandom(seed);
  }

  /** Returns the number of commits. */
  int play() throws Exception {
    try (Connection stock = Sql.stock(file, "journal_mode=wal&synchronous=off")) {
      for (int table = 0; table < History.TABLES; table++) {
        run(stock, "create table t" + table + " as select 0 as n, '0,' as filler");
      }
    }
    hire(Kind.PLINTH_FULL);
    hire(Kind.PLINTH_FULL);
    for (int i = random.nextInt(3); i > 0; i--) {
      hire(pick(Kind.PLINTH_FULL, Kind.PLINTH_NORMAL));
    }
    for (int i = pick(0, 1, 1, 1, 2); i > 0; i--) {
      hire(Kind.STOCK);
    }
    for (int i = 0; i < STEPS; i++) {
      step();
    }
    finish();
    check();
    return history.commits().size();
  }

  private void hire(Kind kind) throws Exception {
    String shared = "&cache_size=" + pick(1, 2000) + "&wal_autocheckpoint=" + pick(0, 5, 120, 1000);
    String level = kind == Kind.PLINTH_FULL ? "full" : "normal";
    String patience = "&busy_timeout=" + pick(2, 600_000, 600_000);
    Callable<Connection> source =
        kind == Kind.STOCK
            ? () -> Sql.stock(file, "synchronous=off&busy_timeout=0" + shared)
            : () ->
                machine.connect(
                    file.toString(),
                    "vfs=faulty&base=unix&synchronous=" + level + patience + shared);
    String name = kind + " " + actors.size();
    trace.add(name + shared + patience);
    actors.add(new Actor(name, kind, source, history, syncs, trace::add));
  }

  private void step() throws Exception {
    List<Actor> idle = actors.stream().filter(Actor::idle).toList();
    if (idle.isEmpty() || chance(syncs.held() ? 15 : 25)) {
      changeSyncs();
    } else {
      Actor actor = idle.get(random.nextInt(idle.size()));
      actor.start(actor.inTransaction() ? nextStep() : firstStep(actor.kind));
    }
    await(() -> actors.stream().allMatch(Actor::atRest));
  }

  private void changeSyncs() {
    if (syncs.held()) {
      boolean succeed = chance(90);
      trace.add(history.now() + (succeed ? " the sync ends" : " the sync fails"));
      syncs.release(succeed, chance(30));
    } else {
      trace.add(history.now() + " syncs are held");
      syncs.hold();
    }
  }

  private Step firstStep(Kind kind) {
    boolean stock = kind == Kind.STOCK;
    Step read = read();
    Step write = write();
    int dice = random.nextInt(100);
    if (dice < (stock ? 40 : 5)) {
      String mode = chance(70) ? "passive" : pick("full", "restart", "truncate");
      return actor -> actor.checkpoint(mode);
    } else if (dice < 50) {
      return actor -> {
        actor.begin("deferred");
        read.on(actor);
      };
    } else if (dice < 58) {
      String mode = pick("deferred", "immediate");
      return actor -> {
        actor.begin(mode);
        write.on(actor);
      };
    } else if (dice < 60) {
      return Actor::reconnect;
    } else if (dice < 64) {
      return actor -> actor.alone(read);
    } else if (stock) {
      // Its place among the commits can be noted only while it holds the lock.
      return actor -> {
        actor.begin("deferred");
        write.on(actor);
        actor.commit();
      };
    }
    return actor -> actor.alone(write);
  }

  private Step nextStep() {
    int dice = random.nextInt(100);
    return dice < 55 ? read() : dice < 70 ? write() : dice < 95 ? Actor::commit : Actor::rollback;
  }

  private Step read() {
    int table = random.nextInt(History.TABLES);
    long tag = chance(70) ? history.now() : 0;
    return actor -> actor.read(table, tag);
  }

  /** Most stay on one page. The others change the file's size, and spill a small cache. */
  private Step write() {
    int table = random.nextInt(History.TABLES);
    int repeats = chance(95) ? 1 : 1 + random.nextInt(20_000);
    return actor -> actor.write(table, repeats);
  }

  /** Ends every transaction, and has each connection read all tables once more. */
  private void finish() throws Exception {
    syncs.release(true, false);
    await(
        () -> {
          actors.stream()
              .filter(actor -> actor.idle() && actor.inTransaction())
              .forEach(actor -> actor.start(Actor::commit));
          return actors.stream().allMatch(actor -> actor.idle() && !actor.inTransaction());
        });
    for (Actor actor : actors) {
      for (int i = 0; i < History.TABLES; i++) {
        int table = i;
        actor.start(each -> each.alone(alone -> alone.read(table, 0)));
        await(actor::idle);
      }
    }
  }

  private void check() throws Exception {
    List<Throwable> failures = actors.stream().flatMap(each -> each.failures.stream()).toList();
    List<String> violations = history.violations();
    if (!failures.isEmpty() || !violations.isEmpty()) {
      throw failure(violations + " " + failures, failures.isEmpty() ? null : failures.getFirst());
    }
    try (Connection stock = Sql.stock(file, "")) {
      assertThat(one(stock, "pragma integrity_check")).as("seed " + seed).isEqualTo("ok");
    }
  }

  private void await(BooleanSupplier condition) throws Exception {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > PATIENCE.toNanos()) {
        throw failure("a step does not end\n" + StackDump.ofAllThreads(), null);
      }
      LockSupport.parkNanos(20_000);
    }
  }

  private AssertionError failure(String what, Throwable cause) {
    // Printed now, since closing a connection that is stuck may hang.
    System.out.println(String.join("\n", trace) + "\n" + what);
    return new AssertionError("-Dplinth.seed=" + seed + ": " + what, cause);
  }

  private boolean chance(int percent) {
    return random.nextInt(100) < percent;
  }

  @SafeVarargs
  private <T> T pick(T... choices) {
    return choices[random.nextInt(choices.length)];
  }

  @Override
  public void close() throws Exception {
    syncs.release(true, false);
    for (Actor actor : actors) {
      actor.close();
    }
    machine.close();
  }
}
