package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.util.Objects.requireNonNull;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The index: a header in two copies, the checkpoint's progress, the read marks, and for each run of
 * 4,096 frames their page numbers and a hash table over them. All in native byte order.
 *
 * <p>Every access to a region goes through {@link MappedWords}.
 */
final class WalIndex {
  static final int REGION = 32 << 10;
  static final int UNUSED_MARK = -1;

  private static final int HEADER_WORDS = IndexHeader.SIZE / Long.BYTES;
  private static final int BACKFILLED = 96;
  private static final int MARKS = 100;
  private static final int ATTEMPTED = 128;
  private static final int PREAMBLE = 136;
  private static final int TABLE = 16 << 10;
  private static final int SLOTS = 8192;
  private static final int PER_REGION = 4096;

  /** The preamble takes the place of this many page numbers in the first region. */
  private static final int DISPLACED = PREAMBLE / 4;

  /** The header last decoded, which saves decoding it again. */
  private static final class Known {
    final long[] words;
    final IndexHeader header;

    Known(long[] words, IndexHeader header) {
      this.words = words;
      this.header = header;
    }
  }

  private final @Nullable IndexFile file;
  private final String path;
  private volatile @Nullable MappedWords[] regions = new MappedWords[1];
  private volatile @Nullable Known known;

  /**
   * For a few pages, the slot where each was last entered. A page that every commit writes has a
   * run of hundreds of slots, and this skips it. Each use checks the slot, so races do no harm.
   */
  private final short[] lastSlots = new short[64];

  /** Takes the shared file, or null for an index in private memory. */
  WalIndex(@Nullable IndexFile file, String path) {
    this.file = file;
    this.path = path;
  }

  boolean writable() {
    return file == null || file.writable();
  }

  boolean mapped() {
    return regions[0] != null;
  }

  private @Nullable MappedWords regionIfAny(int number, boolean extend) throws StorageException {
    @Nullable MappedWords[] mapped = regions;
    return number < mapped.length && mapped[number] != null ? mapped[number] : map(number, extend);
  }

  private synchronized @Nullable MappedWords map(int number, boolean extend)
      throws StorageException {
    if (number < regions.length && regions[number] != null) {
      return regions[number];
    }
    MemorySegment memory =
        file == null ? MemorySegment.ofArray(new byte[REGION]) : file.region(number, extend);
    MappedWords region = memory == null ? null : new MappedWords(memory);
    if (region != null) {
      @Nullable MappedWords[] more = Arrays.copyOf(regions, Math.max(regions.length, number + 1));
      more[number] = region;
      regions = more;
    }
    return region;
  }

  private MappedWords region(int number, boolean extend) throws StorageException {
    MappedWords region = regionIfAny(number, extend);
    if (region == null) {
      throw damaged();
    }
    return region;
  }

  private MappedWords first() {
    return requireNonNull(regions[0]);
  }

  /** Returns the published state, or null if the header is missing, damaged or being written. */
  @Nullable IndexHeader header() throws StorageException {
    MappedWords first = regionIfAny(0, false);
    if (first == null) {
      return null;
    }
    // A reader checks the header again after it has locked its slot. That must be a fresh read.
    VarHandle.fullFence();
    // One bulk copy costs far less than a load for each word, until the JIT has compiled those.
    // Its order does not matter: a writer changes the first copy last, so if both agree on a whole
    // header, that one was the published state at some moment during this call.
    long[] words = new long[2 * HEADER_WORDS];
    first.read(0, words);
    VarHandle.acquireFence(); // The tables are read after the header that points into them.
    if (!same(words, words, HEADER_WORDS)) {
      return null;
    }
    Known last = known;
    if (last != null && same(words, last.words, 0)) {
      return last.header;
    }
    IndexHeader header = IndexHeader.decode(words, path);
    if (header != null) {
      known = new Known(words, header);
    }
    return header;
  }

  /** Tells whether the header at the start of one array is also at an index of another. */
  private static boolean same(long[] a, long[] b, int at) {
    long difference = 0;
    for (int i = 0; i < HEADER_WORDS; i++) {
      difference |= a[i] ^ b[at + i];
    }
    return difference == 0;
  }

  /** Makes sure that the first region exists. The caller holds the write lock. */
  void reserve() throws StorageException {
    var _ = region(0, true);
  }

  void publish(IndexHeader header) {
    MappedWords first = first();
    long[] words = header.encode();

    known = new Known(words, header);
    VarHandle.releaseFence(); // The tables come before the header that points into them.
    first.write(IndexHeader.SIZE, words);
    VarHandle.fullFence(); // The second copy is whole before the first changes: see header().
    first.write(0, words);
    VarHandle.fullFence(); // The header is visible before the caller goes on, or releases a lock.
  }

  /** How many frames are in the database. */
  int backfilled() {
    return load(BACKFILLED);
  }

  void setBackfilled(int frames) {
    store(BACKFILLED, frames);
  }

  void setAttempted(int frames) {
    store(ATTEMPTED, frames);
  }

  /** A read slot's mark. It is unsigned, so that {@link #UNUSED_MARK} is the largest. */
  long mark(int slot) {
    return Integer.toUnsignedLong(load(MARKS + 4 * slot));
  }

  void setMark(int slot, int frames) {
    store(MARKS + 4 * slot, frames);
  }

  private int load(int at) {
    int value = first().intAt(at);
    VarHandle.acquireFence(); // What is read next is no older than this mark or count.
    return value;
  }

