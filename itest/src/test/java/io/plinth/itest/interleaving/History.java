package io.plinth.itest.interleaving;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;

/** What each transaction read and wrote, and whether one order of the commits explains it all. */
final class History {
  static final int TABLES = 3;
  static final long NEVER = Long.MAX_VALUE;

  private final AtomicLong clock = new AtomicLong();
  private final Queue<Transaction> transactions = new ConcurrentLinkedQueue<>();
  private final Queue<Sync> syncs = new ConcurrentLinkedQueue<>();

  private record Read(int table, long value, long time) {}

  private record Sync(long start, long end) {}

  /** Used by its own thread until the history is checked. Times are those of {@link #now}. */
  final class Transaction {
    private final String actor;
    private final boolean synced;
    private final long start = now();
    private final List<Read> reads = new ArrayList<>();
    private final Map<Integer, Long> writes = new HashMap<>();
    private long heldLock = NEVER;
    private long acknowledged = NEVER;

    private Transaction(String actor, boolean synced) {
      this.actor = actor;
      this.synced = synced;
    }

    void read(int table, long value) {
      Long own = writes.get(table);
      if (own == null) {
        reads.add(new Read(table, value, now()));
      } else if (own != value) {
        throw new AssertionError(this + " read " + value + " in place of its own write");
      }
    }

    void wrote(int table, long value) {
      writes.put(table, value);
    }

    /** The first call is under the write lock, so its time gives the order of the commits. */
    void holdsLock() {
      heldLock = Math.min(heldLock, now());
    }

    void committed() {
      acknowledged = now();
    }

    private boolean changedAnything() {
      return acknowledged != NEVER && !writes.isEmpty();
    }

    private boolean couldHaveRead(List<Long> state) {
      return reads.stream().allMatch(read -> state.get(read.table) == read.value);
    }

    private long durableFrom() {
      return !synced
          ? heldLock
          : syncs.stream()
              .filter(sync -> sync.start > heldLock)
              .mapToLong(Sync::end)
              .min()
              .orElse(NEVER);
    }

    @Override
    public String toString() {
      return "the transaction of %s from time %d, with %s and writes %s,"
          .formatted(actor, start, reads, writes);
    }
  }

  long now() {
    return clock.incrementAndGet();
  }

  /** Starts the record of a transaction, which says whether its commit needs a sync. */
  Transaction begin(String actor, boolean synced) {
    Transaction transaction = new Transaction(actor, synced);
    transactions.add(transaction);
    return transaction;
  }

  /** Notes that a sync of the log has just succeeded. */
  void synced(long start) {
    syncs.add(new Sync(start, now()));
  }

  List<Transaction> commits() {
    return transactions.stream()
        .filter(Transaction::changedAnything)
        .sorted(Comparator.comparingLong(each -> each.heldLock))
        .toList();
  }

  /** Lists all that is wrong. Every transaction must have ended. */
  List<String> violations() {
    List<Transaction> commits = commits();
    List<List<Long>> states = statesAround(commits);
    List<String> found = new ArrayList<>();
    Map<Long, Long> durableFrom = new HashMap<>(Map.of(0L, 0L));
    for (int i = 0; i < commits.size(); i++) {
      Transaction commit = commits.get(i);
      long durable = commit.durableFrom();
      commit.writes.values().forEach(value -> durableFrom.put(value, durable));
      if (commit.acknowledged < durable) {
        found.add(commit + " was acknowledged before its sync");
      }
      if (!commit.couldHaveRead(states.get(i))) {
        found.add(commit + " committed on top of " + states.get(i));
      }
    }
    for (Transaction each : transactions) {
      int oldest = commits.size();
      while (oldest > 0 && commits.get(oldest - 1).acknowledged > each.start) {
        oldest--;
      }
      if (states.subList(oldest, states.size()).stream().noneMatch(each::couldHaveRead)) {
        found.add(each + " saw no state from " + states.get(oldest) + " on");
      }
      for (Read read : each.reads) {
        if (read.time < durableFrom.getOrDefault(read.value, NEVER)) {
          found.add(each + " saw " + read.value + ", which was not durable");
        }
      }
    }
    return found;
  }

  /** The value of each table before the first commit, and after each. */
  private static List<List<Long>> statesAround(List<Transaction> commits) {
    List<List<Long>> states = new ArrayList<>(List.of(Collections.nCopies(TABLES, 0L)));
    for (Transaction commit : commits) {
      List<Long> next = new ArrayList<>(states.getLast());
      commit.writes.forEach(next::set);
      states.add(next);
    }
    return states;
  }
}
