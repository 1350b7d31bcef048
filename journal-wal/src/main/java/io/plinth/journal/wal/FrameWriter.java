package io.plinth.journal.wal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.ResultCode;
import io.plinth.api.Settings;
import io.plinth.api.Settings.Synchronous;
import io.plinth.api.StorageException;
import io.plinth.api.VfsFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * The frames of the current write transaction. They gather in a buffer laid out as the file is, so
 * that an ordinary commit is one write. A page has one frame however often it is written.
 */
final class FrameWriter {
  private static final int LARGEST_BUFFER = 1 << 20;

  private final Wal wal;
  private final FrameBuffers buffers;

  /** Null outside a transaction. */
  private FrameBuffers.@Nullable Buffer buffer;

  private IndexHeader base = IndexHeader.blank();
  private Checksum checksum = Checksum.ofFrames(base);
  private int frameSize;
  private long basePages;

  /** The pages past the old end that have a frame, counted from that end. */
  private final BitSet grown = new BitSet();

  /** The last frame in the file; the buffer holds those after it. */
  private int flushed;

  private int last;

  /** The running checksum after the flushed frames, unless one of them was rewritten. */
  private long running;

  /** The first flushed frame that was rewritten, from which checksums are stale; or 0. */
  private int stale;

  FrameWriter(Wal wal, FrameBuffers buffers) {
    this.wal = wal;
    this.buffers = buffers;
  }

  void begin(IndexHeader base, long basePages) throws StorageException {
    this.basePages = basePages;
    grown.clear();
    this.base = base;
    if (base.frames() == 0) {
      wal.preallocation.forget();
      wal.index.setBackfilled(0); // Whoever restarted the log may have died before doing this.
    } else if (wal.index.mayHaveLeftovers(base.frames() + 1)) {
      cutOffAbandonedCommits();
    }
    checksum = checksum.suits(base) ? checksum : Checksum.ofFrames(base);
    frameSize = Frame.HEADER + base.pageSize();
    flushed = base.frames();
    last = flushed;
    running = base.checksum();
    stale = 0;
  }

  /**
   * Removes commits that were never published, because their sync failed or their process died. If
   * this transaction repeated the first byte for byte, recovery would go on into the others.
   */
  private void cutOffAbandonedCommits() throws StorageException {
    VfsFile log = wal.log.file();
    if (LogScan.after(log, base, (_, _) -> {}).frames() > base.frames()) {
      log.truncate(inFile(base.frames() + 1));
      wal.preallocation.forget();
    }
  }

  /** Gives the buffer back. Called before the next writer is let in. */
  void end() {
    FrameBuffers.Buffer used = buffer;
    buffer = null; // First, so that no failure can leave it with two users.
    if (used != null) {
      buffers.giveBack(used);
    }
  }

  private FrameBuffers.Buffer buffer() {
    if (buffer == null) {
      buffer = buffers.borrow();
    }
    return buffer;
  }

  /** Tells whether the transaction has any frame left. */
  boolean any() {
    return last > base.frames();
  }

  int lastFrame() {
    return last;
  }

  private int inBuffer(int frame) {
    return (frame - flushed - 1) * frameSize;
  }

  private MemorySegment pageInBuffer(int frame) {
    return buffer().memory.asSlice(inBuffer(frame) + Frame.HEADER, base.pageSize());
  }

  private long inFile(int frame) {
    return Frame.offset(frame, base.pageSize());
  }

  /** Reads from a frame if it is one of this transaction's, and tells whether it was. */
  boolean read(int frame, int offset, MemorySegment into) throws StorageException {
    if (frame > flushed) {
      into.copyFrom(pageInBuffer(frame).asSlice(offset, into.byteSize()));
    } else if (frame > base.frames()) {
      // Not mapped: a big transaction would pull its whole log into resident memory.
      wal.log.read(inFile(frame) + Frame.HEADER + offset, into, false);
    }
    return frame > base.frames();
  }

  /** Tells whether this transaction has written a page. */
  boolean has(int page) throws StorageException {
    return wal.index.find(page, base.frames() + 1, last) != 0;
  }

