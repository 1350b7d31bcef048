package io.plinth.jdbc.file;

import io.plinth.api.StorageException;
import io.plinth.jdbc.engine.Engine;
import io.plinth.jdbc.engine.EngineFile;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the engine takes for its journal: a header, then records of a page's number, its content
 * before the transaction, and a checksum. The engine reads records back to undo a savepoint, or to
 * mend its cache in a rollback.
 *
 * <p>Only the numbers are kept, for the session can supply the content again. They name exactly the
 * pages whose old content matters.
 */
final class UndoFile implements EngineFile {
  private static final long LOCK_BYTES = 1L << 30;
  private static final int KEPT_WHEN_IDLE = 64;

  // The header's fields.
  private static final int NONCE = 12;
  private static final int SECTOR_SIZE = 20;
  private static final int PAGE_SIZE = 24;
  private static final int FIELDS = 28;

  private final DatabaseFile database;
  private final Engine engine;
  private final ByteBuffer header = ByteBuffer.allocate(FIELDS);
  private final Map<Integer, BitSet> named = new HashMap<>();
  private int[] pages = new int[KEPT_WHEN_IDLE];
  private int count;

  /** How many of the pages are in {@link #named}, which is filled only when it is asked. */
  private int indexed;

  /** Where the records start; 0 while there is no header. */
  private int start;

  private int pageSize;
  private boolean open;

  /** The session's first page differs from the engine's, which is shown a made-up header. */
  private byte[] firstPage = new byte[0];

  /** Null unless the journal module cannot supply old pages. */
  private @Nullable SavedPages saved;

  /** The checksum of the page that was read last. */
  private int checksum;

  /**
   * Whether the engine has just asked for the size. A read after that means a full rollback, since
   * a rollback to a savepoint goes straight to a record.
   */
  private boolean sizeAsked;

  UndoFile(DatabaseFile database, Engine engine) {
    this.database = database;
    this.engine = engine;
  }

  void open(boolean sessionKeepsOriginals) {
    close();
    saved =
        sessionKeepsOriginals
            ? null
            : new SavedPages(engine, database.session.path(), database.confidential());
    open = true;
  }

  boolean isOpen() {
    return open;
  }

  /** Tells whether the engine has found no need to save the page at a position. */
  boolean omits(long position) {
    if (start == 0) {
      return false;
    }
    for (; indexed < count; indexed++) {
      named.computeIfAbsent(pages[indexed] >>> 12, _ -> new BitSet()).set(pages[indexed] & 0xfff);
    }
    int page = (int) (position / pageSize + 1);
    BitSet chunk = named.get(page >>> 12);
    return chunk == null || !chunk.get(page & 0xfff);
  }

  private long end() {
    return start + count * (pageSize + 8L);
  }

  @Override
  public long size() {
    sizeAsked = true;
    return end();
  }

  /** Drops checksums, and the name of a super-journal, which would make a rollback do nothing. */
  @Override
  public void write(long position, MemorySegment from) throws StorageException {
    sizeAsked = false;
    long length = from.byteSize();
    if (position == 0) {
      from.asByteBuffer().get(0, header.array());
      start = header.getInt(SECTOR_SIZE);
      pageSize = header.getInt(PAGE_SIZE);
    } else if (length == 4 && position == end()) {
      int page = from.asByteBuffer().getInt(0);
      if (page != LOCK_BYTES / pageSize + 1) {
        pages = count < pages.length ? pages : Arrays.copyOf(pages, count + count / 2);
        pages[count++] = page;
      }
    } else if (length == pageSize && position == end() - pageSize - 4) {
      keepContent(from);
    }
  }

  private void keepContent(MemorySegment page) throws StorageException {
    boolean kept = false;
    try {
      if (saved != null) {
        saved.write(count - 1, page);
      } else if (pages[count - 1] == 1) {
        firstPage = firstPage.length == pageSize ? firstPage : new byte[pageSize];
        page.asByteBuffer().get(0, firstPage);
      }
      kept = true;
    } finally {
      count -= kept ? 0 : 1; // The engine writes a record that failed again, at the same place.
    }
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    into.fill((byte) 0);
    if (sizeAsked) {
      sizeAsked = false;
      database.beginUndo();
    } else if (position + into.byteSize() <= FIELDS) {
      into.asByteBuffer().put(0, header, (int) position, (int) into.byteSize());
    } else if (position >= start && position < end()) {
      int index = (int) ((position - start) / (pageSize + 8));
      long offset = (position - start) % (pageSize + 8);
      if (offset == 4) {
        readContent(index, into);
      } else {
        into.asByteBuffer().putInt(0, offset == 0 ? pages[index] : checksum);
      }
    }
  }

  private void readContent(int index, MemorySegment into) throws StorageException {
    ByteBuffer page = into.asByteBuffer();
    if (saved != null) {
      saved.read(index, into);
    } else if (pages[index] == 1) {
      page.put(0, firstPage);
    } else {
      database.session.readOriginal((Integer.toUnsignedLong(pages[index]) - 1) * pageSize, into);
    }
    // Not the engine's own sum: it may have cached a free page that it never wrote.
    checksum = header.getInt(NONCE);
    for (int at = pageSize - 200; at > 0; at -= 200) {
      checksum += Byte.toUnsignedInt(page.get(at));
    }
  }

  /** The engine does this after its commit point, if a pragma has reached it past the driver. */
  @Override
  public void truncate(long size) {
    if (size != 0) {
      throw new IllegalStateException("the engine has cut its journal to " + size + " bytes");
    }
    forgetRecords();
  }

  private void forgetRecords() {
    sizeAsked = false;
    start = 0;
    count = 0;
    indexed = 0;
    named.clear();
  }

  @Override
  public int fail(Throwable failure) {
    return database.fail(failure);
  }

  @Override
  public void close() {
    open = false;
    forgetRecords();
    if (saved != null) {
      saved.close();
      saved = null;
    }
    if (pages.length > KEPT_WHEN_IDLE * 64) {
      pages = new int[KEPT_WHEN_IDLE];
    }
  }
}
