package io.plinth.runtime.internal.transaction;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.PageCodec;
import io.plinth.api.Pager;
import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.wiring.Header;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A journal's pager with a codec on top. It leaves no page in the file that does not decode: it
 * fills the pages that a transaction skips, and has the journal save even unused ones.
 */
final class CodecPager extends ForwardingPager {
  private static final long LOCK_BYTES = 1L << 30;

  private final PageCodec codec;
  private final String path;
  private final Optional<Originals> originals = Optional.of(this::readOriginal);
  private final Header header = new Header();

  /** The size of the pages, and of the three buffers; 0 until a page has been read or written. */
  private int pageSize;

  private MemorySegment buffer = MemorySegment.NULL;

  // The first page in both forms, since most transactions read it several times.
  private MemorySegment firstStored = MemorySegment.NULL;
  private MemorySegment firstPlain = MemorySegment.NULL;
  private boolean firstKnown;

  /** The pages that this transaction has grown past without writing them, counted from 0. */
  private final BitSet skipped = new BitSet();

  /** Null until this transaction needs it. */
  private @Nullable FreeList freeList;

  /** The size as the write transaction began, or -1 outside one. */
  private long originalSize = -1;

  CodecPager(Pager journal, PageCodec codec, String path) throws StorageException {
    super(journal);
    this.codec = codec;
    this.path = path;
    journal.useCodec(codec);
  }

  /** Returns a pager on the same transaction that stores pages with another codec. */
  CodecPager with(PageCodec other) throws StorageException {
    return new CodecPager(journal, other, path);
  }

  private void usePageSize(int size) {
    if (size != pageSize) {
      MemorySegment all = MemorySegment.ofArray(new byte[3 * size]);
      buffer = all.asSlice(0, size);
      firstStored = all.asSlice(size, size);
      firstPlain = all.asSlice(2L * size);
      firstKnown = false;
      pageSize = size;
    }
  }

  @Override
  public void read(long position, MemorySegment into) throws StorageException {
    long length = Math.clamp(journal.size() - position, 0, into.byteSize());
    if (length > 0 && (position == 0 || pageSize == 0)) {
      findPageSize();
    }
    for (long done = 0; done < length; ) {
      long offset = (position + done) % pageSize;
      long count = Math.min(pageSize - offset, into.byteSize() - done);
      if (count == pageSize) {
        readPage(position + done, count == into.byteSize() ? into : into.asSlice(done, count));
      } else {
        readPage(position + done - offset, buffer);
        MemorySegment.copy(buffer, offset, into, done, count);
      }
      done += count;
    }
    if (length < into.byteSize()) {
      into.asSlice(length).fill((byte) 0);
    }
  }

  private void findPageSize() throws StorageException {
    int size = codec.pageSize();
    if (size == 0 && !skipped.get(0)) {
      journal.read(0, header.memory);
      size = header.pageSize();
    }
    // If the header is damaged, any size lets the codec say so.
    usePageSize(size != 0 ? size : pageSize != 0 ? pageSize : Header.DEFAULT_PAGE_SIZE);
  }

  private void readPage(long position, MemorySegment page) throws StorageException {
    if (position == LOCK_BYTES || (!skipped.isEmpty() && skipped.get(index(position)))) {
      page.fill((byte) 0);
      return;
    }
    journal.read(position, page);
    decode(position, page);
  }

  private int index(long position) {
    return Math.toIntExact(position / pageSize);
  }

  private void decode(long position, MemorySegment page) throws StorageException {
    boolean decoded = false;
    try {
      if (position == 0) {
        decodeFirst(page);
      } else {
        decodeLater(position, page);
      }
      decoded = true;
    } finally {
      if (!decoded) {
        page.fill((byte) 0);
      }
    }
  }

  private void decodeLater(long position, MemorySegment page) throws StorageException {
    long number = position / pageSize + 1;
    boolean blank = isBlank(page);
    try {
      codec.decode(number, page);
    } catch (StorageException e) {
      // Other programs leave a page unwritten if they free it in the transaction that added it.
      if (!blank || !freeList().hasLeaf(number)) {
        throw e;
      }
      page.fill((byte) 0);
    }
  }

  private static boolean isBlank(MemorySegment page) {
    for (long at = page.byteSize() - 1; at >= 0; at--) {
      if (page.get(JAVA_BYTE, at) != 0) {
        return false;
      }
    }
    return true;
  }

  FreeList freeList() throws StorageException {
    FreeList known = freeList;
    if (known == null) {
      freeList = FreeList.EMPTY; // For a blank page that the walk itself meets.
      try {
        // A write transaction may have overwritten the list, which a blank page is older than.
        known =
            originalSize >= 0 && originals().isPresent()
                ? FreeList.read(this::readOriginal, originalSize, pageSize)
                : FreeList.read(this::read, size(), pageSize);
      } finally {
        freeList = known;
      }
    }
    return known;
  }

