package io.plinth.runtime.internal.transaction;

import io.plinth.api.ResultCode;
import io.plinth.api.StorageException;
import io.plinth.runtime.internal.DriverSession;
import io.plinth.runtime.internal.lock.Deadline;
import io.plinth.runtime.internal.lock.TransactionOrder;
import io.plinth.runtime.internal.lock.WriterQueue;
import io.plinth.runtime.internal.wiring.Database;

/**
 * One session's turn in its database's writer queue: how it gets that, and to whom it goes next.
 */
final class Turn {
  /** See {@link DriverSession#expectToReadOn}. */
  boolean readsOn;

  private final Database database;
  private final WriterQueue queue;
  private final TransactionOrder.Place place;
  private final WriterQueue.Ticket ticket = new WriterQueue.Ticket();

  /** The limit of the wait that brought the turn. */
  private Deadline wonWithin = Deadline.NOW;

  Turn(Database database, TransactionOrder.Place place) {
    this.database = database;
    this.queue = database.writers;
    this.place = place;
  }

  /** Returns false if the turn did not come in time. */
  boolean tryTake(Deadline limit) {
    wonWithin = ticket.isServed() && limit.equals(Deadline.NOW) ? wonWithin : limit;
    return queue.take(ticket, limit);
  }

  /** As {@link WriterQueue#stepAside}. */
  void stepAside() {
    queue.stepAside(ticket);
  }

  boolean isHeld() {
    return ticket.isServed();
  }

  /** Takes a turn again that was passed on for a while. That time does not count as waiting. */
  void takeBack(long nanosAway) throws StorageException {
    wonWithin.extend(nanosAway);
    take(wonWithin);
  }

  void take(Deadline limit) throws StorageException {
    if (!tryTake(Deadline.NOW)) {
      if (limit.nanosLeft() > 0 && ticket.isNew()) {
        database.counters.lockWaits.incrementAndGet();
      }
      if (!tryTake(limit)) {
        if (limit.equals(Deadline.NOW)) {
          queue.notePoll(ticket);
        }
        throw new StorageException(
            ResultCode.BUSY,
            "cannot write to " + database.path + ": another connection in this process is writing");
      }
    }
  }

  /** The order lets other writers go as soon as it is told, and they must find the turn taken. */
  void takeAfterReading() throws StorageException {
    try {
      take(Deadline.NOW);
    } finally {
      place.write();
    }
  }

  /** Passes on a turn that has not been used, if the session has it. */
  void pass() {
    queue.release(ticket, false);
  }

  /** Tells whether other processes should get a gap after this turn. */
  boolean gapIsDue(SessionPager pager) throws StorageException {
    return queue.endRunIfLong() && pager.contested();
  }

  /**
   * Passes the turn on before a commit's sync, unless it has to be kept until after that. The file
   * stays locked until the sync is done, so a gap can start only then.
   *
   * @return whether it was passed on
   */
  boolean passBeforeSync(boolean gap) {
    if (gap || readsOn) {
      return false;
    }
    queue.releaseToSync(ticket);
    return true;
  }

  /** Ends a turn in which the session has written, unless it was passed on before the sync. */
  void afterSync(boolean passed, boolean gap) {
    if (passed) {
      queue.syncEnded();
    } else {
      end(gap);
    }
  }

  /** Ends a turn in which the session has written. */
  void end(boolean gap) {
    if (readsOn) {
      place.stay();
      queue.leaveFree(ticket, gap);
    } else {
      queue.release(ticket, gap);
    }
  }

  /** Called as the read transaction ends, after which the session is not expected back. */
  void stopReading() {
    readsOn = false;
    queue.handOnIfLeftFree(ticket);
  }
}
