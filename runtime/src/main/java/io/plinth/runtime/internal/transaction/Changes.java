package io.plinth.runtime.internal.transaction;

import static java.util.Objects.requireNonNull;

import io.plinth.api.Journal.Format;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.wiring.Header;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** One session's writes. Keeps the header's change counter and format bytes right. */
final class Changes {
  /** Two pages side by side: the new first page, and the one that it replaces. */
  private MemorySegment firstAndScratch = MemorySegment.NULL;

  private long[] words = new long[0];
  private MemorySegment first = MemorySegment.NULL;
  private MemorySegment scratch = MemorySegment.NULL;
  private Header ofFirst = new Header();
  private final Header written = new Header();
  private @Nullable SessionPager session;
  private long originalSize;
  private int pageSize;
  private boolean any;
  private boolean firstWritten;

  void begin(SessionPager session) {
    this.session = session;
    originalSize = session.pager().size();
    pageSize = originalSize == 0 ? 0 : session.header.pageSize();
    any = false;
    firstWritten = false;
  }

  /** Lets go of the stack. */
  void end() {
    session = null;
  }

  private SessionPager session() {
    return requireNonNull(session);
  }

  /** The size of the pages that this transaction writes, or 0 if no write has set it yet. */
  int pageSize() {
    return pageSize;
  }

  /** Whether a commit would change anything. */
  boolean any() {
    return any || session().pager().size() != originalSize;
  }

  void write(long position, MemorySegment data, boolean unused) throws StorageException {
    pageSize = pageSize == 0 ? (int) data.byteSize() : pageSize;
    if (position != 0) {
      any = true;
      if (unused) {
        session().pager().writeUnused(position, data);
      } else {
        session().pager().write(position, data);
      }
      return;
    }
    int declared = data.byteSize() == pageSize ? takeFirst(data) : 0;
    if (declared == 0) {
      throw new IllegalArgumentException("the first page must be whole, and start with a header");
    }
    if (session().format() == Format.WAL) {
      if (declared != pageSize) {
        throw new StorageException(
            ResultCode.READONLY,
            "cannot change the page size of " + session().stack.path + " while it is in WAL mode");
      }
      ofFirst.setFormat(session().header.saysWal() ? Format.WAL : Format.ROLLBACK);
      session().pager().read(0, scratch);
      if (sameContent()) {
        return; // Readers of a log do not need the counters to notice a commit.
      }
    }
    writeFirst();
  }

  /** Copies a first page, and returns the page size that it declares. */
  private int takeFirst(MemorySegment data) {
    buffers().copyFrom(data);
    return ofFirst.pageSize();
  }

  /** Compares the two first pages in arrays, where a loop is cheap even before it is compiled. */
  private boolean sameContent() {
    MemorySegment.ofArray(words).copyFrom(firstAndScratch);
    return Header.sameContent(words);
  }

  private MemorySegment buffers() {
    if (first.byteSize() != pageSize) {
      first = MemorySegment.NULL; // If memory runs out half way, the next call starts over.
      firstAndScratch = MemorySegment.ofArray(new byte[2 * pageSize]);
      words = new long[2 * pageSize / Long.BYTES];
      ofFirst = new Header(firstAndScratch);
      scratch = firstAndScratch.asSlice(pageSize);
      first = firstAndScratch.asSlice(0, pageSize);
    }
    return first;
  }

  private void writeFirst() throws StorageException {
    ofFirst.advanceFrom(session().header);
    any = true;
    firstWritten = true;
    written.memory.copyFrom(ofFirst.memory);
    session().pager().write(0, first);
  }

  /** Does all of a commit that can still be undone. */
  void prepare(@Nullable String superJournal) throws StorageException {
    Pager pager = session().pager();
    CommitFeed feed = session().feed();
    // A log beside a header that says rollback needs the first page, to show that it belongs there.
    boolean counted =
        session().format() == Format.ROLLBACK
            || !session().header.saysWal()
            || (feed != null && feed.counterIsDue());
    if (!firstWritten && (counted || pager.size() != originalSize)) {
      if (originalSize == 0) {
        throw new IllegalStateException("a new database needs its first page written");
      }
      pager.read(0, buffers());
      writeFirst();
    }
    pager.prepare(superJournal);
  }

  void commit() throws StorageException {
    session().pager().commit();
    if (firstWritten) {
      session().header.memory.copyFrom(written.memory);
      CommitFeed feed = session().feed();
      if (feed != null) {
        feed.counterAdvanced();
      }
    }
  }
}