  void write(int page, MemorySegment data) throws StorageException {
    int frame = wal.index.find(page, base.frames() + 1, last);
    if (frame != 0 && frame <= flushed) {
      stale = stale == 0 ? frame : Math.min(stale, frame);
      wal.log.file().write(inFile(frame) + Frame.HEADER, data);
      return;
    }
    if (frame == 0) {
      if (inBuffer(last + 1) + frameSize > LARGEST_BUFFER) {
        flush();
      }
      frame = append(page);
      if (Integer.toUnsignedLong(page) > basePages) {
        grown.set(Math.toIntExact(Integer.toUnsignedLong(page) - basePages - 1));
      }
    }
    pageInBuffer(frame).copyFrom(data);
  }

  private int append(int page) throws StorageException {
    if (last == Integer.MAX_VALUE - 4096) {
      throw new StorageException(
          ResultCode.FULL, wal.log.path() + " has no room for more frames; checkpoint it");
    }
    int at = inBuffer(last + 1);
    FrameBuffers.Buffer current = buffer();
    if (at + frameSize > current.memory.byteSize()) {
      buffer = current.doubled();
      current.free();
    }
    wal.index.append(last + 1, page);
    buffer().fields.putLong(at + Frame.PAGE, Frame.pack(page, 0)); // With no commit mark.
    buffer().fields.putLong(at + Frame.SALTS, base.salts());
    return ++last;
  }

  private void flush() throws StorageException {
    MemorySegment frames = buffer().memory.asSlice(0, inBuffer(last + 1));
    chain(frames);
    wal.index.surfaceFaults();
    wal.log.file().write(inFile(flushed + 1), frames);
    flushed = last;
  }

  private void chain(MemorySegment frames) {
    ByteBuffer headers = frames.asByteBuffer();
    for (int at = 0; at < frames.byteSize(); at += frameSize) {
      running = checksum.addFrame(running, frames, at);
      headers.putLong(at + Frame.CHECKSUM, running);
    }
  }

  /**
   * Logs zeros for each new page that was not written. The engine skips pages that it has freed
   * again, but a checkpoint takes growth that the log does not account for as corruption.
   */
  void fillGaps(long pages) throws StorageException {
    MemorySegment zeros = null;
    for (int gap = grown.nextClearBit(0);
        basePages + gap < pages;
        gap = grown.nextClearBit(gap + 1)) {
      if ((basePages + gap) * base.pageSize() != Frame.LOCK_BYTES) {
        zeros = zeros == null ? MemorySegment.ofArray(new byte[base.pageSize()]) : zeros;
        write((int) (basePages + gap + 1), zeros);
      }
    }
  }

  /**
   * Drops the frames of pages past the database's end, such as those of a savepoint that was rolled
   * back. The frames after them move up. Nothing is written beyond where it was read from.
   */
  void dropBeyond(long pages) throws StorageException {
    int first = base.frames() + 1;
    while (first <= last && Integer.toUnsignedLong(wal.index.pageOf(first)) <= pages) {
      first++;
    }
    if (first > last) {
      return;
    }
    first = Math.max(base.frames() + 1, first - 1); // The commit mark needs a frame in the buffer.
    int[] moved = new int[last - first + 1];
    for (int i = 0; i < moved.length; i++) {
      moved[i] = wal.index.pageOf(first + i);
    }
    int oldFlushed = flushed;
    MemorySegment oldBuffer =
        MemorySegment.ofArray(buffer().memory.asSlice(0, inBuffer(last + 1)).toArray(JAVA_BYTE));
    MemorySegment page = MemorySegment.ofArray(new byte[base.pageSize()]);
    rewindTo(first - 1);
    for (int i = 0; i < moved.length; i++) {
      if (Integer.toUnsignedLong(moved[i]) > pages) {
        continue;
      }
      int frame = first + i;
      if (frame > oldFlushed) {
        page.copyFrom(
            oldBuffer.asSlice(
                (long) (frame - oldFlushed - 1) * frameSize + Frame.HEADER, base.pageSize()));
      } else {
        wal.log.read(inFile(frame) + Frame.HEADER, page, false);
      }
      write(moved[i], page);
    }
    grown.clear(Math.clamp(pages - basePages, 0, grown.length()), grown.length());
  }

