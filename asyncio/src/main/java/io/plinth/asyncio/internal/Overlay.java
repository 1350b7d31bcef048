package io.plinth.asyncio.internal;

import io.plinth.asyncio.internal.Operation.Write;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * The net effect of the queued operations on one file's bytes. Only the newest version of a byte is
 * indexed, so a read never walks the queue.
 */
final class Overlay {
  /** The part of a write that nothing has replaced. */
  record Extent(long start, long end, Write source) {
    MemorySegment data() {
      return source.data().asSlice(start - source.position(), end - start);
    }
  }

  private record Cut(long size, Operation source) {}

  private final NavigableMap<Long, Extent> extents = new TreeMap<>();

  /** The queued truncations that no later one undercuts, oldest and so smallest first. */
  private final Deque<Cut> cuts = new ArrayDeque<>();

  void write(Write write) {
    erase(write.position(), write.end());
    extents.put(write.position(), new Extent(write.position(), write.end(), write));
  }

  void cut(long size, Operation source) {
    erase(size, Long.MAX_VALUE);
    while (!cuts.isEmpty() && cuts.getLast().size() >= size) {
      cuts.removeLast();
    }
    cuts.addLast(new Cut(size, source));
  }

  /** Forgets the oldest operation, whose result the base now shows. */
  @SuppressWarnings("ReferenceEquality") // Equal operations may be queued twice.
  void retire(Operation operation) {
    if (operation instanceof Write write) {
      extents.subMap(write.position(), write.end()).values().removeIf(e -> e.source() == write);
    } else if (!cuts.isEmpty() && cuts.getFirst().source() == operation) {
      cuts.removeFirst();
    }
  }

  /** The offset from which the base's bytes are stale, because a queued truncation drops them. */
  long staleFrom() {
    return cuts.isEmpty() ? Long.MAX_VALUE : cuts.getFirst().size();
  }

  /** The queued bytes within a range, in order. */
  List<Extent> within(long start, long end) {
    List<Extent> found = new ArrayList<>();
    Long before = extents.floorKey(start);
    for (Extent extent : extents.subMap(before == null ? start : before, end).values()) {
      if (extent.end() > start) {
        found.add(
            new Extent(
                Math.max(start, extent.start()), Math.min(end, extent.end()), extent.source()));
      }
    }
    return found;
  }

  private void erase(long start, long end) {
    split(start);
    split(end);
    extents.subMap(start, end).clear();
  }

  private void split(long at) {
    Map.Entry<Long, Extent> entry = extents.lowerEntry(at);
    if (entry != null && entry.getValue().end() > at) {
      Extent whole = entry.getValue();
      extents.put(whole.start(), new Extent(whole.start(), at, whole.source()));
      extents.put(at, new Extent(at, whole.end(), whole.source()));
    }
  }
}
