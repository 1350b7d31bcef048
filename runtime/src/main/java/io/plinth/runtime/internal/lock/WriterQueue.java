package io.plinth.runtime.internal.lock;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Gives a database's writers their turns in order of arrival, with {@link Gaps} for other processes
 * and a chance for {@link Pollers}.
 *
 * <p>When one session takes two turns in a row, the second does not count towards a run, and nor
 * does the very first turn. The queue handed that session nothing, and stock SQLite would have
 * given it the lock too. The turn does count if the file is still locked for another session's
 * sync.
 *
 * <p>A virtual thread may find no carrier to wake on. So it has to claim a turn that it is given
 * while it sleeps, and if it is late, a writer that is running takes that turn instead.
 */
public final class WriterQueue {
  /** How long those who wait leave a free turn alone. Stock's writers poll as often as this. */
  static final long LEFT_FREE = 100_000_000;

  /** How long past its time a waiter may do so. */
  private static final long MOMENT = 5_000_000;

  /** How long a virtual thread has to claim its turn. */
  private static final long CLAIM = 50_000_000;

  /** One session's place. It keeps its number through waits that time out, until it is served. */
  public static final class Ticket {
    private long number;
    private @Nullable Thread thread;
    private Deadline limit = Deadline.NOW;
    private volatile boolean served;

    /** Whether it was given the turn, and lost it for not claiming it. */
    private volatile boolean missed;

    private boolean leftFree;

    /**
     * How often it has been refused without a wait, since it last waited or was served. Up to 2.
     */
    private int refusals;

    /** One that waits is refused once before it does. */
    private boolean polls() {
      return refusals > 1;
    }

    /** Whether it has the turn. */
    public boolean isServed() {
      return served;
    }

    /** Whether it has no place from an earlier wait. */
    public boolean isNew() {
      return number == 0;
    }
  }

  private final PriorityQueue<Ticket> waiting =
      new PriorityQueue<>(Comparator.comparingLong(ticket -> ticket.number));
  private final Gaps gaps = new Gaps();
  private final Pollers pollers = new Pollers();
  private long issued;
  private volatile boolean taken;

  /** The ticket that has the turn and has yet to claim it, and since when. */
  private volatile @Nullable Ticket unclaimed;

  private long unclaimedSince;

  /** How long those who wait leave the turn alone this time. */
  private long freeFor = LEFT_FREE;

  private @Nullable Ticket previous;
  private long lastRelease;

  /** The commits that wait for a sync. The file stays locked for them, though the turn is free. */
  private int syncing;

  /** Returns false if the turn did not come in time. */
  public boolean take(Ticket ticket, Deadline limit) {
    if (hasClaimed(ticket) || (ticket.served && claim(ticket))) {
      return true;
    }
    while (join(ticket, limit)) {
      if (hasClaimed(ticket)) {
        return true;
      }
      boolean claimed;
      try {
        Deadline.parkWhile(
            () -> ticket.served || ticket.missed ? 0 : taken ? limit.nanosLeft() : watch(ticket));
      } finally {
        // Even if memory has run out, or the turn could go to nobody.
        claimed = stopWaiting(ticket);
      }
      if (claimed || !ticket.missed) {
        return claimed;
      }
    }
    return false;
  }

  /**
   * Needs no lock. An offer sets {@link #unclaimed} before it serves the ticket, and an expiry
   * clears that last, which the second look at the ticket catches.
   */
  private boolean hasClaimed(Ticket ticket) {
    return ticket.served && unclaimed == null && ticket.served;
  }

  /** Returns false if the ticket does not have the turn any more. */
  private synchronized boolean claim(Ticket ticket) {
    if (ticket.equals(unclaimed)) {
      unclaimed = null;
    }
    return ticket.served;
  }

  /** Called before the holder of the turn sleeps. It has to {@link #take} the turn afterwards. */
  public synchronized void stepAside(Ticket ticket) {
    if (ticket.served) {
      awaitClaim(ticket);
    }
  }

  private void awaitClaim(Ticket ticket) {
    unclaimed = ticket;
    unclaimedSince = System.nanoTime();
  }

  /** Frees a turn that has not been claimed in time. Its ticket comes back as the first in line. */
  private void expireClaim() {
    Ticket late = unclaimed;
    if (late != null && Math.min(System.nanoTime() - unclaimedSince, -gaps.nanosLeft()) > CLAIM) {
      late.missed = true;
      late.served = false;
      unclaimed = null;
      late.number = -1;
      taken = false;
    }
  }

  /** Notes that a session was refused and does not wait. */
  public synchronized void notePoll(Ticket ticket) {
    ticket.refusals = Math.min(2, ticket.refusals + 1);
    if (ticket.polls()) {
      pollers.notePoll(ticket);
    }
  }

  /**
   * Returns how much longer a waiter leaves the free turn alone. One whose time is up may come back
   * as a newcomer and take it, so it first gives the last holder a moment to return.
   */
  private long watch(Ticket ticket) {
    long idle;
    long due;
    synchronized (this) {
      idle = System.nanoTime() - lastRelease;
      due = freeFor;
    }
    long left = ticket.limit.nanosLeft();
    if (left <= 0) {
      return Math.max(idle, -left) < MOMENT ? MOMENT / 25 : 0;
    }
    if (idle < due) {
      return Math.min(left, due - idle);
    }
    handOnIfFree();
    return ticket.served ? 0 : left;
  }

