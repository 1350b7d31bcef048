package io.plinth.runtime.internal.lock;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps transactions that read and then write from overlapping with other writers. SQLite refuses
 * such a transaction if another writes in between, and by then no waiting can help.
 *
 * <p>A transaction that is expected to read and then write starts when no other is ahead of it. One
 * that starts by writing waits only for those that have yet to write, because the writer queue
 * orders the rest. Every wait ends by letting the transaction start, so a wrong expectation costs
 * time and nothing else.
 *
 * <p>Where the journal lets the next transaction look ahead, a committer leaves before its sync.
 */
public final class TransactionOrder {
  /** How long a transaction that has not written keeps others waiting. */
  private static final long READING_LIMIT = TimeUnit.MILLISECONDS.toNanos(300);

  /** How long a transaction that is writing keeps others waiting. */
  private static final long WRITING_LIMIT = TimeUnit.SECONDS.toNanos(1);

  /** How often those who wait look whether they are first, and so have to watch the time. */
  private static final long LOOK_AGAIN = TimeUnit.MILLISECONDS.toNanos(100);

  /**
   * For how long after a handover newcomers may overtake those who wait. A thread that is running
   * starts sooner than one that must be woken, and its connection's cache is still good.
   */
  private static final long OVERTAKING = TimeUnit.MILLISECONDS.toNanos(4);

  /** A session that begins a transaction so soon after its last is likely to do so again. */
  private static final long AT_ONCE = TimeUnit.MICROSECONDS.toNanos(200);

  /** How long a series of commits keeps its place. Queueing for each would make it crawl. */
  private static final long SERIES = TimeUnit.MILLISECONDS.toNanos(100);

  /** The most that waits for hot swaps can add to a wait here. */
  private static final long SWAP_LIMIT = TimeUnit.SECONDS.toNanos(10);

  private final WriteHistory history = new WriteHistory();
  private final List<Place> started = new ArrayList<>();
  private final Deque<Place> waiting = new ArrayDeque<>();
  private long lastHandover = System.nanoTime();

  /** Until when the way is kept clear for a session that has just left, and is expected back. */
  private long heldUntil = lastHandover;

  /** How many have left to wait for a sync. */
  private volatile int syncing;

  /** When the first of them left, or one last finished. Nobody waits long for a sync that hangs. */
  private volatile long syncProgress;

  /** How many transactions are waiting for a hot swap, and when one last stopped. */
  private volatile int atSwap;

  private long swapEnded = lastHandover;

  /** One session's place in the order. It is used by one thread at a time. */
  public final class Place {
    private final BooleanSupplier inTheWay;

    /** What is known of transactions like this one; null if it did not start with a query. */
    private WriteHistory.@Nullable Entry record;

    private boolean entered;
    private boolean wrote;

    /** When the last transaction ended, and whether this one followed it at once. */
    private long leftAt;

    private boolean prompt;

    /** How much longer the transaction may be kept waiting, in nanoseconds. */
    private long patience;

    private boolean leftToSync;

    /** Whether this is one of a series of commits, which keeps its place during their syncs. */
    private boolean inSeries;

    // Guarded by the order.
    private @Nullable Thread thread;
    private boolean writer;
    private long since;
    private boolean behindSync;

    /** Whether it is kept between two write transactions. Only its own thread changes this. */
    private boolean resting;

    private volatile boolean admitted;

    /**
     * @param inTheWay tells whether the calling thread holds a lock that writers need. Those ahead
     *     could then not finish while it waited.
     */
    public Place(BooleanSupplier inTheWay) {
      this.inTheWay = inTheWay;
    }

