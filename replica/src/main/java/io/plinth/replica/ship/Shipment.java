package io.plinth.replica.ship;

import static java.util.Objects.requireNonNull;

import io.plinth.api.CommitSource;
import io.plinth.api.StorageException;
import io.plinth.replica.history.Compaction;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.ObjectStore;
import java.io.IOException;
import java.security.SecureRandom;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.BitSet;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The steps that bring a replica up to date. One thread at a time, and any step may be repeated.
 */
final class Shipment {
  /**
   * How long after a check an upload may end. A second writer's file is deleted after five minutes,
   * and from then on it would no longer stop ours.
   */
  private static final Duration CHECK_HOLDS = Compaction.LEVEL_0_KEPT.dividedBy(2);

  /**
   * If the clock goes back by less than this, a file gets the time of the one before it, so times
   * stay in order. After a larger step, the earlier time is taken to have been wrong.
   */
  private static final long CLOCK_SLACK_MILLIS = 60_000;

  private final CommitSource source;
  private final ObjectStore store;
  private final Upkeep upkeep;
  private final InstantSource clock;
  private final Scan scan;
  private final AtomicLong pagesDone = new AtomicLong();
  private final SecureRandom random = new SecureRandom();
  private volatile @Nullable Ledger ledger;
  private volatile boolean closed;
  private volatile long shipped;

  /** Null until the ledger has been compared with the database. */
  private @Nullable Lineage lineage;

  /** False at first, and whenever the replica may not be where the ledger says. */
  private boolean checked;

  private @Nullable Batch batch;

  /** Set once the batch has been announced. From then on it does not change. */
  private @Nullable LtxHeader announced;

  Shipment(CommitSource source, ObjectStore store, Upkeep upkeep, InstantSource clock) {
    this.source = source;
    this.store = store;
    this.upkeep = upkeep;
    this.clock = clock;
    this.scan = new Scan(source, pagesDone);
  }

  /** The newest transaction that is known to be in the replica. Any thread may ask. */
  long shipped() {
    return shipped;
  }

  /** Grows while there is progress. Any thread may ask. */
  long progress() {
    return pagesDone.get() + store.requests();
  }

  /** As {@link Scan#rescanTime}. */
  Duration rescanTime() {
    return scan.rescanTime();
  }

  private Ledger ledger() {
    return requireNonNull(ledger);
  }

  /**
   * Takes the ledger, and compares it with the database. It does not use the store. It should come
   * before the first commit, which would hide what the database was when it was opened.
   */
  Lineage prepare() throws StorageException, IOException {
    if (lineage == null) {
      openLedger();
      Lineage found = new Lineage(source, store, ledger(), scan, upkeep::requestSnapshot);
      if (found.isReplaced(scan.look()) || found.isAnotherFile()) {
        found.startOver();
      }
      lineage = found;
    }
    return lineage;
  }

  private synchronized void openLedger() throws StorageException, IOException {
    if (closed) {
      throw new IOException("the replica " + store.location() + " has been closed");
    }
    if (ledger == null) {
      ledger = Ledger.open(source.volume(), source.path());
    }
  }

  /** Ships all that was committed before this call. If that is nothing, it makes no request. */
  void run() throws StorageException, IOException {
    Lineage known = prepare();
    if (!checked) {
      check(known);
    }
    deliver(known);
    while (!shipChanges(known)) {
      check(known);
    }
  }

  /** Returns false if it must start again, after a check of the replica. */
  private boolean shipChanges(Lineage known) throws StorageException, IOException {
    Batch current = batch();
    LtxHeader head = ledger().position().head();
    Scan.State state;
    try {
      state = scan.run(current);
    } catch (IOException noRoom) {
      if (!current.whole || head.last() == 0) {
        throw noRoom;
      }
      dropBatch(); // The commits can do without the snapshot.
      upkeep.postponeSnapshot(noRoom);
      return false;
    }
    if (known.isReplaced(state)) {
      dropBatch();
      checked = false;
      known.startOver();
      return false;
    }
    BitSet differing = current.differing(state.pageSize(), state.pages());
    boolean changed = !differing.isEmpty() || state.pages() != head.pages();
    if (state.pages() == 0 || (!changed && !current.whole)) {
      return true;
    }
    if (!changed) {
      if (!known.isInPlace()) {
        check(known);
      }
      if (batch != null) {
        handOver(head, head);
      }
      return head.equals(ledger().position().head());
    }
    source.sync(); // The replica must not get a commit that a power cut could undo here.
    LtxHeader header = headerAfter(head, state);
    try {
      ledger().announce(header, CreationTimes.of(source.path()), state.counter(), differing);
    } catch (StorageException e) {
      dropBatch(); // Some hashes are erased, perhaps of pages that the batch does not have.
      throw e;
    }
    announced = header;
    deliver(known);
    return header.equals(ledger().position().head());
  }

