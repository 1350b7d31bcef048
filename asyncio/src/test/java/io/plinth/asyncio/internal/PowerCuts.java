package io.plinth.asyncio.internal;

import io.plinth.tck.IoCall;
import io.plinth.tck.IoHook;
import io.plinth.tck.SimulatedDisk;
import io.plinth.tck.Verdict;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Collects the distinct disks that a power cut could leave, before each call that changes one. */
final class PowerCuts implements IoHook {
  /** A disk after a cut, and the oldest commit that it may hold. */
  record Image(SimulatedDisk disk, int oldest, String moment) {}

  private final SimulatedDisk disk;
  private final int seedsPerCall;
  private final Random random;
  private final Map<Long, Image> images = new LinkedHashMap<>();
  private int oldest;

  PowerCuts(SimulatedDisk disk, int seedsPerCall, long seed) {
    this.disk = disk;
    this.seedsPerCall = seedsPerCall;
    this.random = new Random(seed);
  }

  @Override
  public Verdict before(IoCall call) {
    if (Rig.changes(call) || call.operation() == io.plinth.tck.Operation.OPEN) {
      cut("before " + call);
    }
    return Verdict.PROCEED;
  }

  /** From now on, no cut may undo this commit. */
  synchronized void durable(int commit) {
    oldest = commit;
    cut("once commit " + commit + " was durable");
  }

  private synchronized void cut(String moment) {
    long first = random.nextInt(1 << 20) * 8L;
    for (long seed = first; seed < first + seedsPerCall; seed++) {
      SimulatedDisk image = disk.crash(seed);
      images.put(image.digest(), new Image(image, oldest, moment + ", crash seed " + seed));
    }
  }

  synchronized List<Image> images() {
    return List.copyOf(images.values());
  }
}
