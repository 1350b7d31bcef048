package io.plinth.asyncio.internal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.FileKind;
import io.plinth.asyncio.internal.Operation.Create;
import io.plinth.asyncio.internal.Operation.Delete;
import io.plinth.asyncio.internal.Operation.OnFile;
import io.plinth.asyncio.internal.Operation.Sync;
import io.plinth.asyncio.internal.Operation.SyncDirectory;
import io.plinth.asyncio.internal.Operation.Truncate;
import io.plinth.asyncio.internal.Operation.Write;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Recognises {@link Transaction}s among queued operations, by their order and by the journal's
 * bytes. It trusts no journal module: whatever departs from this is left to be applied in order.
 *
 * <pre>
 * journal:  [create] [truncate to 0] {write | sync | sync directory}, the last write synced
 * database: {write whole pages | extend} sync
 * journal:  delete [sync directory] | truncate to 0 [sync] | zero the header [sync] [trim]
 * </pre>
 */
final class TransactionReader {
  private static final MemorySegment ZEROED_HEADER =
      MemorySegment.ofArray(new byte[JournalImage.HEADER]);

  private final List<Operation> operations;
  private int next;
  private boolean ranOut;

  TransactionReader(List<Operation> operations) {
    this.operations = operations;
  }

  /** Reads the leading transactions that can become one. There may be none. */
  List<Transaction> mergeableRun() {
    List<Transaction> run = new ArrayList<>();
    Transaction transaction = read();
    while (transaction != null && (run.isEmpty() || transaction.continues(run.getLast()))) {
      run.add(transaction);
      transaction = read();
    }
    return run;
  }

  /** Tells whether the operations ended in what may yet become a transaction. */
  boolean ranOut() {
    return ranOut;
  }

  private @Nullable Transaction read() {
    int start = next;
    if (!(peek() instanceof OnFile first) || first.handle().kind() != FileKind.JOURNAL) {
      return null;
    }
    Handle journal = first.handle();
    if (first instanceof Create) {
      next++;
    }
    if (peek(journal) instanceof Truncate truncate && truncate.size() == 0) {
      next++;
    }
    List<Operation> preamble = operations.subList(start, next);
    List<Write> writes = readJournalWrites(journal);
    if (writes.isEmpty()
        || !(peek() instanceof Write firstPage)
        || firstPage.handle().kind() != FileKind.DATABASE
        || !journal.inode().path().equals(firstPage.inode().path() + "-journal")) {
      return null;
    }
    JournalImage image = JournalImage.of(writes);
    if (image == null) {
      return null;
    }
    Handle database = firstPage.handle();
    Map<Long, MemorySegment> pages = new HashMap<>();
    long size = readPages(database, image, pages);
    Operation commitPoint = size < 0 ? null : readCommitPoint(journal);
    if (commitPoint == null) {
      return null;
    }
    long leftover = commitPoint instanceof Write zeroing ? zeroing.sizeBefore() : 0;
    if (leftover > 0 && peek(journal) instanceof Truncate trim && trim.size() > 0) {
      leftover = trim.size();
      next++;
    }
    List<Operation> all = operations.subList(start, next);
    return new Transaction(
        all, preamble, journal, image, database, pages, size, commitPoint, leftover);
  }

  /** A shorter write is the seal or the commit point of a transaction that has already begun. */
  static boolean startsJournal(@Nullable Operation operation) {
    return operation instanceof Write write
        && write.handle().kind() == FileKind.JOURNAL
        && write.position() == 0
        && write.end() > JournalImage.HEADER;
  }

  /** Returns no writes unless they start with a new header and end synced. */
  private List<Write> readJournalWrites(Handle journal) {
    if (!startsJournal(peek(journal))) {
      return List.of();
    }
    List<Write> writes = new ArrayList<>();
    boolean synced = false;
    for (; ; next++) {
      if (peek(journal) instanceof Write write) {
        writes.add(write);
        synced = false;
      } else if (peek(journal) instanceof Sync) {
        synced = true;
      } else if (!syncsDirectoryOf(journal)) {
        return synced ? writes : List.of();
      }
    }
  }

  /** Reads through the database's sync, and returns its size by then, or -1. */
  private long readPages(Handle database, JournalImage image, Map<Long, MemorySegment> pages) {
    long size = -1;
    for (; ; next++) {
      Operation operation = peek(database);
      if (operation instanceof Write write && addPages(write, image, pages)) {
        size = Math.max(write.sizeBefore(), write.end());
      } else if (operation instanceof Truncate cut && cut.size() >= cut.sizeBefore()) {
        size = cut.size();
      } else if (operation instanceof Sync) {
        next++;
        return size;
      } else {
        return -1;
      }
    }
  }

  private static boolean addPages(Write write, JournalImage image, Map<Long, MemorySegment> pages) {
    int pageSize = image.pageSize();
    if (write.position() % pageSize != 0 || write.end() % pageSize != 0) {
      return false;
    }
    for (long at = write.position(); at < write.end(); at += pageSize) {
      long number = at / pageSize + 1;
      MemorySegment page = write.data().asSlice(at - write.position(), pageSize);
      // Stock SQLite overwrites a free page without journalling it. Such a transaction cannot be
      // merged: the page may have been in use in the state that the merged journal restores.
      boolean recorded = number > image.pageCount() || image.originals().containsKey(number);
      if (!recorded || (number == 1 && declaredPageSize(page) != pageSize)) {
        return false;
      }
      pages.put(number, page);
    }
    return true;
  }

  /** Two bytes, big-endian, where 1 stands for 65536. */
  private static int declaredPageSize(MemorySegment firstPage) {
    return Byte.toUnsignedInt(firstPage.get(JAVA_BYTE, 16)) << 8
        | Byte.toUnsignedInt(firstPage.get(JAVA_BYTE, 17)) << 16;
  }

  private @Nullable Operation readCommitPoint(Handle journal) {
    Operation operation = peek();
    if (operation instanceof Delete(Inode inode) && inode.equals(journal.inode())) {
      next++;
      next += syncsDirectoryOf(journal) ? 1 : 0;
      return operation;
    }
    operation = peek(journal);
    if ((operation instanceof Truncate truncate && truncate.size() == 0)
        || (operation instanceof Write write && zeroesHeader(write))) {
      next++;
      next += peek(journal) instanceof Sync ? 1 : 0;
      return operation;
    }
    return null;
  }

  private static boolean zeroesHeader(Write write) {
    return write.position() == 0 && write.data().mismatch(ZEROED_HEADER) == -1;
  }

  private boolean syncsDirectoryOf(Handle journal) {
    String path = journal.inode().path();
    return peek() instanceof SyncDirectory(String beside)
        && (path.equals(beside) || path.equals(beside + "-journal"));
  }

  private @Nullable Operation peek(Handle handle) {
    return peek() instanceof OnFile operation && operation.handle().equals(handle)
        ? operation
        : null;
  }

  private @Nullable Operation peek() {
    ranOut = next == operations.size();
    return ranOut ? null : operations.get(next);
  }
}