  private void store(int at, int value) {
    VarHandle.releaseFence(); // Whoever sees this value also sees the stores before it.
    first().setInt(at, value);
    VarHandle.fullFence(); // The value is visible before the caller reads the index again.
  }

  /** Reads, without mapping or locking, how much of a log an index file says is copied. */
  static int backfilledIn(VfsFile index, String path, IndexHeader log) throws StorageException {
    long[] words = new long[(BACKFILLED + 8) / 8];
    MemorySegment bytes = MemorySegment.ofArray(words);
    index.read(0, bytes);
    // An index of another version says nothing that can be relied on, like a damaged one.
    IndexHeader header =
        bytes.get(JAVA_INT, 0) == LogHeader.VERSION ? IndexHeader.decode(words, path) : null;
    return header == null || header.salts() != log.salts()
        ? 0
        : Math.clamp(bytes.get(JAVA_INT, BACKFILLED), 0, log.frames());
  }

  static int regionOf(int frame) {
    return (int) ((frame + (long) DISPLACED - 1) / PER_REGION);
  }

  /** The frame before a region's first. A table entry is a frame less this. */
  private static int base(int region) {
    return region == 0 ? 0 : region * PER_REGION - DISPLACED;
  }

  private static int pageOffset(int region, int entry) {
    return (region == 0 ? PREAMBLE : 0) + 4 * (entry - 1);
  }

  private static int entry(MappedWords region, int slot) {
    return region.unsignedShortAt(TABLE + 2 * slot);
  }

  private static int hash(int page) {
    return (page * 383) & (SLOTS - 1);
  }

  int pageOf(int frame) throws StorageException {
    int number = regionOf(frame);
    return region(number, false).intAt(pageOffset(number, frame - base(number)));
  }

  /** Returns the last frame in a range that holds a page, or 0. */
  int find(int page, int firstFrame, int lastFrame) throws StorageException {
    if (firstFrame > lastFrame) {
      return 0;
    }
    for (int number = regionOf(lastFrame); number >= regionOf(firstFrame); number--) {
      MappedWords region = region(number, false);
      int found = 0;
      int probes = 0;
      for (int slot = firstSlot(region, number, page, lastFrame), entry;
          (entry = entry(region, slot)) != 0; ) {
        int frame = base(number) + entry;
        if (++probes > SLOTS || frame > base(number + 1)) {
          throw damaged();
        }
        if (frame >= firstFrame
            && frame <= lastFrame
            && region.intAt(pageOffset(number, entry)) == page) {
          found = Math.max(found, frame);
        }
        slot = (slot + 1) & (SLOTS - 1);
      }
      if (found != 0) {
        return found;
      }
    }
    return 0;
  }

  /** Tells whether an earlier writer may have got as far as a frame that is not committed. */
  boolean mayHaveLeftovers(int frame) throws StorageException {
    return frame == base(regionOf(frame)) + 1 || pageOf(frame) != 0;
  }

  /** Records the next frame. The caller holds the write lock. */
  void append(int frame, int page) throws StorageException {
    insert(region(regionOf(frame), true), frame, page);
  }

  /** Records the next frame in the memory of its region, or in a draft of that. */
  void insert(MappedWords region, int frame, int page) throws StorageException {
    int number = regionOf(frame);
    int entry = frame - base(number);
    int pageOffset = pageOffset(number, entry);
    if (entry == 1) {
      region.clear(pageOffset, REGION);
    } else if (region.intAt(pageOffset) != 0) {
      // Left by a writer that rolled back or died. No older entry's probe passes through these.
      for (int slot = 0; slot < SLOTS; slot++) {
        if (entry(region, slot) >= entry) {
          region.setShort(TABLE + 2 * slot, 0);
        }
      }
      region.clear(pageOffset, TABLE);
    }
    int slot = firstSlot(region, number, page, frame - 1);
    for (int probes = 0; entry(region, slot) != 0; slot = (slot + 1) & (SLOTS - 1)) {
      if (++probes >= entry) {
        throw damaged();
      }
    }
    region.setInt(pageOffset, page);
    region.setShort(TABLE + 2 * slot, entry);
    lastSlots[page & (lastSlots.length - 1)] = (short) slot;
  }

  /**
   * Returns where to start probing for a page. Any entry of the page up to the last frame will do:
   * its later ones were entered after it, and so lie further on in the same run.
   */
  private int firstSlot(MappedWords region, int number, int page, int lastFrame) {
    int slot = lastSlots[page & (lastSlots.length - 1)];
    int entry = entry(region, slot);
    boolean usable =
        entry != 0
            && base(number) + entry <= Math.min(lastFrame, base(number + 1))
            && region.intAt(pageOffset(number, entry)) == page;
    return usable ? slot : hash(page);
  }

  /** Replaces a region's tables with a draft, without ever blanking them under a live reader. */
  void install(int number, MappedWords draft) throws StorageException {
    region(number, true).copyFrom(draft, pageOffset(number, 1));
  }

  /**
   * Makes the JVM report now any fault that a truncated file caused in the mapping. It defers that
   * to the next return from native code, and until then the loads have yielded garbage.
   */
  void surfaceFaults() {
    var _ = Thread.holdsLock(this);
  }

  /** Makes the header invalid, so that the next reader rebuilds the index. */
  void spoil() {
    MappedWords first = regions[0];
    if (first != null && writable()) {
      first.setByte(12, 0);
    }
  }

  /** Spoils the index, and returns the error for the transaction that found it damaged. */
  StorageException damaged() {
    spoil();
    return new StorageException(
        ResultCode.CORRUPT,
        "the index of " + path + " is damaged. The next transaction rebuilds it from the log.");
  }
}
