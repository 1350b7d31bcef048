package io.plinth.replica.history;

import static java.util.Objects.requireNonNull;

import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxReader;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.RangedInput;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads a replica's state at some time: one file after another, each verified to its end. */
public final class Replay {
  private static final Logger LOG = LoggerFactory.getLogger(Replay.class);

  private static final int RANGE = 4 << 20;
  private static final int LISTINGS = 3;

  /** Where the pages go. A page may come several times, and the last counts. */
  public interface Target {
    void page(int number, byte[] content) throws IOException;

    /** Called after each file. The database now has the size that its header gives. */
    void reached(LtxHeader header) throws IOException;

    /** Tells how many of the stored bytes have been read. */
    default void progress(long done, long total) {}
  }

  private final ObjectStore store;
  private final @Nullable Instant time;
  private final Target target;
  private @Nullable LtxHeader reached;
  private long done;

  private Replay(ObjectStore store, @Nullable Instant time, Target target) {
    this.time = time;
    this.store = store;
    this.target = target;
  }

  /**
   * Reads the last state that is not after a time, or the newest if that is null.
   *
   * @return the header of the last file read
   */
  public static LtxHeader run(ObjectStore store, @Nullable Instant time, Target target)
      throws IOException {
    Replay replay = new Replay(store, time, target);
    List<StoredFile> plan = onAFreshListing(store, catalog -> plan(store, catalog, time));
    while (true) {
      try {
        return replay.apply(plan);
      } catch (MissingFile missing) {
        plan = replay.planAgain(plan, missing);
      }
    }
  }

  /** Works something out from a listing of the replica. */
  public interface Planner<T> {
    T plan(Catalog catalog) throws IOException;
  }

  /**
   * Runs a planner, and again if a file that it reads is missing. The writer may have merged and
   * deleted that file since the listing.
   */
  public static <T> T onAFreshListing(ObjectStore store, Planner<T> planner) throws IOException {
    for (int attempt = 1; ; attempt++) {
      try {
        return planner.plan(Catalog.of(store));
      } catch (MissingFile missing) {
        if (attempt == LISTINGS) {
          throw missing;
        }
      }
    }
  }

  /** Returns the files to read, or says why there are none. */
  public static List<StoredFile> plan(ObjectStore store, Catalog catalog, @Nullable Instant time)
      throws IOException {
    List<StoredFile> plan = catalog.plan(0, catalog.until(time));
    if (!plan.isEmpty()) {
      if (time != null) {
        warnOfDisorder(store, catalog, time, plan.getLast().last());
      }
      return plan;
    }
    Optional<StoredFile> oldest = catalog.oldest();
    throw new IOException(
        oldest.isEmpty()
            ? "there is no replica at " + store.location()
            : "%s has no state as old as %s: its oldest is of %s"
                .formatted(
                    store.location(),
                    time,
                    Instant.ofEpochMilli(catalog.header(oldest.get()).time())));
  }

  private static void warnOfDisorder(ObjectStore store, Catalog catalog, Instant time, long last)
      throws IOException {
    long furthest =
        catalog
            .findDated(file -> file.last() > last, dated -> !dated.isAfter(time))
            .map(StoredFile::last)
            .orElse(last);
    Optional<StoredFile> odd = catalog.findDated(file -> file.last() <= furthest, time::isBefore);
    if (odd.isPresent()) {
      LOG.warn(
          "the writer's clock was set back after {}, which is dated {}. So the state as of {} may"
              + " be {} than you asked for",
          store.describe(odd.get().name()),
          Instant.ofEpochMilli(catalog.header(odd.get()).time()),
          time,
          furthest > last ? "older" : "newer");
    }
  }

  /** During a long download, the writer merges files and deletes them. */
  private List<StoredFile> planAgain(List<StoredFile> old, MissingFile missing) throws IOException {
    long from = reached == null ? 0 : reached.last();
    List<StoredFile> plan =
        onAFreshListing(store, catalog -> catalog.plan(from, catalog.until(time)));
    StoredFile failed = old.stream().filter(file -> file.last() > from).findFirst().orElseThrow();
    // Some pages of the file that vanished may have been written, so the next must hold them too.
    if (plan.isEmpty()
        || plan.getFirst().equals(failed)
        || plan.getFirst().last() < failed.last()
        || plan.getLast().last() < old.getLast().last()) {
      throw missing;
    }
    return plan;
  }

  private LtxHeader apply(List<StoredFile> plan) throws IOException {
    long total = done + plan.stream().mapToLong(StoredFile::size).sum();
    for (StoredFile file : plan) {
      RangedInput in = new RangedInput(store, file, RANGE);
      LtxReader reader = new LtxReader(in, file.name(), store.describe(file.name()));
      byte[] page = new byte[reader.header().pageSize()];
      for (int number, count = 1; (number = reader.next(page)) != 0; count++) {
        target.page(number, page);
        if (count % 1024 == 0) {
          target.progress(done + in.position(), total);
        }
      }
      target.reached(reader.header());
      reached = reader.header();
      done += file.size();
      target.progress(done, total);
    }
    return requireNonNull(reached);
  }
}
