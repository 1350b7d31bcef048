package io.plinth.runtime.internal.transaction;

import static java.util.Objects.requireNonNull;

import io.plinth.api.Journal.Format;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.wiring.Header;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import org.jspecify.annotations.Nullable;

/** One session's writes. Keeps the header's change counter and format bytes right. */
final class Changes {
  /** Two pages side by side: the new first page, and the one that it replaces. */
  private MemorySegment firstAndScratch = MemorySegment.NULL;

  private long[] words = new long[0];
  private MemorySegment first = MemorySegment.NULL;
  private MemorySegment scratch = MemorySegment.NULL;
  private final MemorySegment written = MemorySegment.ofArray(new byte[Header.SIZE]);
  private @Nullable SessionPager session;
  private long originalSize;
  private int pageSize;
  private boolean any;
  private boolean firstWritten;

  void begin(SessionPager session) {
    this.session = session;
    originalSize = session.pager().size();
    pageSize = originalSize == 0 ? 0 : Header.pageSize(session.header);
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
    if (data.byteSize() != pageSize || Header.pageSize(data) == 0) {
      throw new IllegalArgumentException("the first page must be whole, and start with a header");
    }
    buffers().copyFrom(data);
    if (session().format() == Format.WAL) {
      if (Header.pageSize(first) != pageSize) {
        throw new StorageException(
            ResultCode.READONLY,
            "cannot change the page size of " + session().stack.path + " while it is in WAL mode");
      }
      Header.setFormat(first, Format.WAL);
      session().pager().read(0, scratch);
      if (sameContent()) {
        return; // Readers of a log do not need the counters to notice a commit.
      }
    }
    writeFirst();
  }

  /** Compares the two first pages in arrays, where a loop is cheap even before it is compiled. */
  private boolean sameContent() {
    MemorySegment.copy(firstAndScratch, ValueLayout.JAVA_LONG, 0, words, 0, words.length);
    return Header.sameContent(words);
  }

  private MemorySegment buffers() {
    if (first.byteSize() != pageSize) {
      firstAndScratch = Arena.ofAuto().allocate(2L * pageSize, 8);
      words = new long[2 * pageSize / Long.BYTES];
      first = firstAndScratch.asSlice(0, pageSize);
      scratch = firstAndScratch.asSlice(pageSize);
    }
    return first;
  }

  private void writeFirst() throws StorageException {
    Header.advance(first, session().header);
    any = true;
    firstWritten = true;
    MemorySegment.copy(first, 0, written, 0, Header.SIZE);
    session().pager().write(0, first);
  }

  /** Does all of a commit that can still be undone. */
  void prepare(@Nullable String superJournal) throws StorageException {
    Pager pager = session().pager();
    CommitFeed feed = session().feed();
    boolean counted =
        session().format() == Format.ROLLBACK || (feed != null && feed.counterIsDue());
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
      MemorySegment.copy(written, 0, session().header, 0, Header.SIZE);
      CommitFeed feed = session().feed();
      if (feed != null) {
        feed.counterAdvanced();
      }
    }
  }
}
