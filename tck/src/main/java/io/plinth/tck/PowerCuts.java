package io.plinth.tck;

import java.util.ArrayList;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/** A hook that collects crash images of a workload, each with the states that it may recover to. */
final class PowerCuts implements IoHook {
  private static final Set<Operation> CHANGES =
      EnumSet.of(
          Operation.OPEN,
          Operation.WRITE,
          Operation.TRUNCATE,
          Operation.SYNC,
          Operation.DELETE,
          Operation.SYNC_DIRECTORY);

  /** An image, and how to get it again. */
  record Cut(SimulatedDisk disk, List<Image> allowed, String when) {}

  private record Key(long digest, List<Image> allowed) {}

  private final SimulatedDisk disk;
  private final int singles;
  private final SplittableRandom random;
  private final Map<Key, Cut> cuts = new LinkedHashMap<>();
  private final List<Cut> kills = new ArrayList<>();
  private List<Image> allowed;
  private int calls;

  /** At each call, each partial kind of damage is tried with {@code singles} seeds. */
  PowerCuts(SimulatedDisk disk, List<Image> allowed, int singles) {
    this.disk = disk;
    this.allowed = allowed;
    this.singles = singles;
    this.random = new SplittableRandom(disk.digest());
  }

  /** From now on, a cut may also leave this state. */
  synchronized void allow(Image state) {
    allowed = Stream.concat(allowed.stream(), Stream.of(state)).toList();
  }

  /** From now on, a cut may no longer leave this state. */
  synchronized void forbid(Image state) {
    allowed = allowed.stream().filter(other -> !other.equals(state)).toList();
    cut("the end of a rollback");
  }

  /** From now on, a cut must leave this state. */
  synchronized void require(Image state) {
    allowed = List.of(state);
    cut("a promise of durability");
  }

  @Override
  public Verdict before(IoCall call) {
    return Verdict.PROCEED;
  }

  /** Takes images only after calls that can change the disk. Other calls add no new state. */
  @Override
  public synchronized void after(IoCall call) {
    calls++;
    if (CHANGES.contains(call.operation())) {
      cut("call " + calls + " (" + call + ")");
      kills.add(new Cut(disk.kill(), allowed, "after a kill at call " + calls + " (" + call + ")"));
    }
  }

  private void cut(String event) {
    int changes = disk.unsyncedChanges();
    take(event, 0);
    take(event, 1);
    long first = random.nextInt(1 << 20);
    for (int i = 0; changes > 0 && i < singles; i++) {
      for (int style = 2; style < 8; style++) {
        take(event, (first + i) * 8 + style);
      }
    }
  }

  private void take(String event, long seed) {
    SimulatedDisk image = disk.crash(seed);
    cuts.computeIfAbsent(
        new Key(image.digest(), allowed),
        key -> new Cut(image, allowed, "after a power cut with seed " + seed + " at " + event));
  }

  synchronized List<Cut> cuts() {
    return List.copyOf(cuts.values());
  }

  synchronized List<Cut> kills() {
    return List.copyOf(kills);
  }
}
