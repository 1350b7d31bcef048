package io.plinth.replica.ship;

import io.plinth.replica.ltx.LtxHeader;
import io.plinth.replica.ltx.LtxName;
import io.plinth.replica.ltx.LtxWriter;
import io.plinth.replica.store.ObjectStore;
import java.io.IOException;
import java.util.BitSet;
import java.util.concurrent.atomic.AtomicLong;

/** The pages in which one state of the database differs from the replica's newest. */
final class Batch implements Scan.Target, AutoCloseable {
  private final PageHashes shipped;
  private final AtomicLong pagesWritten;
  private final Spool spool = new Spool();
  private final BitSet differing = new BitSet();

  /** Whether it keeps the other pages too, so that it can serve as a snapshot. */
  final boolean whole;

  /** Counts the pages that it writes, as a measure of progress. */
  Batch(PageHashes shipped, boolean whole, AtomicLong pagesWritten) {
    this.pagesWritten = pagesWritten;
    this.shipped = shipped;
    this.whole = whole;
  }

  @Override
  public void page(int number, byte[] content) throws IOException {
    boolean differs = !shipped.matches(number, content);
    if (differs || whole) {
      spool.put(number, content);
    }
    differing.set(number, differs);
  }

  /** Ends a scan, and returns the pages that differ. */
  BitSet differing(int pageSize, int pages) {
    differing.clear(pages + 1, Integer.MAX_VALUE);
    if (pages > 0) {
      differing.clear(LtxHeader.lockPage(pageSize));
    }
    return differing;
  }

  /** Gives the pages that differ to a target. */
  void copyTo(Scan.Target target) throws IOException {
    copy(differing, target);
  }

  /** As {@link ObjectStore#create}, for the transaction itself. */
  boolean ship(ObjectStore store, LtxHeader header) throws IOException {
    return write(store, LtxName.of(header.last()), header, differing);
  }

  /** Writes a snapshot of the state that a transaction has left, unless there is one. */
  void shipSnapshot(ObjectStore store, LtxHeader header) throws IOException {
    BitSet all = new BitSet();
    all.set(1, header.pages() + 1);
    all.clear(LtxHeader.lockPage(header.pageSize()));
    var _ = write(store, new LtxName(LtxName.SNAPSHOTS, 1, header.last()), header.from(1), all);
  }

  private boolean write(ObjectStore store, LtxName name, LtxHeader header, BitSet pages)
      throws IOException {
    return store.create(
        name,
        header.time(),
        LtxWriter.sizeLimit(pages.cardinality(), header.pageSize()),
        out -> {
          LtxWriter writer = new LtxWriter(out, header);
          copy(pages, writer::page);
          writer.finish();
        });
  }

  private void copy(BitSet pages, Scan.Target target) throws IOException {
    for (int page = 0; (page = pages.nextSetBit(page + 1)) > 0; ) {
      target.page(page, spool.get(page));
      pagesWritten.incrementAndGet();
    }
  }

  @Override
  public void close() {
    spool.close();
  }
}