    /**
     * Waits until a transaction should start.
     *
     * @param query identifies its first query; 0 if it starts by writing
     * @param limitIfUnsure a further limit, unless its kind always writes
     * @param holdsUpSwaps whether it has a transaction open on an attached file, for which a swap
     *     would wait
     * @return whether it had to wait
     */
    public boolean enter(int query, Duration limit, Duration limitIfUnsure, boolean holdsUpSwaps) {
      leave();
      entered = true;
      wrote = false;
      inSeries = false;
      WriteHistory.Entry known = query == 0 ? null : history.ofQuery(query);
      record = known;
      prompt = false;
      patience = Math.min(TimeUnit.NANOSECONDS.convert(limit), WRITING_LIMIT);
      if (known != null && !known.onlyReads()) {
        prompt = System.nanoTime() - leftAt < AT_ONCE;
        if (prompt && known.alwaysWrites() && syncing == 0 && tryStart(this, false)) {
          return false; // Skips the stack walk, which is slow and would change nothing here.
        }
        known = history.ofCaller(query);
        record = known;
        patience = known.writes() ? patience : Math.min(patience, READING_LIMIT);
      }
      if ((known != null && known.onlyReads()) || join(this, known == null)) {
        return false;
      }
      if (inTheWay.getAsBoolean()) {
        stopWaiting(this);
        return false;
      }
      long start = System.nanoTime();
      boolean unsure = known != null && !known.alwaysWrites() && limitIfUnsure.compareTo(limit) < 0;
      long allowed = TimeUnit.NANOSECONDS.convert(unsure ? limitIfUnsure : limit);
      WriteHistory.Entry kind = known;
      Deadline.parkWhile(() -> holdsUpSwaps && atSwap > 0 ? 0 : timeToWait(kind, start, allowed));
      if (!admitted) {
        stopWaiting(this);
      }
      long waited = timeSince(start);
      patience = known != null && known.writes() ? patience : patience - waited;
      patience = Math.min(patience, allowed - waited);
      return true;
    }

    /** As {@link #enter}, for a writer that has just committed and goes straight on. */
    public boolean renew(Duration limit, boolean holdsUpSwaps) {
      boolean waited = !isFresh(this) && enter(0, limit, limit, holdsUpSwaps);
      inSeries = true;
      return waited;
    }

    /** How long it may keep others waiting. */
    private long timeAllowed() {
      return resting ? WriterQueue.LEFT_FREE : writer || behindSync ? WRITING_LIMIT : READING_LIMIT;
    }

    private long timeToWait(WriteHistory.@Nullable Entry known, long start, long allowed) {
      if (admitted) {
        return 0;
      }
      long waited = timeSince(start);
      long pause = Math.min(allowed - waited, review(this));
      if (known != null && !known.writes()) {
        // It may well only read. Such a transaction waits once, and not for long.
        pause = Math.min(pause, known.onlyReads() ? 0 : READING_LIMIT - waited);
      }
      return admitted ? 0 : pause;
    }

    /** How long the transaction may still wait for the sync of the commit before it. */
    public Duration patience() {
      long left = syncing == 0 ? patience : syncProgress + WRITING_LIMIT - System.nanoTime();
      return Duration.ofNanos(Math.max(0, Math.min(patience, left)));
    }

    /** Tells whether the transaction is ahead of the others, and has yet to write. */
    public boolean leads() {
      return admitted && !writer;
    }

    /** Tells whether the transaction has its place as a writer. */
    public boolean writes() {
      return entered && wrote;
    }

    /** Tells whether a transaction is waiting that has never been seen to do anything but write. */
    public boolean hasWriterBehind() {
      synchronized (TransactionOrder.this) {
        for (Place behind : waiting) {
          if (behind.record != null && behind.record.alwaysWrites()) {
            return true;
          }
        }
        return false;
      }
    }

    /** Notes that the transaction is asking for the write lock. */
    public void write() {
      if (entered && !wrote) {
        wrote = true;
        if (record != null) {
          record.noteWrite();
        }
        if (record != null || !admitted) {
          becomeWriter(this, false);
        }
      } else if (resting) {
        becomeWriter(this, false);
      }
    }

    /** Keeps the place for a short while, for another write transaction. */
    public void stay() {
      if (writes()) {
        becomeWriter(this, true);
      }
    }

    /** Notes that the transaction is over. */
    public void leave() {
      if (leftToSync) {
        leftToSync = false;
        endSync();
      }
      leave(true);
    }

    /** Lets the next transaction run during this one's sync. {@link #leave()} follows that. */
    public void leaveToSync() {
      if (entered && !inSeries) {
        leftToSync = true;
        beginSync();
        leave(false);
      }
    }

    private void leave(boolean mayReturnAtOnce) {
      if (!entered) {
        return;
      }
      entered = false;
      if (record != null && !wrote) {
        record.noteReadOnly();
      }
      if (thread != null) {
        remove(this, mayReturnAtOnce);
        leftAt = System.nanoTime();
      }
    }
  }

  /** Stops the clocks, until {@link #endSwapWait}. Whoever was let go would meet the swap too. */
  public synchronized void beginSwapWait() {
    atSwap++;
  }

  /** Starts the clocks afresh. */
  public synchronized void endSwapWait() {
    atSwap--;
    swapEnded = System.nanoTime();
  }

