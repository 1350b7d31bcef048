package io.plinth.tck;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiConsumer;

/** The native memory behind a simulated file's mappings. It overrides the file's other content. */
final class Mapping {
  // Without an MMU a region cannot grow, so each is made large enough for later, longer requests.
  private static final long GRAIN = 256 * 1024;

  private final Arena arena = Arena.ofShared();
  private final TreeMap<Long, MemorySegment> regions = new TreeMap<>();

  /** Returns empty if the range straddles the edge of an earlier region. */
  Optional<MemorySegment> map(long offset, int length, Content content) {
    long start = offset / GRAIN * GRAIN;
    long end = Math.ceilDiv(offset + length, GRAIN) * GRAIN;
    Map.Entry<Long, MemorySegment> last = regions.lowerEntry(end);
    if (last != null && last.getKey() + last.getValue().byteSize() > start) {
      long within = offset - last.getKey();
      return within >= 0 && within + length <= last.getValue().byteSize()
          ? Optional.of(last.getValue().asSlice(within, length))
          : Optional.empty();
    }
    MemorySegment region = arena.allocate(end - start, 8);
    content.read(start, region.asSlice(0, Math.min(end, content.size()) - start));
    regions.put(start, region);
    return Optional.of(region.asSlice(offset - start, length));
  }

  void read(long position, MemorySegment into) {
    overlaps(position, into, (mapped, buffer) -> buffer.copyFrom(mapped));
  }

  void write(long position, MemorySegment from) {
    overlaps(position, from, MemorySegment::copyFrom);
  }

  private void overlaps(
      long position, MemorySegment buffer, BiConsumer<MemorySegment, MemorySegment> action) {
    regions.forEach(
        (start, region) -> {
          long from = Math.max(start, position);
          long length = Math.min(start + region.byteSize(), position + buffer.byteSize()) - from;
          if (length > 0) {
            action.accept(
                region.asSlice(from - start, length), buffer.asSlice(from - position, length));
          }
        });
  }

  void clearFrom(long size) {
    regions.forEach(
        (start, region) ->
            region.asSlice(Math.clamp(size - start, 0, region.byteSize())).fill((byte) 0));
  }

  /** The memory as it is now, as writes to a file of this size. */
  List<Change> asWrites(long size) {
    List<Change> writes = new ArrayList<>();
    regions
        .headMap(size)
        .forEach(
            (start, region) -> {
              long length = Math.min(region.byteSize(), size - start);
              writes.add(new Change.Write(start, region.asSlice(0, length).toArray(JAVA_BYTE)));
            });
    return writes;
  }

  void close() {
    arena.close();
  }
}
