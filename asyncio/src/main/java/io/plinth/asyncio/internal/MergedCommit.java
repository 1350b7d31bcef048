package io.plinth.asyncio.internal;

import io.plinth.api.StorageException;
import io.plinth.asyncio.internal.Operation.Delete;
import io.plinth.asyncio.internal.Operation.SyncDirectory;
import io.plinth.asyncio.internal.Operation.Truncate;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Commits a run of transactions as one, under one ordinary journal. A crash leaves the database as
 * it was before the first or after the last, and stock SQLite can recover it.
 */
final class MergedCommit {
  private MergedCommit() {}

  static void write(List<Transaction> run, Output output) throws StorageException {
    writeJournal(run, output);
    writeDatabase(run, output);
    endJournal(run.getFirst(), run.getLast(), output);
  }

  private static void writeJournal(List<Transaction> run, Output output) throws StorageException {
    Transaction first = run.getFirst();
    JournalImage image = first.image();
    Handle journal = first.journal();
    // Each transaction records a page before changing it, so the first record is from the start.
    NavigableMap<Long, MemorySegment> originals = new TreeMap<>();
    for (Transaction transaction : run) {
      transaction.image().originals().forEach(originals::putIfAbsent);
    }
    originals.tailMap(image.pageCount(), false).clear();

    for (Operation operation : first.preamble()) {
      output.apply(operation);
    }
    // What a persistent journal has kept could read as a further segment, or as a super-journal.
    resize(journal, 0, output);
    output.gather(journal, 0, image.unsealedHeader());
    long position = image.sectorSize();
    for (Map.Entry<Long, MemorySegment> original : originals.entrySet()) {
      MemorySegment record = image.record(original.getKey(), original.getValue());
      output.gather(journal, position, record);
      position += record.byteSize();
    }
    // The checksums are too weak to reveal a torn record, so the records precede their count.
    output.sync(journal);
    // The journal must be found, and be valid, before any page is overwritten.
    output.apply(new SyncDirectory(journal.inode().path()));
    output.gather(journal, 0, JournalImage.seal(originals.size()));
    output.sync(journal);
  }

  private static void writeDatabase(List<Transaction> run, Output output) throws StorageException {
    Transaction last = run.getLast();
    NavigableMap<Long, MemorySegment> pages = new TreeMap<>();
    for (Transaction transaction : run) {
      pages.putAll(transaction.pages());
    }
    long pageSize = last.image().pageSize();
    for (Map.Entry<Long, MemorySegment> page : pages.entrySet()) {
      output.gather(last.database(), (page.getKey() - 1) * pageSize, page.getValue());
    }
    output.emit();
    resize(last.database(), last.size(), output);
    // The pages must be durable before the journal that could restore them is gone.
    output.sync(last.database());
  }

  private static void endJournal(Transaction first, Transaction last, Output output)
      throws StorageException {
    output.apply(first.commitPoint());
    // Had they not been merged, each commit would have been made durable by the next. So whatever
    // the synchronous level, a crash must not bring back a journal that undoes them all.
    if (first.commitPoint() instanceof Delete(Inode journal)) {
      output.apply(new SyncDirectory(journal.path()));
    } else {
      output.sync(first.journal());
    }
    if (last.leftover() > 0) {
      // The transactions queued next were laid out for a leftover of this length. Zeros cannot be
      // mistaken for anything, whichever of them they overwrite.
      resize(first.journal(), 0, output);
      resize(first.journal(), last.leftover(), output);
    }
  }

  private static void resize(Handle file, long size, Output output) throws StorageException {
    long before = file.size();
    if (before != size) {
      output.apply(new Truncate(file, size, before));
    }
  }
}
