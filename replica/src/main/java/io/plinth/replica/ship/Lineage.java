package io.plinth.replica.ship;

import static java.util.Objects.requireNonNull;

import io.plinth.api.CommitSource;
import io.plinth.api.StorageException;
import io.plinth.replica.history.Catalog;
import io.plinth.replica.history.Replay;
import io.plinth.replica.ltx.DamagedFile;
import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.store.MissingFile;
import io.plinth.replica.store.ObjectStore;
import io.plinth.replica.store.StoredFile;
import java.io.IOException;
import java.time.Instant;
import java.util.BitSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes sure that the database descends from the replica's newest state, before more is added. */
final class Lineage {
  private static final Logger LOG = LoggerFactory.getLogger(Lineage.class);

  /** What a check has found. */
  enum Finding {
    /** The replica is where the ledger says. */
    UNCHANGED,
    /** The transaction that was announced has arrived. The caller confirms it. */
    ARRIVED,
    /** The ledger has been reset to match the replica, so every page must be compared again. */
    RESET
  }

  /** The replica has another history than the database. Trying again will not help. */
  static final class Fenced extends IOException {
    private static final long serialVersionUID = 1;

    private Fenced(String message) {
      super(message);
    }
  }

  private final CommitSource source;
  private final ObjectStore store;
  private final Ledger ledger;
  private final Scan scan;
  private final Runnable requestSnapshot;

  /** Runs {@code requestSnapshot} when the replica turns out to have a lost or damaged file. */
  Lineage(
      CommitSource source, ObjectStore store, Ledger ledger, Scan scan, Runnable requestSnapshot) {
    this.requestSnapshot = requestSnapshot;
    this.source = source;
    this.store = store;
    this.ledger = ledger;
    this.scan = scan;
  }

  /** Tells whether the file has been replaced, or put back, since the ledger was written. */
  boolean isReplaced(Scan.State state) {
    return ledger.isBlank() || state.counter() - ledger.position().counter() < 0;
  }

  /** As {@link #isReplaced}, by when the file was created. */
  boolean isAnotherFile() {
    return CreationTimes.of(source.path()).showReplacementSince(ledger.position().created());
  }

  /** Records the database as it is now, as all that is known of its past. */
  void startOver() throws StorageException, IOException {
    PageHashes hashes = new PageHashes(ledger.hashes().seed);
    Scan.State state = hashAll(hashes);
    LtxHeader unknown = new LtxHeader(state.pageSize(), state.pages(), 0, 0, 0, 0);
    ledger.reset(
        new Position(CreationTimes.of(source.path()), state.counter(), unknown, null, null),
        hashes);
  }

  private Scan.State hashAll(PageHashes hashes) throws StorageException, IOException {
    scan.includeAll();
    try {
      Scan.State state = scan.run(hashes);
      hashes.resize(state.pageSize(), state.pages());
      source.sync(); // The ledger must not record a state that a power cut could undo.
      return state;
    } finally {
      scan.includeAll(); // No batch has seen what this scan has.
    }
  }

  /**
   * Tells, in one request, whether the ledger's newest file is still there. Files are deleted
   * oldest first, so a second writer's next one would then be there too, and stop ours.
   */
  boolean isInPlace() throws IOException {
    LtxHeader head = ledger.position().head();
    try {
      return head.last() > 0 && head.equals(store.header(LtxName.of(head.last())));
    } catch (MissingFile | DamagedFile e) {
      return false;
    }
  }

  Finding check() throws StorageException, IOException {
    Position position = ledger.position();
    Catalog catalog = Catalog.of(store);
    StoredFile file = catalog.newest().orElse(null);
    PageHashes none = new PageHashes(ledger.hashes().seed);
    LtxHeader newest;
    try {
      newest = file == null ? Position.NOTHING : catalog.header(file).from(file.last());
    } catch (DamagedFile e) {
      if (requireNonNull(file).last() != position.head().last()) {
        throw e;
      }
      LOG.error("{}. The replica gets a new snapshot, which does without it", e.getMessage());
      requestSnapshot.run();
      return Finding.UNCHANGED;
    }
    LtxHeader sent = position.sent();
    if (newest.equals(position.head())) {
      if (!catalog.isWhole()) {
        requestSnapshot.run();
      }
      return Finding.UNCHANGED;
    }
    if (file == null || newest.equals(position.former())) {
      if (position.head().last() > 0) {
        LOG.warn(
            "{} does not have what {} last shipped, and gets the whole database",
            store.location(),
            source.path());
      }
      none.reached(newest);
      ledger.reset(position.movingTo(newest), none);
      return Finding.RESET;
    }
    if (newest.equals(sent)) {
      return Finding.ARRIVED;
    }
    if (sent != null && newest.last() == sent.last() && newest.node() == sent.node()) {
      none.reached(newest); // An earlier attempt has arrived late, and its pages are not known.
      ledger.reset(position.confirming(newest), none);
      return Finding.RESET;
    }
    adopt(newest);
    return Finding.RESET;
  }

  /** Takes over a replica that another wrote, if the database has, or once had, its very pages. */
  private void adopt(LtxHeader newest) throws StorageException, IOException {
    PageHashes current = new PageHashes(ledger.hashes().seed);
    var _ = hashAll(current);
    if (current.hasSizeOf(newest) || ledger.hashes().hasSizeOf(newest)) {
      PageHashes theirs = new PageHashes(current.seed);
      LtxHeader reached = Replay.run(store, null, theirs);
      if (theirs.sameAs(ledger.hashes())) {
        // Not a reset: a crash during one could lose the hashes, which alone show the descent.
        ledger.confirm(reached, new BitSet());
        return;
      }
      if (theirs.sameAs(current)) {
        ledger.reset(ledger.position().confirming(reached), theirs);
        return;
      }
    }
    long shipped = ledger.position().head().last();
    String why =
        shipped == 0
            ? "The database is unrelated to it, or is an older copy"
            : "This database last shipped transaction %d, so %s"
                .formatted(
                    shipped,
                    newest.last() < shipped
                        ? "the replica has lost files, or is another database's"
                        : "a second writer has used the replica, or this is an older copy");
    throw new Fenced(
        ("%s is not replicated to %s, which holds another history, up to transaction %d of %s. %s."
             + " Nothing was overwritten. To go on from the replica, restore it. To go on from this"
             + " database, give it a new, empty replica")
            .formatted(
                source.path(),
                store.location(),
                newest.last(),
                Instant.ofEpochMilli(newest.time()),
                why));
  }
}
