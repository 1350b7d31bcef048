package io.plinth.asyncio.internal;

import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.Map;

/**
 * A complete, synced rollback-journal transaction that journals every existing page it writes and
 * does not shrink the database.
 *
 * @param operations all that were queued for it
 * @param preamble those that create or empty the journal
 * @param pages the new content of the pages that it writes, by page number
 * @param size the database's size after it, in bytes
 * @param commitPoint the operation that deletes, empties or zeroes the journal
 * @param leftover the length of the journal that it leaves behind
 */
record Transaction(
    List<Operation> operations,
    List<Operation> preamble,
    Handle journal,
    JournalImage image,
    Handle database,
    Map<Long, MemorySegment> pages,
    long size,
    Operation commitPoint,
    long leftover) {

  /** Tells whether one journal can cover both the previous transaction and this one. */
  boolean continues(Transaction previous) {
    return database.equals(previous.database)
        && commitPoint.getClass() == previous.commitPoint.getClass()
        && image.pageSize() == previous.image.pageSize()
        && image.sectorSize() == previous.image.sectorSize()
        && image.pageCount() >= previous.image.pageCount();
  }
}
