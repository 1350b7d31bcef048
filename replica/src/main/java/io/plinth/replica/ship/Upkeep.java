package io.plinth.replica.ship;

import io.plinth.replica.history.Compaction;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.Waits;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Uploads snapshots and compacts the replica, on a thread of its own so that commits need not wait.
 * It works only after something has been shipped, so an idle database makes no requests.
 */
final class Upkeep {
  private static final Logger LOG = LoggerFactory.getLogger(Upkeep.class);

  private static final long QUICK_SNAPSHOT = 64 << 20;

  private record Snapshot(Batch pages, LtxHeader header) {}

  private final ObjectStore store;
  private final InstantSource clock;
  private final Duration retention;
  private final Consumer<Throwable> failures;
  private @Nullable Snapshot snapshot;
  private long shipped;
  private long databaseSize;
  private boolean due;
  private boolean running;
  private boolean wantsSnapshot;
  private Instant notBefore = Instant.MIN;

  /** The last transaction that a snapshot has been made of. */
  private long lastSnapshot;

  /** Whether the last snapshot failed to upload. The next pass then asks for another. */
  private boolean snapshotFailed;

  Upkeep(ObjectStore store, InstantSource clock, Duration retention, Consumer<Throwable> failures) {
    this.store = store;
    this.clock = clock;
    this.retention = retention;
    this.failures = failures;
  }

  /** Tells whether the next batch should be of the whole database. */
  synchronized boolean wantsSnapshot() {
    return wantsSnapshot && !running && !clock.instant().isBefore(notBefore);
  }

  synchronized void requestSnapshot() {
    wantsSnapshot = true;
  }

  /** Reports why a snapshot cannot be made. Each try reads the whole database. */
  synchronized void postponeSnapshot(IOException reason) {
    notBefore = clock.instant().plus(Duration.ofHours(1));
    failures.accept(new IOException("cannot make a snapshot: " + reason.getMessage(), reason));
  }

  /** As {@link #wantsSnapshot}, if the database is small enough for closing to wait for it. */
  synchronized boolean wantsQuickSnapshot() {
    return wantsSnapshot() && databaseSize <= QUICK_SNAPSHOT;
  }

  /** Takes over the batch, if it is of the whole database. */
  synchronized void afterShipping(LtxHeader before, LtxHeader newest, @Nullable Batch whole) {
    shipped = newest.last();
    databaseSize = newest.databaseSize();
    if (whole != null) {
      if (snapshot != null) {
        snapshot.pages.close();
      }
      snapshot = new Snapshot(whole, newest);
    }
    // Litestream cannot restore across a change of the page size.
    wantsSnapshot = whole == null && (wantsSnapshot || before.pageSize() != newest.pageSize());
    long span = Compaction.SPANS.getFirst().toMillis();
    due |= whole != null || before.time() / span != newest.time() / span;
    if (due && !running) {
      Waits.thread("plinth-replica-upkeep", this::run).start();
      running = true;
    }
  }

  private void run() {
    while (true) {
      Snapshot upload;
      long newest;
      synchronized (this) {
        running = due;
        if (!running) {
          notifyAll();
          return;
        }
        due = false;
        upload = snapshot;
        snapshot = null;
        newest = shipped;
      }
      try {
        pass(upload, newest);
      } catch (Throwable failure) {
        failures.accept(failure);
      }
    }
  }

  private void pass(@Nullable Snapshot upload, long newest) throws IOException {
    if (upload != null) {
      snapshotFailed = true;
      try (Batch pages = upload.pages) {
        pages.shipSnapshot(store, upload.header);
      }
      snapshotFailed = false;
      lastSnapshot = upload.header.last();
      LOG.debug("{} has a snapshot of transaction {}", store.location(), lastSnapshot);
    }
    boolean needed = Compaction.run(store, clock.instant(), newest, retention) || snapshotFailed;
    // A second snapshot of the same transaction would mend nothing.
    if (needed && newest != lastSnapshot) {
      synchronized (this) {
        wantsSnapshot |= snapshot == null;
      }
    }
  }

  /** Returns false if it is still at work after a time. */
  synchronized boolean awaitIdle(Duration limit) {
    return Waits.until(this, limit, () -> !running);
  }
}
