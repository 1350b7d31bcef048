package io.plinth.replica.read;

import io.plinth.replica.store.StoredFile;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/** The pages that were used last, up to a number of bytes. Thread-safe. */
final class PageCache {
  private record Key(StoredFile file, int page) {}

  final long capacity;
  private final LinkedHashMap<Key, byte[]> pages = new LinkedHashMap<>(16, 0.75f, true);
  private long size;

  PageCache(long capacity) {
    this.capacity = capacity;
  }

  synchronized byte @Nullable [] get(StoredFile file, int page) {
    return pages.get(new Key(file, page));
  }

  synchronized void put(StoredFile file, int page, byte[] content) {
    if (pages.put(new Key(file, page), content) == null) {
      size += content.length;
    }
    while (size > capacity) {
      size -= pages.pollFirstEntry().getValue().length;
    }
  }

  synchronized long size() {
    return size;
  }
}