  private void decodeFirst(MemorySegment page) throws StorageException {
    if (firstKnown && page.mismatch(firstStored) < 0) {
      page.copyFrom(firstPlain);
      return;
    }
    firstKnown = false;
    firstStored.copyFrom(page);
    try {
      codec.decode(1, page);
    } catch (StorageException e) {
      throw e.code() == ResultCode.NOTADB && secondPageDecodes(page)
          ? new StorageException(
              ResultCode.CORRUPT,
              "cannot read page 1 of %s: the key is right, but the page has been damaged or tampered with"
                  .formatted(path))
          : e;
    }
    requireLayout(page, ResultCode.NOTADB, "read");
    firstPlain.copyFrom(page);
    firstKnown = true;
  }

  private boolean secondPageDecodes(MemorySegment room) throws StorageException {
    journal.read(pageSize, room);
    try {
      codec.decode(2, room);
      return journal.size() > pageSize;
    } catch (StorageException notEither) {
      return false;
    }
  }

  /** Otherwise the codec would overwrite rows with its own bytes. */
  private void requireLayout(MemorySegment first, ResultCode code, String action)
      throws StorageException {
    header.memory.copyFrom(first.asSlice(0, Header.SIZE));
    if (header.pageSize() != pageSize || header.reservedBytes() != codec.reservedBytes()) {
      throw otherLayout(
          code, action, "%d with %d reserved".formatted(header.pageSize(), header.reservedBytes()));
    }
  }

  private StorageException otherLayout(ResultCode code, String action, String found) {
    return new StorageException(
        code,
        ("cannot %s %s: its codec has pages of %d bytes with %d reserved, and these have %s."
                + " Use plinth copy to give a database another layout.")
            .formatted(action, path, pageSize, codec.reservedBytes(), found));
  }

  @Override
  public void write(long position, MemorySegment page) throws StorageException {
    long size = journal.size();
    if (size == 0) {
      usePageSize(codec.pageSize() != 0 ? codec.pageSize() : (int) page.byteSize());
    } else if (pageSize == 0) {
      findPageSize();
    }
    if (page.byteSize() != pageSize || position % pageSize != 0) {
      throw otherLayout(ResultCode.IOERR_WRITE, "write to", Long.toString(page.byteSize()));
    }
    if (position == 0) {
      requireLayout(page, ResultCode.IOERR_WRITE, "write to");
      firstKnown = false;
    }
    codec.encode(position / pageSize + 1, buffer.copyFrom(page));
    journal.write(position, buffer);
    if (position == 0) {
      firstStored.copyFrom(buffer);
      firstPlain.copyFrom(page);
      firstKnown = true;
    }
    if (position > size) {
      skipped.set(index(size), index(position));
    } else if (!skipped.isEmpty()) {
      skipped.clear(index(position));
    }
  }

  @Override
  public void writeUnused(long position, MemorySegment page) throws StorageException {
    write(position, page);
  }

  @Override
  public void truncate(long size) throws StorageException {
    journal.truncate(size);
    if (!skipped.isEmpty() && index(size) < skipped.length()) {
      skipped.clear(index(size), skipped.length());
    }
  }

  @Override
  public void prepare(@Nullable String superJournal) throws StorageException {
    if (!skipped.isEmpty()) {
      MemorySegment zeros = MemorySegment.ofArray(new byte[pageSize]);
      skipped.clear(index(LOCK_BYTES));
      for (int page = 0; (page = skipped.nextSetBit(page)) >= 0; page++) {
        write((long) page * pageSize, zeros);
      }
    }
    journal.prepare(superJournal);
  }

  @Override
  public Optional<Originals> originals() {
    return journal.originals().isPresent() ? originals : Optional.empty();
  }

  private void readOriginal(long position, MemorySegment page) throws StorageException {
    journal.originals().orElseThrow().read(position, page);
    decode(position, page);
  }

  private void forgetTransaction() {
    skipped.clear();
    freeList = null;
    originalSize = -1;
  }

  @Override
  public boolean beginWrite(Settings settings, boolean advance) throws StorageException {
    forgetTransaction();
    boolean moved = journal.beginWrite(settings, advance);
    originalSize = journal.size();
    return moved;
  }

  @Override
  public void commit() throws StorageException {
    forgetTransaction();
    journal.commit();
  }

  @Override
  public void rollback() throws StorageException {
    forgetTransaction();
    journal.rollback();
  }

  @Override
  public void endRead() throws StorageException {
    forgetTransaction();
    journal.endRead();
  }
}
