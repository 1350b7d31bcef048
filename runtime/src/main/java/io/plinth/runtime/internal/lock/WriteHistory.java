package io.plinth.runtime.internal.lock;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Remembers which transactions went on to write, by their first query and the code that ran it.
 * Thread-safe. Its answers are only expectations, so a lost update does no harm.
 */
final class WriteHistory {
  /**
   * How many transactions in a row must only read before their kind counts as read-only again. At
   * this number, a wrong guess can get fewer than 1% of them refused.
   */
  private static final int READS_TO_FORGET_A_WRITE = 200;

  private static final int MOST_ENTRIES = 8192;

  private final Map<Long, Entry> entries = new ConcurrentHashMap<>();

  /** What transactions of one kind have done lately. */
  static final class Entry {
    private static final int UNKNOWN = -1;

    /** The entry for the same query from any code, or null if this is that entry. */
    private final @Nullable Entry anyCaller;

    private volatile int readsToGo = UNKNOWN;

    /** Whether any transaction of this kind has only read. */
    private volatile boolean hasOnlyRead;

    private Entry(@Nullable Entry anyCaller) {
      this.anyCaller = anyCaller;
    }

    boolean onlyReads() {
      return readsToGo == 0;
    }

    boolean writes() {
      return readsToGo > 0;
    }

    boolean alwaysWrites() {
      return writes() && !hasOnlyRead;
    }

    void noteWrite() {
      readsToGo = READS_TO_FORGET_A_WRITE;
      if (anyCaller != null) {
        anyCaller.noteWrite();
      }
    }

    void noteReadOnly() {
      int before = readsToGo;
      // A query stays under suspicion once any caller has written, as that caller may come again.
      if (before == UNKNOWN || (before > 0 && anyCaller != null)) {
        readsToGo = Math.max(0, before - 1);
      }
      if (!hasOnlyRead) {
        hasOnlyRead = true;
      }
      if (anyCaller != null) {
        anyCaller.noteReadOnly();
      }
    }
  }

  /** Returns the entry for a query from any code. */
  Entry ofQuery(int query) {
    return entry((long) query << 32, null);
  }

  /** Returns the entry for a query from the calling code. Finding that takes many microseconds. */
  Entry ofCaller(int query) {
    return entry(
        (long) query << 32 | Integer.toUnsignedLong(Caller.fingerprint() | 1), ofQuery(query));
  }

  private Entry entry(long key, @Nullable Entry anyCaller) {
    Entry entry = entries.get(key);
    if (entry != null) {
      return entry;
    }
    if (entries.size() > MOST_ENTRIES) {
      entries.clear();
    }
    return entries.computeIfAbsent(key, _ -> new Entry(anyCaller));
  }
}
