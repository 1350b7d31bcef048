package io.plinth.replica.history;

import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One pass over a replica, which merges and deletes what is due. The intervals are Litestream's.
 */
public final class Compaction {
  private static final Logger LOG = LoggerFactory.getLogger(Compaction.class);

  /** The span of time that one file of levels 1, 2 and 3 covers. */
  public static final List<Duration> SPANS =
      List.of(Duration.ofSeconds(30), Duration.ofMinutes(5), Duration.ofHours(1));

  public static final Duration LEVEL_0_KEPT = Duration.ofMinutes(5);
  private static final Duration SNAPSHOT_INTERVAL = Duration.ofDays(1);

  /** Bounds the memory of a merge. */
  private static final int MAX_INPUTS = 64;

  private final ObjectStore store;
  private final long now;
  private final long shipped;
  private final Duration retention;
  private final long newestAt;
  private Catalog catalog;
  private long retainedFrom;
  private boolean damaged;

  private Compaction(ObjectStore store, long now, long shipped, Duration retention)
      throws IOException {
    this.retention = retention;
    this.store = store;
    this.now = now;
    this.shipped = shipped;
    this.catalog = Catalog.of(store);
    this.newestAt = catalog.newest().map(StoredFile::modified).orElse(this.now);
    this.retainedFrom = findRetainedFrom();
  }

  /**
   * Makes a pass.
   *
   * @param shipped the newest transaction that is known to be the caller's. No later one is
   *     touched.
   * @param retention how far back a restore must be able to go
   * @return whether the replica needs a new snapshot, because of its age or to mend it
   */
  public static boolean run(ObjectStore store, Instant now, long shipped, Duration retention)
      throws IOException {
    Compaction pass = new Compaction(store, now.toEpochMilli(), shipped, retention);
    for (int level = 1; level <= SPANS.size(); level++) {
      pass.mergeInto(level);
    }
    if (!pass.catalog.isWhole()) {
      LOG.warn("{} has lost a file, so it gets a new snapshot", store.location());
      return true;
    }
    if (pass.damaged) {
      return true;
    }
    pass.expireLevel0();
    pass.expireSnapshots();
    List<StoredFile> snapshots = pass.snapshots();
    return snapshots.isEmpty()
        || Math.abs(pass.now - snapshots.getLast().modified()) > SNAPSHOT_INTERVAL.toMillis();
  }

  private List<StoredFile> snapshots() {
    return catalog.level(LtxName.SNAPSHOTS);
  }

  /**
   * The time before which a file has an age by both clocks: this machine's, and the store's. The
   * time of the newest file stands for the store's clock.
   */
  private long cutoff(Duration age) {
    return Math.min(now, newestAt) - age.toMillis();
  }

  private boolean isOlder(StoredFile file, Duration age) {
    return file.modified() < cutoff(age);
  }

  /** The snapshot from which the oldest moment that is retained starts, or 0 while all are. */
  private long findRetainedFrom() throws IOException {
    for (StoredFile snapshot : snapshots().reversed()) {
      if (snapshot.last() == 1 || (isOlder(snapshot, retention) && !followsRetained(snapshot))) {
        return snapshot.last();
      }
    }
    return 0;
  }

  /** A snapshot that was made while the clock was behind looks older than what it would replace. */
  private boolean followsRetained(StoredFile snapshot) throws IOException {
    long cutoff = cutoff(retention);
    return catalog
        .findDated(
            file -> file.last() <= snapshot.last(),
            time -> time.toEpochMilli() > cutoff && time.toEpochMilli() <= now)
        .isPresent();
  }

  /** A level's files, with no time later than a later file's. A clock may have been wrong. */
  private List<StoredFile> inTimeOrder(int level) {
    List<StoredFile> files = new ArrayList<>();
    long latest = Long.MAX_VALUE;
    for (StoredFile file : catalog.level(level).reversed()) {
      latest = Math.min(latest, file.modified());
      files.add(new StoredFile(file.name(), file.size(), latest));
    }
    return files.reversed();
  }

  /** The transaction up to which a level needs nothing more from the one below it. */
  private long covered(int level) {
    return Math.max(
        retainedFrom, catalog.level(level).stream().mapToLong(StoredFile::last).max().orElse(0));
  }

  /** Files of different spans stay apart, so that a quiet period's state can still be restored. */
  private void mergeInto(int level) throws IOException {
    long span = SPANS.get(level - 1).toMillis();
    long covered = covered(level);
    List<List<StoredFile>> groups = new ArrayList<>();
    for (StoredFile file : inTimeOrder(level - 1)) {
      if (file.last() <= covered) {
        continue;
      }
      if (file.last() > shipped || file.modified() / span >= now / span) {
        break;
      }
      StoredFile before = groups.isEmpty() ? null : groups.getLast().getLast();
      if (before == null
          || file.first() != before.last() + 1
          || file.modified() / span != before.modified() / span
          || groups.getLast().size() == MAX_INPUTS) {
        groups.add(new ArrayList<>());
      }
      groups.getLast().add(file);
    }
    for (List<StoredFile> group : groups) {
      if (!merge(group, level)) {
        break;
      }
    }
    if (!groups.isEmpty()) {
      catalog = Catalog.of(store);
      retainedFrom = findRetainedFrom();
    }
  }

  /** Returns false if the level cannot go on until there is a newer snapshot. */
  private boolean merge(List<StoredFile> group, int level) throws IOException {
    try {
      Merge.write(store, group, level);
      return true;
    } catch (DamagedFile | MissingFile e) {
      boolean passed =
          !snapshots().isEmpty() && snapshots().getLast().last() >= group.getLast().last();
      if (!passed) {
        LOG.error("{}. The replica gets a new snapshot, which does without it", e.getMessage());
        damaged = true;
      }
      return passed;
    }
  }

  /**
   * Deletes the merged files of level 0 whose successor is old enough. A file's own time does not
   * tell how long it has been in the store, since its upload may have been late. But it had arrived
   * by the time of the next file.
   */
  private void expireLevel0() throws IOException {
    long old =
        inTimeOrder(0).stream()
            .filter(file -> isOlder(file, LEVEL_0_KEPT))
            .mapToLong(StoredFile::last)
            .max()
            .orElse(0);
    long covered = covered(1);
    delete(0, file -> file.last() <= covered && file.last() < old);
  }

  private void expireSnapshots() throws IOException {
    delete(LtxName.SNAPSHOTS, file -> file.last() < retainedFrom);
    for (int level = 1; level <= SPANS.size(); level++) {
      delete(level, file -> file.last() <= retainedFrom);
    }
  }

  /** Never deletes the last file of a level, which shows how far that level has come. */
  private void delete(int level, Predicate<StoredFile> expired) throws IOException {
    List<StoredFile> files = catalog.level(level);
    for (int i = 0; i < files.size() - 1; i++) {
      if (files.get(i).last() > shipped || !expired.test(files.get(i))) {
        return;
      }
      store.delete(files.get(i).name());
    }
  }
}