  /** Tells whether anyone is waiting for the turn. */
  public synchronized boolean hasWaiters() {
    return !waiting.isEmpty();
  }

  /** Tells whether a gap for other processes is under way. */
  public boolean inGap() {
    return gaps.nanosLeft() > 0;
  }

  /** Waits until any such gap is over. */
  public void awaitGap() {
    if (inGap()) {
      Deadline.parkWhile(gaps::nanosLeft);
    }
  }

  private synchronized boolean join(Ticket ticket, Deadline limit) {
    boolean mayWait = limit.nanosLeft() > 0;
    ticket.missed = false;
    expireClaim();
    if (!taken && (ticket.polls() || !pollers.haveChance())) {
      taken = true;
      if (syncing == 0 && System.nanoTime() - lastRelease > Gaps.SHORTEST) {
        gaps.startRun();
      }
      serve(ticket);
    } else if (mayWait) {
      ticket.number = ticket.number == 0 ? ++issued : ticket.number;
      ticket.thread = Thread.currentThread();
      ticket.limit = limit;
      ticket.refusals = 0;
      waiting.add(ticket);
    }
    return ticket.served || mayWait;
  }

  /** Returns whether the ticket has the turn. */
  private boolean stopWaiting(Ticket ticket) {
    if (hasClaimed(ticket)) {
      return true;
    }
    synchronized (this) {
      if (claim(ticket)) {
        return true;
      }
      ticket.thread = null;
      waiting.remove(ticket);
      wakeWatcher();
      return false;
    }
  }

  /** Has the first in line watch the turn, if it is free. */
  private void wakeWatcher() {
    Ticket first = waiting.peek();
    if (!taken && first != null) {
      LockSupport.unpark(first.thread);
    }
  }

  /** Passes over any whose time is up. A virtual thread may have no carrier to withdraw on. */
  private @Nullable Ticket nextInLine() {
    Ticket next = waiting.poll();
    while (next != null && next.limit.nanosLeft() <= 0) {
      next = waiting.poll();
    }
    return next;
  }

  private void serve(Ticket ticket) {
    gaps.startTurn((previous != null && !ticket.equals(previous)) || syncing > 0);
    previous = ticket;
    pollers.served(ticket);
    ticket.refusals = 0;
    ticket.number = 0;
    ticket.served = true;
  }

  /** Tells the holder of the turn whether to find out if other processes need a gap. */
  public synchronized boolean endRunIfLong() {
    return gaps.endRunIfLong();
  }

  /** Passes the turn on after a commit that is not durable yet. {@link #syncEnded} must follow. */
  public void releaseToSync(Ticket ticket) {
    synchronized (this) {
      syncing++;
    }
    release(ticket, false);
  }

  /** Notes that a commit has stopped waiting for its sync. */
  public synchronized void syncEnded() {
    syncing--;
    lastRelease = System.nanoTime();
  }

  /** Passes the turn on, at once or after a gap, if this ticket has it. */
  public void release(Ticket ticket, boolean gap) {
    if (!ticket.served) {
      return;
    }
    Thread woken;
    synchronized (this) {
      if (!claim(ticket)) {
        return;
      }
      endTurn(ticket, gap);
      if (!waiting.isEmpty() && pollers.startChanceIfDue(lastRelease)) {
        free(Pollers.CHANCE);
        return;
      }
      woken = handOn();
    }
    LockSupport.unpark(woken);
  }

  private void free(long nanos) {
    freeFor = nanos;
    taken = false;
    wakeWatcher();
  }

  /**
   * Ends a turn without passing it on, for a session that is expected back. A newcomer may take it,
   * but those who wait get it only if it stays free. {@link #handOnIfLeftFree} must follow.
   */
  public void leaveFree(Ticket ticket, boolean gap) {
    if (!ticket.served) {
      return;
    }
    ticket.leftFree = true;
    synchronized (this) {
      endTurn(ticket, gap);
      free(LEFT_FREE);
    }
  }

  /** Notes that a session is no longer expected back. */
  public void handOnIfLeftFree(Ticket ticket) {
    if (ticket.leftFree) {
      ticket.leftFree = false;
      handOnIfFree();
    }
  }

  private void handOnIfFree() {
    Thread woken;
    synchronized (this) {
      woken = taken ? null : handOn();
    }
    LockSupport.unpark(woken);
  }

  private void endTurn(Ticket ticket, boolean gap) {
    ticket.served = false;
    lastRelease = System.nanoTime();
    if (gap) {
      gaps.start(lastRelease);
    }
  }

  /** Serves the next in line, if there is one, and returns its thread. */
  private @Nullable Thread handOn() {
    Ticket next = nextInLine();
    taken = next != null;
    pollers.lineMoved();
    if (next == null) {
      return null;
    }
    Thread woken = next.thread;
    next.thread = null;
    if (woken != null && woken.isVirtual()) {
      awaitClaim(next);
    }
    serve(next);
    return woken;
  }
}