  private void rewindTo(int frame) throws StorageException {
    last = frame;
    if (frame < flushed) {
      flushed = frame;
      stale = stale > frame ? 0 : stale;
      running = checksumAfter(frame);
    }
  }

  /** The running checksum that a flushed frame holds, or the log's before this transaction. */
  private long checksumAfter(int frame) throws StorageException {
    if (frame == base.frames()) {
      return base.checksum();
    }
    MemorySegment header = MemorySegment.ofArray(new byte[Frame.HEADER]);
    wal.log.read(inFile(frame), header, false);
    return header.get(Frame.LONG, Frame.CHECKSUM);
  }

  /** Writes zeros where the commit will write past the end of the file, padding included. */
  void claimSpace() throws StorageException {
    int block = wal.storage.fragileBlock();
    long end = inFile(last + 1 + Math.ceilDiv(block, frameSize));
    long from = Math.max(wal.log.size(), inFile(flushed + 1));
    if (from < end) {
      wal.log.file().write(from, MemorySegment.ofArray(new byte[(int) (end - from)]));
    }
  }

  /** Gives the flushed frames their final checksums. */
  void repairChecksums() throws StorageException {
    if (stale == 0) {
      return;
    }
    VfsFile log = wal.log.file();
    try (Arena arena = Arena.ofConfined()) {
      int perChunk = Math.min(LARGEST_BUFFER / frameSize, flushed - stale + 1);
      MemorySegment chunk = arena.allocate((long) perChunk * frameSize, 8);
      running = checksumAfter(stale - 1);
      for (int frame = stale; frame <= flushed; frame += perChunk) {
        int count = Math.min(perChunk, flushed - frame + 1);
        MemorySegment frames = chunk.asSlice(0, (long) count * frameSize);
        wal.log.read(inFile(frame), frames, false);
        chain(frames);
        log.write(inFile(frame), frames);
      }
    }
    stale = 0;
  }

  /** Marks the last frame as a commit, writes what is left, and returns the new state. */
  IndexHeader commit(long pages, Settings settings) throws StorageException {
    boolean syncing = settings.synchronous() != Synchronous.OFF;
    int commitFrame = last;
    buffer().fields.putInt(inBuffer(last) + Frame.COMMIT_PAGES, (int) pages);
    int block = wal.storage.fragileBlock();
    if (syncing && block > 0) {
      // The next transaction may damage the block it starts in, so fill this one with repeats.
      long end = Math.ceilDiv(inFile(last + 1), block) * block;
      while (inFile(last + 1) < end) {
        int repeat = append(buffer().fields.getInt(inBuffer(commitFrame) + Frame.PAGE));
        buffer().fields.put(inBuffer(repeat), buffer().fields, inBuffer(commitFrame), frameSize);
      }
    }
    if (block == 0 && settings.synchronous().atLeast(Synchronous.FULL)) {
      wal.preallocation.beforeCommit(inFile(last + 1), base.pageSize(), settings);
    }
    try {
      flush();
    } catch (Throwable e) {
      StorageException failure = StorageException.from(e, wal.log.path());
      throw revoke(commitFrame, syncing, failure) ? failure : failure.withUnknownOutcome();
    }
    return base.committed(last, pages, running);
  }

  /** A write that failed may still have landed. Returns whether the commit is surely not there. */
  private boolean revoke(int commitFrame, boolean syncing, StorageException failure) {
    try {
      VfsFile log = wal.log.file();
      if (log.size() >= inFile(commitFrame + 1)) {
        log.write(inFile(commitFrame), MemorySegment.ofArray(new byte[Frame.HEADER]));
        if (syncing) {
          // Or a power cut could bring back a commit that was reported as failed.
          wal.log.syncAll(base);
        }
      }
      return true;
    } catch (Throwable second) {
      if (second != failure) {
        failure.addSuppressed(second);
      }
      return false;
    }
  }
}
