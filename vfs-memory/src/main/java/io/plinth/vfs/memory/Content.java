package io.plinth.vfs.memory;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import io.plinth.api.RangeLockTable;
import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** A file's bytes, in chunks. One that was never written takes no memory, and reads as zeros. */
final class Content {
  /** The unit of shared memory, so that a mapping is whole chunks. */
  private static final int CHUNK = 32 * 1024;

  final RangeLockTable locks = new RangeLockTable();

  /** Random, because another copy of this module would count from the same start. */
  final long id = ThreadLocalRandom.current().nextLong();

  private final String path;
  private final Map<Long, MemorySegment> chunks = new ConcurrentHashMap<>();

  /** The runs of chunks that have moved to native memory, by offset. */
  private final NavigableMap<Long, MemorySegment> mappings = new TreeMap<>();

  /** Holds the mappings while the file is open. The JVM does not count it as direct memory. */
  private @Nullable Arena arena;

  private int handles;
  private volatile long size;

  Content(String path) {
    this.path = path;
  }

  synchronized void opened() {
    handles++;
  }

  /** With the last handle, what was mapped moves back to the heap. */
  synchronized void closed() {
    if (--handles > 0 || arena == null) {
      return;
    }
    mappings.clear();
    chunks.replaceAll(
        (_, chunk) -> chunk.isNative() ? MemorySegment.ofArray(chunk.toArray(JAVA_BYTE)) : chunk);
    Arena unused = arena;
    arena = null;
    unused.close();
  }

  @SuppressWarnings("MustBeClosedChecker") // Closed with the last handle.
  private Arena mapped() {
    if (arena == null) {
      arena = Arena.ofShared();
    }
    return arena;
  }

  long size() {
    return size;
  }

  int read(long position, MemorySegment into) {
    long length = Math.clamp(size - position, 0, into.byteSize());
    for (long done = 0; done < length; ) {
      long offset = (position + done) % CHUNK;
      long count = Math.min(CHUNK - offset, length - done);
      MemorySegment chunk = chunks.get((position + done) / CHUNK);
      if (chunk == null) {
        into.asSlice(done, count).fill((byte) 0);
      } else {
        MemorySegment.copy(chunk, offset, into, done, count);
      }
      done += count;
    }
    into.asSlice(length).fill((byte) 0);
    return (int) length;
  }

  synchronized void write(long position, MemorySegment from) throws StorageException {
    for (long done = 0; done < from.byteSize(); ) {
      long offset = (position + done) % CHUNK;
      long count = Math.min(CHUNK - offset, from.byteSize() - done);
      MemorySegment.copy(from, done, chunk((position + done) / CHUNK), offset, count);
      done += count;
      size = Math.max(size, position + done);
    }
  }

  private MemorySegment chunk(long index) throws StorageException {
    try {
      return chunks.computeIfAbsent(index, _ -> MemorySegment.ofArray(new byte[CHUNK]));
    } catch (OutOfMemoryError e) {
      throw new StorageException(
          ResultCode.FULL, "cannot grow " + path + " in memory: the Java heap is full", e);
    }
  }

  synchronized void truncate(long newSize) {
    boolean shrinks = newSize < size;
    size = newSize;
    if (!shrinks) {
      return;
    }
    mappings.entrySet().removeIf(each -> each.getKey() + each.getValue().byteSize() > newSize);
    chunks.keySet().removeIf(index -> index * CHUNK >= newSize);
    MemorySegment last = chunks.get(newSize / CHUNK);
    if (last != null) {
      last.asSlice(newSize % CHUNK).fill((byte) 0);
    }
  }

  synchronized MemorySegment map(long offset, int length) throws StorageException {
    Map.Entry<Long, MemorySegment> known = mappings.lowerEntry(offset + length);
    long knownEnd = known == null ? 0 : known.getKey() + known.getValue().byteSize();
    if (known != null && known.getKey() <= offset && knownEnd >= offset + length) {
      return known.getValue().asSlice(offset - known.getKey(), length);
    }
    if (offset % CHUNK != 0 || offset + length > size || knownEnd > offset) {
      throw new StorageException(
          ResultCode.IOERR_SHMMAP,
          "cannot map %d bytes at %d of %s: they lie outside it, or across another mapping"
              .formatted(length, offset, path));
    }
    MemorySegment run = mapped().allocate(Math.ceilDiv(length, CHUNK) * (long) CHUNK, 8);
    var _ = read(offset, run);
    for (long at = 0; at < run.byteSize(); at += CHUNK) {
      chunks.put((offset + at) / CHUNK, run.asSlice(at, CHUNK));
    }
    mappings.put(offset, run);
    return run.asSlice(0, length);
  }
}