  /** The time since a moment, or since a later wait for a hot swap. */
  private synchronized long timeSince(long moment) {
    long now = System.nanoTime();
    long sinceSwap = atSwap > 0 ? 0 : now - swapEnded;
    return Math.max(Math.min(now - moment, sinceSwap), now - moment - SWAP_LIMIT);
  }

  private synchronized boolean isFresh(Place place) {
    return place.admitted && System.nanoTime() - place.since < SERIES;
  }

  private synchronized boolean tryStart(Place place, boolean writer) {
    place.writer = writer;
    place.thread = Thread.currentThread();
    if (!mayStart(place) || !(waiting.isEmpty() || mayOvertake())) {
      return false;
    }
    start(place);
    return true;
  }

  /** Returns false if the place has to wait. */
  private synchronized boolean join(Place place, boolean writer) {
    if (tryStart(place, writer)) {
      return true;
    }
    for (int i = 0; i < started.size(); i++) {
      if (Thread.currentThread().equals(started.get(i).thread)) {
        return true; // That transaction cannot end while its own thread waits.
      }
    }
    waiting.add(place);
    return false;
  }

  private boolean mayOvertake() {
    return System.nanoTime() - lastHandover < OVERTAKING;
  }

  private boolean mayStart(Place place) {
    for (int i = 0; i < started.size(); i++) {
      if (!place.writer || !started.get(i).writer) {
        return false;
      }
    }
    return true;
  }

  private void start(Place place) {
    started.add(place);
    place.since = System.nanoTime();
    place.behindSync = syncing > 0;
    place.admitted = true;
  }

  private synchronized void beginSync() {
    syncProgress = syncing == 0 ? System.nanoTime() : syncProgress;
    syncing++;
  }

  /** A transaction's time for reading starts when it can no longer be waiting for a sync. */
  private synchronized void endSync() {
    syncProgress = System.nanoTime();
    syncing--;
    for (int i = 0; syncing == 0 && i < started.size(); i++) {
      Place reader = started.get(i);
      reader.since = reader.behindSync && !reader.writer ? syncProgress : reader.since;
      reader.behindSync = false;
    }
  }

  /**
   * Passes over any that are overdue. Returns how long the place may sleep before the next look.
   */
  private synchronized long review(Place place) {
    if (!place.equals(waiting.peek())) {
      // Before it woke, it may have been let go as a reader, or started and passed over.
      return waiting.contains(place) ? LOOK_AGAIN : 0;
    }
    long now = System.nanoTime();
    for (int i = started.size() - 1; i >= 0; i--) {
      Place ahead = started.get(i);
      if (timeSince(ahead.since) > ahead.timeAllowed()) {
        started.remove(i).admitted = false;
      }
    }
    if (started.isEmpty() && heldUntil - now > 0) {
      return heldUntil - now;
    }
    admitWaiting();
    return LOOK_AGAIN / 10;
  }

  private void admitWaiting() {
    for (Place first; (first = waiting.peek()) != null; ) {
      boolean reader = first.record != null && first.record.onlyReads();
      if (!reader && !mayStart(first)) {
        break;
      }
      if (!reader) {
        start(first);
        lastHandover = first.since;
      }
      Thread woken = waiting.remove().thread;
      if (!Thread.currentThread().equals(woken)) {
        LockSupport.unpark(woken);
      }
    }
  }

  private synchronized void stopWaiting(Place place) {
    if (waiting.remove(place)) {
      admitWaiting();
    }
  }

  private synchronized void becomeWriter(Place place, boolean resting) {
    place.resting = resting;
    place.writer = true;
    place.thread = Thread.currentThread();
    if (place.admitted) {
      place.since = System.nanoTime();
    } else {
      start(place);
    }
    if (!waiting.isEmpty()) {
      admitWaiting();
    }
  }

  private synchronized void remove(Place place, boolean mayReturnAtOnce) {
    started.remove(place);
    place.admitted = false;
    place.resting = false;
    place.thread = null;
    if (!waiting.isEmpty()) {
      waiting.remove(place);
      Place first = waiting.peek();
      if (first != null && mayReturnAtOnce && mayOvertake()) {
        heldUntil = System.nanoTime() + (place.prompt ? AT_ONCE : 0);
        LockSupport.unpark(first.thread); // It starts if nobody is quicker.
      } else {
        admitWaiting();
      }
    }
  }
}
