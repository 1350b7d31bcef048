package io.plinth.tck;

import java.util.SplittableRandom;

/** Decides, from a seed, what becomes of each unsynced change. */
final class PowerCut {
  private static final int SECTOR = 512;

  /** Faults hide at the extremes, which independent coin tosses would almost never reach. */
  private enum Style {
    ALL_LOST,
    ALL_KEPT,
    ONE_LOST,
    ONE_TORN,
    ONE_KEPT,
    DATA_LOST,
    COIN_TOSSES,
    MOSTLY_KEPT
  }

  private enum Fate {
    KEPT,
    LOST,
    /** Some sectors arrive. */
    TORN,
    /** The file grows, but no sector arrives. */
    HOLLOW
  }

  private final Style style;
  private final long chosen;
  private final Fate besideTorn;
  private final int fragileBlock;
  private final SplittableRandom random;
  private long next;

  /** Prepares to be asked about this many changes. */
  PowerCut(long seed, int changes, int fragileBlock) {
    this.style = Style.values()[(int) (seed & 7)];
    this.chosen = (seed >>> 3) % Math.max(1, changes);
    this.besideTorn = (seed >>> 3) / Math.max(1, changes) % 2 == 0 ? Fate.KEPT : Fate.LOST;
    this.fragileBlock = fragileBlock;
    this.random = new SplittableRandom(seed);
  }

  /** Tells whether the next creation, deletion or truncation survives. */
  boolean keepsMetadata() {
    Fate fate = nextFate();
    return fate == Fate.KEPT || fate == Fate.HOLLOW;
  }

  void apply(Change change, Content image) {
    switch (change) {
      case Change.Resize resize -> {
        if (keepsMetadata()) {
          resize.applyTo(image);
        }
      }
      case Change.Write write -> {
        Fate fate = nextFate();
        if (fate == Fate.KEPT) {
          write.applyTo(image);
        } else if (fate != Fate.LOST) {
          tear(write, fate == Fate.TORN, image);
          damageNeighbours(write, image);
        }
      }
    }
  }

  private Fate nextFate() {
    boolean isChosen = next++ == chosen;
    return switch (style) {
      case ALL_LOST -> Fate.LOST;
      case ALL_KEPT -> Fate.KEPT;
      case ONE_LOST -> isChosen ? Fate.LOST : Fate.KEPT;
      case ONE_TORN -> isChosen ? Fate.TORN : besideTorn;
      case ONE_KEPT -> isChosen ? Fate.KEPT : Fate.LOST;
      case DATA_LOST -> Fate.HOLLOW;
      case COIN_TOSSES -> anyFate();
      case MOSTLY_KEPT -> random.nextInt(3) == 0 ? anyFate() : Fate.KEPT;
    };
  }

  private Fate anyFate() {
    return Fate.values()[random.nextInt(Fate.values().length)];
  }

  private void tear(Change.Write write, boolean someArrive, Content image) {
    long appendedFrom = Math.max(write.position(), image.size());
    if (appendedFrom < write.end()) {
      // The length reached the disk before the data did.
      int way = random.nextInt(4);
      if (way == 0) {
        image.resize(write.end());
      } else if (way > 1 || !someArrive) {
        scramble(appendedFrom, write.end(), image);
      }
    }
    if (!someArrive) {
      return;
    }
    // The sectors before a point, those after it, or any of them.
    int pattern = random.nextInt(3);
    long stop = random.nextLong(write.position(), write.end());
    for (long at = write.position(); at < write.end(); ) {
      long end = Math.min(write.end(), (at / SECTOR + 1) * SECTOR);
      if (pattern == 2 ? random.nextBoolean() : (end <= stop) == (pattern == 0)) {
        image.write(at, write.bytes(), (int) (at - write.position()), (int) (end - at));
      }
      at = end;
    }
  }

  private void damageNeighbours(Change.Write write, Content image) {
    if (fragileBlock == 0) {
      return;
    }
    long first = write.position() / fragileBlock * fragileBlock;
    for (long at = first; at < write.end(); at += fragileBlock) {
      if (random.nextBoolean()) {
        scramble(at, Math.min(at + fragileBlock, image.size()), image);
      }
    }
  }

  private void scramble(long from, long to, Content image) {
    if (from < to) {
      byte[] garbage = new byte[(int) (to - from)];
      random.nextBytes(garbage);
      image.write(from, garbage);
    }
  }
}
