package io.plinth.replica.read;

import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Replay;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import io.plinth.replica.store.Waits;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** Keeps track of a replica's newest state, or of its state at a fixed time. Thread-safe. */
final class Views implements AutoCloseable {
  /** How long a state counts as the newest without asking the store. */
  private static final long FRESH = Duration.ofSeconds(1).toNanos();

  /** How many files may be added to a view before merged ones are looked for. */
  private static final int MAX_ADDED = 64;

  private static final int PARALLEL_LOADS = 8;

  /** One state, as the files that make it up, newest first. */
  record View(List<Layer> layers) {
    LtxHeader header() {
      return layers.getFirst().header;
    }
  }

  final ObjectStore store;
  final PageCache cache;
  private final @Nullable Instant time;
  private volatile @Nullable View view;

  /**
   * The newest file of level 0 that the view includes. While it is listed, the history is the same.
   */
  private @Nullable StoredFile anchor;

  private int added;
  private long askedAt;

  Views(ObjectStore store, @Nullable Instant time, PageCache cache) {
    this.store = store;
    this.time = time;
    this.cache = cache;
  }

  /** The view for a transaction that begins now. */
  synchronized View current() throws IOException {
    View known = view;
    return known != null && System.nanoTime() - askedAt < FRESH ? known : refresh();
  }

  synchronized View refresh() throws IOException {
    View known = view;
    if (known != null && time != null) {
      return known;
    }
    long now = System.nanoTime();
    View next = known == null || added > MAX_ADDED ? null : extend(known);
    next = next == null ? plan() : next;
    view = next;
    askedAt = now;
    return next;
  }

  /** Adds the transactions since a view, or returns null if level 0 does not go on from it. */
  private @Nullable View extend(View known) throws IOException {
    List<StoredFile> files = store.listFrom(known.header().last());
    if (files.isEmpty() || !files.getFirst().equals(anchor) || files.size() > MAX_ADDED) {
      return null;
    }
    for (int i = 1; i < files.size(); i++) {
      if (files.get(i).first() != files.get(i - 1).last() + 1) {
        return null;
      }
    }
    if (files.size() == 1) {
      return known;
    }
    List<StoredFile> all =
        new ArrayList<>(known.layers.reversed().stream().map(layer -> layer.file).toList());
    all.addAll(files.subList(1, files.size()));
    View next = load(all);
    anchor = files.getLast();
    added += files.size() - 1;
    return next;
  }

  private View plan() throws IOException {
    return Replay.onAFreshListing(
        store,
        catalog -> {
          View next = load(Replay.plan(store, catalog, time));
          anchor = catalog.newest().orElse(null);
          added = 0;
          return next;
        });
  }

  /**
   * Finds other files for a view, after one of its own has been merged and deleted.
   *
   * @throws MissingFile if no files lead to just that state any more
   */
  synchronized View replace(View old, MissingFile missing) throws IOException {
    added = MAX_ADDED + 1; // Whatever happens here, the next refresh lists all files.
    long last = old.header().last();
    List<StoredFile> plan = Catalog.of(store).plan(0, file -> file.last() <= last);
    View next = plan.isEmpty() ? null : load(plan);
    if (next == null || !next.header().from(1).equals(old.header().from(1))) {
      view = old.equals(view) ? null : view;
      throw new MissingFile(
          "%s, and no other files lead to transaction %d. If it has expired, the next transaction reads the nearest state that is left"
              .formatted(missing.getMessage(), last));
    }
    view = old.equals(view) ? next : view;
    return next;
  }

  private View load(List<StoredFile> files) throws IOException {
    Map<StoredFile, Layer> loaded = new HashMap<>();
    View known = view;
    if (known != null) {
      known.layers.forEach(layer -> loaded.put(layer.file, layer));
    }
    ExecutorService pool =
        Executors.newFixedThreadPool(
            PARALLEL_LOADS, task -> Waits.thread("plinth-replica-fetch", task));
    try {
      List<Future<Layer>> loading = new ArrayList<>();
      for (StoredFile file : files.reversed()) {
        Layer layer = loaded.get(file);
        loading.add(
            layer == null
                ? pool.submit(() -> Layer.load(store, file, cache))
                : CompletableFuture.completedFuture(layer));
      }
      List<Layer> layers = new ArrayList<>();
      for (Future<Layer> each : loading) {
        Layer layer = Waits.result(each);
        if (!layers.isEmpty() && layer.header.pageSize() != layers.getFirst().header.pageSize()) {
          break; // A transaction that changes the page size has every page.
        }
        layers.add(layer);
      }
      return new View(List.copyOf(layers));
    } finally {
      var _ = pool.shutdownNow();
    }
  }

  String describe() throws IOException {
    LtxHeader header = current().header();
    return "%s at transaction %d, of %s"
        .formatted(store.location(), header.last(), Instant.ofEpochMilli(header.time()));
  }

  Map<String, Long> gauges() {
    View known = view;
    return Map.of(
        "replica_shipped", known == null ? 0 : known.header().last(),
        "replica_requests", store.requests(),
        "replica_cache", cache.size());
  }

  @Override
  public void close() {
    store.close();
  }
}