  /** Attempts at one transaction share their node, and differ in their time. */
  private LtxHeader headerAfter(LtxHeader head, Scan.State state) {
    LtxHeader earlier = ledger().position().sent();
    long now = clock.millis();
    long least = earlier == null ? head.time() : earlier.time() + 1;
    return new LtxHeader(
        state.pageSize(),
        state.pages(),
        head.last() + 1,
        head.last() + 1,
        least - now < CLOCK_SLACK_MILLIS ? Math.max(now, least) : now,
        earlier == null ? random.nextLong() | 1 : earlier.node());
  }

  private Batch batch() {
    if (batch == null || (!batch.whole && upkeep.wantsSnapshot())) {
      boolean whole = ledger().position().head().last() == 0 || upkeep.wantsSnapshot();
      if (batch != null || whole) {
        dropBatch();
      }
      batch = new Batch(ledger().hashes(), whole, pagesDone);
    }
    return batch;
  }

  /** Sends the announced batch, if there is one. */
  private void deliver(Lineage known) throws StorageException, IOException {
    Instant start = clock.instant();
    if (announced != null && !known.isInPlace()) {
      check(known);
    }
    LtxHeader header = announced;
    if (header == null) {
      return;
    }
    checked = false; // After a failure, only a check can tell whether the file has arrived.
    if (requireNonNull(batch).ship(store, header)
        && Duration.between(start, clock.instant()).abs().compareTo(CHECK_HOLDS) < 0) {
      confirm(header);
      checked = true;
      return;
    }
    check(known);
    if (announced != null) {
      throw new IOException(
          "cannot write %s: its name is taken, yet the store does not list it"
              .formatted(store.describe(LtxName.of(header.last()))));
    }
  }

  private void check(Lineage known) throws StorageException, IOException {
    checked = false;
    Lineage.Finding finding;
    try {
      finding = known.check();
    } catch (StorageException e) {
      dropBatch(); // The ledger may be half reset.
      throw e;
    }
    switch (finding) {
      case UNCHANGED -> {}
      case ARRIVED -> confirm(requireNonNull(ledger().position().sent()));
      case RESET -> dropBatch();
    }
    shipped = ledger().position().head().last();
    checked = true;
  }

  private void confirm(LtxHeader header) throws StorageException, IOException {
    LtxHeader before = ledger().position().head();
    Batch sent = header.equals(announced) ? batch : null;
    try {
      if (sent == null) {
        dropBatch(); // It was sent before a restart, so the hashes of its pages stay unknown.
        ledger().confirm(header, new BitSet());
      } else {
        sent.copyTo(ledger().hashes());
        ledger().confirm(header, sent.differing(header.pageSize(), header.pages()));
      }
    } catch (StorageException | IOException e) {
      dropBatch();
      throw e;
    }
    announced = null;
    shipped = header.last();
    handOver(before, header);
  }

  /** Lets go of a batch that is in the replica. */
  private void handOver(LtxHeader before, LtxHeader newest) {
    Batch done = batch;
    batch = null;
    if (done != null && !done.whole) {
      done.close();
    }
    upkeep.afterShipping(before, newest, done != null && done.whole ? done : null);
  }

  /** Gives up the batch. Which pages it had is forgotten, so the next scan reads them all. */
  void dropBatch() {
    if (batch != null) {
      batch.close();
    }
    batch = null;
    announced = null;
    scan.includeAll();
  }

  /** Called after a failure that may have struck anywhere, such as a full heap. */
  void distrust() {
    checked = false;
    dropBatch();
  }

  /** Releases the ledger. Any thread may call it, and a step that is under way then fails. */
  synchronized void close() throws StorageException {
    closed = true;
    Ledger open = ledger;
    if (open != null) {
      open.close();
    }
  }
}
