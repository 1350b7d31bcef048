package io.plinth.jdbc.engine;

import org.jspecify.annotations.Nullable;

/**
 * The open files, by the address of their {@code sqlite3_file}. Finding one takes no lock and no
 * heap, and reads no native memory, which is slow until the JIT has compiled it.
 *
 * <p>Other files may come and go during a search. That is safe because the search passes only
 * entries older than the one that it finds, and a removed entry still leads to the rest of its
 * chain.
 */
final class FileTable {
  private static final int BUCKET_BITS = 12;

  private static final int REFUSED = 0;
  private static final int FLUSHED = 1;
  private static final int SUPER_JOURNAL = 2;

  private static final class Entry {
    final long handle;
    final EngineFile file;
    volatile @Nullable Entry next;

    Entry(long handle, EngineFile file) {
      this.handle = handle;
      this.file = file;
    }
  }

  /** The first entry of each chain. Later ones are added at its end. */
  private final @Nullable Entry[] buckets = new Entry[1 << BUCKET_BITS];

  private int count;

  /**
   * The engine names no database when it sleeps or deletes a super-journal, so each thread
   * remembers which one it means. It keeps three addresses: of the file on which it was last
   * refused a lock, of the file that it last wrote for a super-journal, and of that super-journal's
   * name. Unlike objects, numbers keep no class loader alive.
   */
  @SuppressWarnings("ThreadLocalUsage") // The numbers mean something only in this table.
  private final ThreadLocal<long @Nullable []> recent = new ThreadLocal<>();

  private long[] recent() {
    long[] numbers = recent.get();
    if (numbers == null) {
      numbers = new long[3];
      recent.set(numbers);
    }
    return numbers;
  }

  void expectSleep(long handle) {
    recent()[REFUSED] = handle;
  }

  @Nullable EngineDatabase sleeper() {
    return get(recent()[REFUSED]) instanceof EngineDatabase file ? file : null;
  }

  /** Takes the address of the super-journal's name, or 0 to expect nothing. */
  void expectDeletion(long handle, long name) {
    recent()[FLUSHED] = handle;
    recent()[SUPER_JOURNAL] = name;
  }

  /** Returns a member of the commit whose super-journal has this name, or null. */
  @Nullable EngineDatabase takeAwaitingDeletion(long name) {
    long[] numbers = recent();
    if (numbers[SUPER_JOURNAL] != name) {
      return null;
    }
    numbers[SUPER_JOURNAL] = 0;
    return (EngineDatabase) get(numbers[FLUSHED]);
  }

  private static int bucketOf(long handle) {
    return (int) ((handle * 0x9e3779b97f4a7c15L) >>> (Long.SIZE - BUCKET_BITS));
  }

  synchronized void add(long handle, EngineFile file) {
    Entry added = new Entry(handle, file);
    remove(handle); // In case the engine has freed a file here without closing it.
    Entry last = buckets[bucketOf(handle)];
    if (last == null) {
      buckets[bucketOf(handle)] = added;
    } else {
      while (last.next != null) {
        last = last.next;
      }
      last.next = added;
    }
    count++;
  }

  @Nullable EngineFile get(long handle) {
    Entry entry = buckets[bucketOf(handle)];
    while (entry != null && entry.handle != handle) {
      entry = entry.next;
    }
    return entry == null ? null : entry.file;
  }

  synchronized void remove(long handle) {
    Entry before = null;
    for (Entry entry = buckets[bucketOf(handle)]; entry != null; entry = entry.next) {
      if (entry.handle == handle) {
        if (before == null) {
          buckets[bucketOf(handle)] = entry.next;
        } else {
          before.next = entry.next;
        }
        count--;
        return;
      }
      before = entry;
    }
  }

  synchronized boolean isEmpty() {
    return count == 0;
  }
}
