package io.plinth.replica.history;

import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One listing of a replica, and the files that it takes to reach a state. */
public final class Catalog {
  private final ObjectStore store;
  private final List<StoredFile> files;
  private final Map<StoredFile, LtxHeader> headers = new HashMap<>();

  /** Tells whether a file's state is early enough. */
  public interface Limit {
    boolean admits(StoredFile file) throws IOException;
  }

  private Catalog(ObjectStore store, List<StoredFile> files) {
    this.store = store;
    this.files = new ArrayList<>(files);
    this.files.sort(
        Comparator.comparingLong(StoredFile::first).thenComparingLong(StoredFile::last));
  }

  public static Catalog of(ObjectStore store) throws IOException {
    Catalog first = new Catalog(store, store.list());
    if (first.isWhole()) {
      return first;
    }
    // A listing may show a file that is created meanwhile, and miss the one before it. Every file
    // up to the first listing's newest exists before the second begins, so the second has them all.
    long newest = first.newest().orElseThrow().last();
    return new Catalog(
        store, store.list().stream().filter(file -> file.first() <= newest).toList());
  }

  /** Tells whether the newest state can be reached, as far as the names show. */
  public boolean isWhole() throws IOException {
    try {
      var _ = plan(0, _ -> true);
      return true;
    } catch (MissingFile gap) {
      return false;
    }
  }

  /** The files of a level, in order. */
  public List<StoredFile> level(int level) {
    return files.stream().filter(file -> file.level() == level).toList();
  }

  /** A file that ends with the newest transaction, of the lowest level that has one. */
  public Optional<StoredFile> newest() {
    return files.stream()
        .max(Comparator.comparingLong(StoredFile::last).thenComparingInt(file -> -file.level()));
  }

  /** The file that leads to the oldest state that can be restored. */
  public Optional<StoredFile> oldest() {
    return files.stream().filter(file -> file.first() == 1).findFirst();
  }

  public LtxHeader header(StoredFile file) throws IOException {
    LtxHeader header = headers.get(file);
    if (header == null) {
      header = store.header(file);
      headers.put(file, header);
    }
    return header;
  }

  /** Admits the files whose commits were all made by a time, or all files if that is null. */
  public Limit until(@Nullable Instant time) {
    return file -> time == null || !Instant.ofEpochMilli(header(file).time()).isAfter(time);
  }

  /**
   * Finds one of some files whose time fits, both by the store's record and by its header. The
   * first saves most requests, and the second rules out a file that was merged or sent late.
   */
  Optional<StoredFile> findDated(Predicate<StoredFile> among, Predicate<Instant> fits)
      throws IOException {
    for (StoredFile file : files.reversed()) {
      try {
        if (among.test(file)
            && fits.test(Instant.ofEpochMilli(file.modified()))
            && fits.test(Instant.ofEpochMilli(header(file).time()))) {
          return Optional.of(file);
        }
      } catch (DamagedFile | MissingFile e) {
        // It dates nothing. Whoever needs its pages reports it.
      }
    }
    return Optional.empty();
  }

  /**
   * Returns the files that lead, in order, to the newest state that is admitted.
   *
   * @param reached the transaction to start after, or 0
   * @throws MissingFile if a gap is in the way
   */
  public List<StoredFile> plan(long reached, Limit limit) throws IOException {
    List<StoredFile> plan = new ArrayList<>();
    long at = reached;
    int next = 0;
    while (true) {
      List<StoredFile> candidates = new ArrayList<>();
      for (; next < files.size() && files.get(next).first() <= at + 1; next++) {
        if (files.get(next).last() > at) {
          candidates.add(files.get(next));
        }
      }
      StoredFile best = furthest(candidates, limit);
      best = best == null ? misdated(candidates, next, limit) : best;
      if (best == null) {
        requireNoGap(at, next, limit);
        return plan;
      }
      plan.add(best);
      at = best.last();
    }
  }

  private static @Nullable StoredFile furthest(List<StoredFile> candidates, Limit limit)
      throws IOException {
    candidates.sort(Comparator.comparingLong(StoredFile::last).thenComparingInt(StoredFile::level));
    for (StoredFile file : candidates.reversed()) {
      if (limit.admits(file)) {
        return file;
      }
    }
    return null;
  }

  /** Finds a file whose time must be wrong, since the one that follows it is admitted. */
  private @Nullable StoredFile misdated(List<StoredFile> candidates, int next, Limit limit)
      throws IOException {
    for (StoredFile file : candidates) {
      if (next < files.size()
          && file.last() + 1 == files.get(next).first()
          && limit.admits(files.get(next))) {
        return file;
      }
    }
    return null;
  }

  /** Checks that it is the limit which ends a plan at a transaction, and not a missing file. */
  private void requireNoGap(long at, int next, Limit limit) throws IOException {
    if (next == files.size()) {
      return;
    }
    // Before the oldest snapshot, files expire. Elsewhere a snapshot alone may hide a missing file.
    // The bridge is the lowest level with a file that leads on from here, or -1 if there is none.
    int bridge =
        files.subList(0, next).stream()
            .filter(file -> file.last() > at)
            .mapToInt(StoredFile::level)
            .min()
            .orElse(-1);
    StoredFile later = files.get(next);
    // Level 0 expires file by file, also within the span of one file of level 1.
    boolean expired = bridge >= 0 && (at == 0 || (bridge <= 1 && later.level() == 0));
    if (!expired && (bridge < 0 || bridge == LtxName.SNAPSHOTS || limit.admits(later))) {
      throw new MissingFile(
          "%s is missing, and no other file leads from transaction %d to %s"
              .formatted(store.describe(LtxName.of(at + 1)), at, store.describe(later.name())));
    }
  }
}
